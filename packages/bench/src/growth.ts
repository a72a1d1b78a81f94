/** How the time of each kind of operation grows with ten times the work. */
import { Effect } from "effect"
import { Profiles } from "heapwright/device-sim"
import { median, onDevice, printTable, race } from "./measure.js"
import { type Operation, operations } from "./operations.js"

/** Ten times as many still stay within the device's limit on memory objects. */
const SMALL = 300
const ROUNDS = 3

/**
 * Microseconds for the work and the close of its scope, on a new allocator whose device has non-coherent memory. They
 * are the processor's, since on a busy machine only the longer run would be interrupted.
 */
export const timeOf = (operation: Operation, count: number): Promise<number> =>
  onDevice(
    Profiles.maliG720,
    Effect.gen(function* () {
      const work = yield* operation(count)
      const start = process.cpuUsage()
      yield* Effect.scoped(work)
      const { system, user } = process.cpuUsage(start)
      return system + user
    })
  )

export const growth = async (): Promise<void> => {
  const rows: Array<Array<string>> = []
  const ratios: Array<number> = []
  for (const [name, operation] of Object.entries(operations)) {
    const sizes = { small: () => timeOf(operation, SMALL), large: () => timeOf(operation, 10 * SMALL) }
    const rounds = await race(sizes, ROUNDS, 1)
    const small = Math.min(...rounds.map((round) => round.small))
    const large = Math.min(...rounds.map((round) => round.large))
    ratios.push(large / small)
    rows.push([name, (small / 1000).toFixed(2), (large / 1000).toFixed(2), (large / small).toFixed(1)])
  }
  printTable("Ten times the work, on a simulated mali-g720: the best of the rounds", [
    ["", `ms for ${SMALL}`, `ms for ${10 * SMALL}`, "ratio"],
    ...rows,
    ["the median", "", "", median(ratios).toFixed(1)],
    ["the highest", "", "", Math.max(...ratios).toFixed(1)]
  ])
}
