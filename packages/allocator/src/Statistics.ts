/** What the allocator holds. Pools, dedicated memory, staging and pending releases all count. */
import type { Dump } from "@heapwright/core"
import type * as Effect from "effect/Effect"
import { Allocator } from "./Allocator.js"
import { attemptWith } from "./internal/attempt.js"
import * as Dumping from "./internal/observe/dump.js"
import * as Counting from "./internal/observe/statistics.js"
import type { Pool } from "./Pool.js"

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

/** The totals. It visits no live allocation, so it suits every frame. */
export const totals: Effect.Effect<Totals, never, Allocator> = attemptWith(Allocator, Counting.totals)

/** Statistics for each heap, type, pool and name. It visits every allocation. */
export const detailed: Effect.Effect<Detailed, never, Allocator> = attemptWith(Allocator, Counting.detailed)

/** A map of every block, in the layout of VMA 3's JSON. Save it with `JSON.stringify`. */
export const dump: Effect.Effect<Dump.Dump, never, Allocator> = attemptWith(Allocator, Dumping.dump)
