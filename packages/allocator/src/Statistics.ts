/** What the allocator holds. Pools, dedicated memory, staging and pending releases all count. */
import type { Dump } from "@heapwright/core"
import type * as Effect from "effect/Effect"
import type { Allocator } from "./Allocator.js"
import * as Dumping from "./internal/observe/dump.js"
import * as Counting from "./internal/observe/statistics.js"
import { attemptWith } from "./internal/service/gate.js"
import type { Detailed, Totals } from "./shapes/statistics.js"

export type { Counts, Totals, Summary, NameSummary, Detailed } from "./shapes/statistics.js"

/** The totals. It visits no live allocation, so it suits every frame. */
export const totals: Effect.Effect<Totals, never, Allocator> = attemptWith(
  "Statistics.totals",
  ({ blocks, lists, resources, waiters }) => Counting.totals(blocks, lists, resources.register, waiters.queue.size)
)

/** Statistics for each heap, type, pool and name. It visits every allocation. */
export const detailed: Effect.Effect<Detailed, never, Allocator> = attemptWith(
  "Statistics.detailed",
  ({ blocks, heaps, lists }) => Counting.detailed(heaps, blocks, lists)
)

/** A map of every block, in the layout of VMA 3's JSON. Save it with `JSON.stringify`. */
export const dump: Effect.Effect<Dump.Dump, never, Allocator> = attemptWith("Statistics.dump", Dumping.dump)
