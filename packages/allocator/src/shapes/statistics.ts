/** The types of `Statistics`. */
import type { Pool } from "./pools.js"

/** Device memory objects, and the allocations in them. */
export interface Counts {
  readonly blockCount: number
  readonly reservedBytes: number
  readonly allocationCount: number
  /** The sum of the sizes that were asked for. */
  readonly usedBytes: number
}

/** The running totals. */
export interface Totals extends Counts {
  readonly peakReservedBytes: number
  /** Allocations and resources that have been freed and wait for the device. */
  readonly pendingReleases: number
  /** Calls of `Allocator.allocateOrWait` that have not been served. */
  readonly waitingRequests: number
  readonly frame: number
}

/** Some blocks, with their free ranges. */
export interface Summary extends Counts {
  readonly freeRangeCount: number
  readonly largestFreeBytes: number
  /** The share of the free bytes that lies outside the largest free range: 0 when they are in one piece. */
  readonly fragmentation: number
}

/** The allocations of one name, or of none. */
export interface NameSummary {
  readonly name: string | undefined
  readonly allocationCount: number
  readonly usedBytes: number
}

/** Everything, grouped each way. */
export interface Detailed {
  readonly total: Summary
  /** By index. */
  readonly heaps: ReadonlyArray<Summary>
  /** By index. */
  readonly memoryTypes: ReadonlyArray<Summary>
  readonly pools: ReadonlyArray<Summary & { readonly pool: Pool }>
  /** Largest first. */
  readonly names: ReadonlyArray<NameSummary>
}
