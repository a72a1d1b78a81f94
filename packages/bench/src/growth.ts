/** How the time of each kind of operation grows with ten times the work. */
import { Effect } from "effect"
import { Profiles } from "heapwright/device-sim"
import { onDevice, printTable, race } from "./measure.js"
import { type Operation, operations } from "./operations.js"

/** Ten times as many still stay within the device's limit on memory objects. */
const SMALL = 300
const ROUNDS = 3

/** Nanoseconds for the work and the close of its scope, on a new allocator. The device has non-coherent memory. */
export const timeOf = (operation: Operation, count: number): Promise<number> =>
  onDevice(
    Profiles.maliG720,
    Effect.gen(function* () {
      const work = yield* operation(count)
      const start = process.hrtime.bigint()
      yield* Effect.scoped(work)
      return Number(process.hrtime.bigint() - start)
    })
  )

export const growth = async (): Promise<void> => {
  const rows: Array<Array<string>> = []
  for (const [name, operation] of Object.entries(operations)) {
    const sizes = { small: () => timeOf(operation, SMALL), large: () => timeOf(operation, 10 * SMALL) }
    const rounds = await race(sizes, ROUNDS, 1)
    const small = Math.min(...rounds.map((round) => round.small))
    const large = Math.min(...rounds.map((round) => round.large))
    rows.push([name, (small / 1e6).toFixed(2), (large / 1e6).toFixed(2), (large / small).toFixed(1)])
  }
  printTable("Ten times the work, on a simulated mali-g720: the best of the rounds", [
    ["", `ms for ${SMALL}`, `ms for ${10 * SMALL}`, "ratio"],
    ...rows
  ])
}
