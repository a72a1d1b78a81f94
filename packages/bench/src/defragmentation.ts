/** What a full run of defragmentation leaves of the `levels` workload. */
import { Effect } from "effect"
import { type Allocation, Allocator, Defragmentation, Statistics } from "heapwright/allocator"
import type { Trace } from "heapwright/core"
import { Profiles } from "heapwright/device-sim"
import { type Gpu, MiB, onDevice, printTable } from "./measure.js"
import { generate } from "./workloads.js"

/** The passes are ended without copying: only the plan is measured, and the images are bare allocations. */
const compactLevels = (seed: number): Effect.Effect<Array<string | number>, Error, Gpu> =>
  Effect.gen(function* () {
    const live = new Map<Trace.Id, Allocation.Allocation>()
    for (const line of generate("levels", seed)) {
      if (line.op === "frame") yield* Allocator.nextFrame
      if (line.op === "free") yield* Allocator.free(live.get(line.id)!)
      if (line.op !== "allocate") continue
      const { alignment, kind, size, usage } = line
      live.set(line.id, yield* Allocator.allocate({ size, alignment, kind, usage, movable: true }))
    }
    const before = yield* Statistics.totals
    const { beginPass } = yield* Defragmentation.make()
    const pass = Effect.scoped(Effect.flatMap(beginPass, ({ end }) => end))
    const { movedBytes } = yield* Effect.repeat(pass, { until: ({ done }) => done })
    const { reservedBytes, usedBytes } = yield* Statistics.totals
    const overLive = [before.reservedBytes, reservedBytes, movedBytes].map((bytes) => (bytes / usedBytes).toFixed(3))
    return [`seed ${seed}`, Math.round(usedBytes / MiB), ...overLive]
  })

export const defragmentation = async (): Promise<void> => {
  const rows: Array<Array<string | number>> = []
  for (const seed of [1, 2, 3, 4, 5]) rows.push(await onDevice(Profiles.rtx3080NoRebar, compactLevels(seed)))
  printTable("Defragmenting levels after its last unload, as multiples of the live bytes", [
    ["", "live MiB", "reserved before", "reserved after", "moved"],
    ...rows
  ])
}
