/** Flies out over a row of tiles and back. Halfway out, another app takes half of the phone's budget. */
import { Effect } from "effect"
import { Allocator, Heap } from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"
import * as TileCache from "./TileCache.js"

export const flight = ({ budget, side, tiles }: { budget: number; side: number; tiles: number }) =>
  Effect.gen(function* () {
    const sim = yield* DeviceSim.DeviceSim
    yield* sim.setBudget(0, { budget })
    const cache = yield* TileCache.make(side)

    const out = Array.from({ length: tiles - 1 }, (_, position) => position)
    return yield* Effect.forEach([...out, ...out.toReversed()], (position, frame) =>
      Effect.gen(function* () {
        if (frame === tiles / 2) yield* sim.setBudget(0, { budget: budget / 2 })
        yield* Allocator.nextFrame
        yield* Effect.forEach([position, position + 1], cache.use)
        // A real frame would draw with these two textures here.
        const heap = (yield* Heap.status)[0]!
        return { frame, budget: heap.budget, usageBytes: heap.usageBytes, ...(yield* cache.counts) }
      })
    )
  }).pipe(Effect.scoped)
