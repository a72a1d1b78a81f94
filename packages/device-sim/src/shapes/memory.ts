/** What a simulated device holds, the work that touches it, and what can go wrong there. */
import type { Device } from "@heapwright/allocator"

/**
 * - `overlap`: two resources are bound to the same bytes, and neither as an alias.
 * - `granularity`: a linear resource and an optimal image share a page of `bufferImageGranularity`.
 * - `unflushed-read`: the device reads what the host had not flushed by the submit.
 * - `unwritten-read`: the device reads what nobody wrote.
 * - `stale-read`: the host reads what the device wrote, without an invalidate. A read through `unsafeBytes` gets the
 *   wrong bytes too, but cannot be seen.
 * - `invalidate-unflushed`: an invalidate destroys the host's writes.
 * - `missing-barrier`: two commands use the same bytes with no barrier between them, and one writes.
 */
export type HazardKind =
  | "overlap"
  | "granularity"
  | "unflushed-read"
  | "unwritten-read"
  | "stale-read"
  | "invalidate-unflushed"
  | "missing-barrier"

/**
 * Tells apart hazards of one kind. Later releases may add more.
 *
 * - `host-write`, a `missing-barrier`: the host writes bytes that pending work reads or writes.
 * - `overwritten-image`, an `overlap`: an image is used after an alias wrote its bytes, with no transition from
 *   `"undefined"`.
 * - `late-transition`, an `overlap`: an alias is written before an image's closing transition, which destroys that.
 */
export type HazardVariant = "host-write" | "overwritten-image" | "late-transition"

/** The part of a hazard that lies in one allocation. */
export interface HazardSite {
  readonly name: string | undefined
  /** Where the allocation was made, when the allocator records origins. */
  readonly origin: string | undefined
  /** Counted from the allocation's start. */
  readonly offset: number
  readonly size: number
}

/** Bytes of a memory object, counted from its start. An allocation is one. */
export interface Range {
  readonly memory: Device.Handle
  readonly offset: number
  readonly size: number
}

/**
 * A legal call that gives wrong bytes on some GPU. Its range runs from the first to the last byte at fault; for
 * `granularity`, from the last byte of the lower resource to the first of the upper.
 */
export interface Hazard extends Range {
  readonly kind: HazardKind
  readonly variant?: HazardVariant
  readonly allocations: ReadonlyArray<HazardSite>
  readonly message: string
}

/** What has been created and not destroyed. */
export interface Live {
  readonly memory: ReadonlyArray<{
    readonly handle: Device.Handle
    readonly size: number
    readonly memoryTypeIndex: number
    readonly mapped: boolean
    readonly dedicatedTo: Device.Handle | undefined
    readonly deviceAddress: boolean
    readonly priority: number | undefined
    /** What an open allocator has placed in it. */
    readonly allocations: ReadonlyArray<Device.Occupant>
  }>
  readonly buffers: ReadonlyArray<{
    readonly handle: Device.Handle
    readonly info: Device.BufferInfo
    readonly binding: Device.Binding | undefined
  }>
  readonly images: ReadonlyArray<{
    readonly handle: Device.Handle
    readonly info: Device.ImageInfo
    readonly binding: Device.Binding | undefined
    /** The layout once all submitted work has run. */
    readonly layout: Device.ImageLayout
  }>
  /** Those from `Device.submit`. The fences of pretend work stand for your own, and need no destroying. */
  readonly fences: ReadonlyArray<Device.Handle>
  /** What `exportMemory` gave and nobody has closed. Absent when there is none. */
  readonly descriptors?: ReadonlyArray<Device.ExternalHandle>
}

/** What the driver reports for a heap. Any number will do, nonsense too. */
export interface BudgetOverride {
  /** Default: the heap's size. */
  readonly budget?: number | undefined
  /** Default: the bytes that are allocated from the heap at each moment. */
  readonly usage?: number | undefined
}

/** Pretend work, such as a draw. Its memory objects cannot be freed until its fence is signalled. */
export interface Work {
  /** Ranges that it holds without looking at them. */
  readonly uses?: ReadonlyArray<Range> | undefined
  /** Ranges that it reads, with the hazards that a read has. */
  readonly reads?: ReadonlyArray<Range> | undefined
  /** Bytes that it writes when it runs, after its reads, each from the start of its range. */
  readonly writes?: ReadonlyArray<{ readonly range: Range; readonly bytes: Uint8Array }> | undefined
}
