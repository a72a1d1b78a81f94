/** The types of `Defragmentation` that the engine shares. */
import type { Pool } from "./pools.js"

/** What to compact, and how much at a time. */
export interface Options {
  /** Default: the allocator's own memory and every pool that is not linear. */
  readonly pool?: Pool | undefined
  /** An allocation that is larger than this is not moved. Default: no limit. */
  readonly maxBytesPerPass?: number | undefined
  readonly maxMovesPerPass?: number | undefined
  /**
   * First move allocations that fell back to a worse memory type into a better one, within its budget. Their
   * `memoryTypeIndex`, `propertyFlags` and `mappable` then change.
   */
  readonly rehome?: boolean | undefined
}

/** A run so far. */
export interface Progress {
  /** Nothing is left to do. */
  readonly done: boolean
  readonly passes: number
  readonly moves: number
  readonly movedBytes: number
  /** Moves that were refused, or dropped because the allocation was in use. */
  readonly skipped: number
  /** Bytes given back to the device, less those of any new block. Those that `Release.afterFrames` delays are not counted. */
  readonly releasedBytes: number
}
