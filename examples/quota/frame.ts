import { Effect } from "effect"
import { Allocator } from "heapwright/allocator"
import { explode } from "./particles.js"
import * as Quota from "./Quota.js"

/** The particles get 4 MiB, and have it again when an explosion is over. The terrain is outside the quota. */
export const frame = Effect.gen(function* () {
  const explosions = Effect.forEach([10, 3], (wanted) => Effect.scoped(explode(wanted)))
  const emitters = yield* Effect.provide(explosions, Quota.layer("particles", 4 << 20))
  const terrain = yield* Allocator.allocate({ name: "terrain", size: 16 << 20, usage: "gpu-only" })
  return { emitters, terrainBytes: terrain.size }
}).pipe(Effect.scoped)
