/** What the command hands to the page's script, as JSON. */

/** Device memory objects, and the allocations in them. */
export interface Counts {
  readonly blockCount: number
  readonly reservedBytes: number
  readonly allocationCount: number
  readonly usedBytes: number
}

/** What is bound to an allocation. `image` is one of unknown tiling. */
export type Kind = "buffer" | "optimal-image" | "linear-image" | "image" | "unknown"

/** A tuple, since a page may hold hundreds of thousands. Text that is absent is empty. */
export type Allocation = readonly [offset: number, size: number, kind: Kind, usage: number, name: string, data: string]

/** One device memory object. */
export interface Block {
  /** Its number in the dump. A dedicated allocation's block has none. */
  readonly id: string | undefined
  readonly size: number
  /** The custom pool that owns it. */
  readonly pool: string | undefined
  readonly mapped: boolean
  /** By offset. */
  readonly allocations: ReadonlyArray<Allocation>
}

/** A memory type, with its blocks. */
export interface MemoryType extends Counts {
  readonly index: number
  readonly flags: ReadonlyArray<string>
  readonly blocks: ReadonlyArray<Block>
}

/** A heap, with its types. */
export interface Heap extends Counts {
  readonly index: number
  readonly size: number
  readonly budget: number | undefined
  readonly flags: ReadonlyArray<string>
  readonly types: ReadonlyArray<MemoryType>
}

/** An allocator at one instant. */
export interface MemoryMap {
  readonly total: Counts
  readonly heaps: ReadonlyArray<Heap>
  /** Whether the dump lists blocks, and not only totals. */
  readonly detailed: boolean
  readonly notices: ReadonlyArray<string>
}

/** A map that is worth looking at. */
export interface Moment {
  readonly label: string
  /** In a replay: the line of the trace, and how many operations came before it. */
  readonly at?: { readonly line: number; readonly operation: number }
  readonly map: MemoryMap
}

/** The extremes of a run of operations, with the line and frame of its first. */
export interface Sample {
  readonly line: number
  readonly frame: number
  readonly leastLive: number
  readonly mostLive: number
  readonly mostReserved: number
}

/** A whole replay, in a bounded number of samples. */
export interface Timeline {
  /** The operations in each sample but the last. */
  readonly stride: number
  readonly samples: ReadonlyArray<Sample>
}

/** What only a replay has. */
export interface Replay {
  readonly operations: number
  readonly frames: number
  readonly requests: number
  readonly peakLiveBytes: number
  readonly peakReservedBytes: number
  readonly wasteBytes: number
  readonly peakBlockCount: number
  readonly allocateCalls: number
  readonly freeCalls: number
  /** The account of the first failed request. */
  readonly failure: string | undefined
  readonly timeline: Timeline
}

/** Everything on a page. */
export interface Page {
  readonly title: string
  readonly device: string | undefined
  /** At least one. The first is shown first. */
  readonly moments: ReadonlyArray<Moment>
  readonly replay?: Replay
}
