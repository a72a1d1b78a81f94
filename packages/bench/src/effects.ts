/** The scoped API against Effect's own cost of holding a resource. */
import { Effect } from "effect"
import { Allocator, Mapping } from "heapwright/allocator"
import { Profiles } from "heapwright/device-sim"
import { type Gpu, median, onDevice, printTable, race, spread } from "./measure.js"

const PER_SCOPE = 1000
const SCOPES = 10

const nanosecondsEach = <E>(step: Effect.Effect<unknown, E, Gpu>): Effect.Effect<number, E, Gpu> =>
  Effect.gen(function* () {
    const scope = Effect.scoped(
      Effect.gen(function* () {
        for (let count = 0; count < PER_SCOPE; count++) yield* step
      })
    )
    const start = process.hrtime.bigint()
    for (let count = 0; count < SCOPES; count++) yield* scope
    return Number(process.hrtime.bigint() - start) / (SCOPES * PER_SCOPE)
  })

const data = new Float32Array(16)

const viewCycle = (usage: "cpu-to-gpu" | "gpu-to-cpu"): Promise<number> =>
  onDevice(
    Profiles.maliG720,
    Effect.flatMap(Allocator.allocate({ size: 256, usage, mapped: true }), (allocation) =>
      nanosecondsEach(
        Effect.scoped(Effect.flatMap(Mapping.map(allocation, { access: "write" }), (view) => view.write(data)))
      )
    )
  )

export const effects = async (): Promise<void> => {
  const measure = <E>(step: Effect.Effect<unknown, E, Gpu>): Promise<number> =>
    onDevice(Profiles.rtx3080NoRebar, nanosecondsEach(step))
  const rounds = await race(
    {
      acquireRelease: () => measure(Effect.suspend(() => Effect.acquireRelease(Effect.void, () => Effect.void))),
      scope: () => measure(Effect.scoped(Effect.void)),
      allocate: () =>
        measure(Effect.suspend(() => Allocator.allocate({ size: 256, alignment: 256, usage: "gpu-only" }))),
      coherent: () => viewCycle("cpu-to-gpu"),
      flushed: () => viewCycle("gpu-to-cpu")
    },
    11
  )
  const row = (label: string, cost: (round: (typeof rounds)[number]) => number): Array<string> => [
    label,
    median(rounds.map(cost)).toFixed(0),
    spread(rounds.map((round) => cost(round) / round.acquireRelease))
  ]
  printTable("The scoped API", [
    ["", "ns", "over acquireRelease"],
    row("an empty Effect.acquireRelease", (round) => round.acquireRelease),
    row("Allocator.allocate and its release", (round) => round.allocate),
    row("a view opened, written and closed, beyond its scope", (round) => round.coherent - round.scope),
    row("the same on non-coherent memory, with the simulator's flush", (round) => round.flushed - round.scope)
  ])
}
