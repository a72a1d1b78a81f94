import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { type Allocation, Allocator, Defragmentation, Statistics } from "heapwright/allocator"
import { Profiles } from "heapwright/device-sim"
import { generate } from "../../bench/src/workloads.js"
import { onAllocator } from "./harness.js"

const profiles = [Profiles.rtx3080NoRebar, Profiles.steamDeckRadv, Profiles.maliG52]

describe.each(profiles)("the levels workload, stopped after its last unload, on $name", (profile) => {
  it.effect.each([1, 2, 3, 4, 5])("compacts to 1.15 times its live bytes, and moves none thrice (seed %i)", (seed) =>
    onAllocator({ profile }, function* () {
      const allocator = yield* Allocator.Allocator
      const live = new Map<unknown, Allocation.Allocation>()
      for (const line of generate("levels", seed)) {
        if (line.op === "frame") allocator.unsafeNextFrame()
        if (line.op === "free") allocator.unsafeFree(live.get(line.id)!)
        if (line.op === "free") live.delete(line.id)
        if (line.op !== "allocate") continue
        const { alignment, kind, size, usage } = line
        live.set(line.id, yield* allocator.unsafeAllocate({ size, alignment, kind, usage, movable: true }))
      }
      const moves = new Map<Allocation.Allocation, number>()
      for (const allocation of live.values()) {
        const count = Effect.sync(() => void moves.set(allocation, (moves.get(allocation) ?? 0) + 1))
        yield* Defragmentation.onMoved(allocation, count)
      }

      // The textures are bare allocations, which only a pass that the user copies may move.
      const { beginPass } = yield* Defragmentation.make()
      yield* Effect.repeat(Effect.scoped(Effect.flatMap(beginPass, ({ end }) => end)), { until: ({ done }) => done })
      const { reservedBytes, usedBytes } = yield* Statistics.totals
      expect(usedBytes).toBe([...live.values()].reduce((all, { size }) => all + size, 0))
      expect(reservedBytes / usedBytes).toBeLessThanOrEqual(1.15)
      expect(Math.max(...moves.values())).toBeOneOf([1, 2])
      for (const allocation of live.values()) allocator.unsafeFree(allocation)
    })
  )
})
