/**
 * A snapshot of an allocator, in the JSON layout of VMA 3's `vmaBuildStatsString`, so that tools on either side read
 * the other's files.
 */
import * as Schema from "effect/Schema"

const optionalNumber = Schema.optional(Schema.Number)
const optionalText = Schema.optional(Schema.String)
const keyed = <A>(value: Schema.Schema<A>): Schema.Schema<{ readonly [key: string]: A }> =>
  Schema.Record({ key: Schema.String, value })

/** Flags by name. Bits without a name are one number. */
type FlagList = ReadonlyArray<string | number>
const FlagList = Schema.Array(Schema.Union(Schema.String, Schema.Number))

/** Counts and sizes. The least and greatest sizes are there only when there are two or more to compare. */
export interface Stats {
  readonly BlockCount: number
  readonly BlockBytes: number
  readonly AllocationCount: number
  readonly AllocationBytes: number
  readonly UnusedRangeCount: number
  readonly AllocationSizeMin?: number | undefined
  readonly AllocationSizeMax?: number | undefined
  readonly UnusedRangeSizeMin?: number | undefined
  readonly UnusedRangeSizeMax?: number | undefined
}
const Stats: Schema.Schema<Stats> = Schema.Struct({
  BlockCount: Schema.Number,
  BlockBytes: Schema.Number,
  AllocationCount: Schema.Number,
  AllocationBytes: Schema.Number,
  UnusedRangeCount: Schema.Number,
  AllocationSizeMin: optionalNumber,
  AllocationSizeMax: optionalNumber,
  UnusedRangeSizeMin: optionalNumber,
  UnusedRangeSizeMax: optionalNumber
})

/** An allocation or a free range. A dedicated allocation has no `Offset`. */
export interface Suballocation {
  readonly Offset?: number | undefined
  /** `FREE`, `UNKNOWN`, `BUFFER`, `IMAGE_UNKNOWN`, `IMAGE_LINEAR` or `IMAGE_OPTIMAL`. */
  readonly Type: string
  readonly Size: number
  /** The usage flags of its buffer or image. */
  readonly Usage?: number | undefined
  readonly CustomData?: string | undefined
  readonly Name?: string | undefined
}
const Suballocation: Schema.Schema<Suballocation> = Schema.Struct({
  Offset: optionalNumber,
  Type: Schema.String,
  Size: Schema.Number,
  Usage: optionalNumber,
  CustomData: optionalText,
  Name: optionalText
})

/** One device memory object that allocations share. */
export interface Block {
  readonly MapRefCount?: number | undefined
  readonly TotalBytes: number
  readonly UnusedBytes: number
  readonly Allocations: number
  readonly UnusedRanges: number
  readonly Suballocations: ReadonlyArray<Suballocation>
}
const Block: Schema.Schema<Block> = Schema.Struct({
  MapRefCount: optionalNumber,
  TotalBytes: Schema.Number,
  UnusedBytes: Schema.Number,
  Allocations: Schema.Number,
  UnusedRanges: Schema.Number,
  Suballocations: Schema.Array(Suballocation)
})

/** The default memory of one type, or one custom pool. */
export interface Pool {
  readonly Name?: string | undefined
  readonly PreferredBlockSize?: number | undefined
  readonly Blocks: { readonly [id: string]: Block }
  readonly DedicatedAllocations?: ReadonlyArray<Suballocation> | undefined
}
const Pool: Schema.Schema<Pool> = Schema.Struct({
  Name: optionalText,
  PreferredBlockSize: optionalNumber,
  Blocks: keyed(Block),
  DedicatedAllocations: Schema.optional(Schema.Array(Suballocation))
})

/** One heap, with its types under keys such as `Type 0`. */
export interface Heap {
  readonly Flags: FlagList
  readonly Size: number
  readonly Budget: { readonly BudgetBytes: number; readonly UsageBytes: number }
  readonly Stats: Stats
  readonly MemoryPools: { readonly [type: string]: { readonly Flags: FlagList; readonly Stats: Stats } }
}
const Heap: Schema.Schema<Heap> = Schema.Struct({
  Flags: FlagList,
  Size: Schema.Number,
  Budget: Schema.Struct({ BudgetBytes: Schema.Number, UsageBytes: Schema.Number }),
  Stats,
  MemoryPools: keyed(Schema.Struct({ Flags: FlagList, Stats }))
})

/** A whole dump. VMA leaves out the two maps of pools unless it is asked for detail. */
export interface Dump {
  readonly General: {
    readonly API: string
    readonly apiVersion?: string | undefined
    readonly GPU: string
    /** The `VkPhysicalDeviceType` value. */
    readonly deviceType: number
    readonly maxMemoryAllocationCount: number
    readonly bufferImageGranularity: number
    readonly nonCoherentAtomSize: number
    readonly memoryHeapCount: number
    readonly memoryTypeCount: number
    /** Heapwright only: the version of what it adds to the layout, which is this and the next two fields. */
    readonly heapwrightDump?: number | undefined
    readonly minMemoryMapAlignment?: number | undefined
    readonly maxMemoryAllocationSize?: number | undefined
  }
  readonly Total: Stats
  /** Under keys such as `Heap 0`. */
  readonly MemoryInfo: { readonly [heap: string]: Heap }
  /** Under keys such as `Type 0`. */
  readonly DefaultPools?: { readonly [type: string]: Pool } | undefined
  readonly CustomPools?: { readonly [type: string]: ReadonlyArray<Pool> } | undefined
}

/** The schema of a dump, ours or VMA 3's. */
export const Dump: Schema.Schema<Dump> = Schema.Struct({
  General: Schema.Struct({
    API: Schema.String,
    apiVersion: optionalText,
    GPU: Schema.String,
    deviceType: Schema.Number,
    maxMemoryAllocationCount: Schema.Number,
    bufferImageGranularity: Schema.Number,
    nonCoherentAtomSize: Schema.Number,
    memoryHeapCount: Schema.Number,
    memoryTypeCount: Schema.Number,
    heapwrightDump: optionalNumber,
    minMemoryMapAlignment: optionalNumber,
    maxMemoryAllocationSize: optionalNumber
  }),
  Total: Stats,
  MemoryInfo: keyed(Heap),
  DefaultPools: Schema.optional(keyed(Pool)),
  CustomPools: Schema.optional(keyed(Schema.Array(Pool)))
})
