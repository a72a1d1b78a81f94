/** Timing, weighing and printing. */
import { Effect, Layer, type Scope } from "effect"
import { Allocator, type Device } from "heapwright/allocator"
import type { DeviceProfile } from "heapwright/core"
import { DeviceSim } from "heapwright/device-sim"
import { setTimeout } from "node:timers/promises"

export const MiB = 2 ** 20

const ROUNDS = 21
const WARM_UP_ROUNDS = 4

/** Nanoseconds, with whatever collections happen meanwhile. */
export const time = (run: () => void): number => {
  const start = process.hrtime.bigint()
  run()
  return Number(process.hrtime.bigint() - start)
}

/** The bytes in use on the JavaScript heap and in array buffers. The latter are swept a moment after a collection. */
export const bytesInUse = async (): Promise<number> => {
  if (globalThis.gc === undefined) throw new Error("Run the benchmarks with npm run bench, which passes --expose-gc.")
  for (let round = 0; round < 3; round++) {
    globalThis.gc()
    await setTimeout(20)
  }
  const { arrayBuffers, heapUsed } = process.memoryUsage()
  return arrayBuffers + heapUsed
}

/** Runs the contenders in turn, round after round, so that a busy moment of the machine falls on all of them. */
export const race = async <Name extends string>(
  contenders: Readonly<Record<Name, () => number | Promise<number>>>,
  rounds = ROUNDS,
  warmUpRounds = WARM_UP_ROUNDS
): Promise<Array<Record<Name, number>>> => {
  const results: Array<Record<Name, number>> = []
  for (let round = -warmUpRounds; round < rounds; round++) {
    const result: Partial<Record<Name, number>> = {}
    for (const name in contenders) result[name] = await contenders[name]()
    if (round >= 0) results.push(result as Record<Name, number>)
  }
  return results
}

const quantile = (values: ReadonlyArray<number>, share: number): number =>
  values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * share)]!

export const median = (values: ReadonlyArray<number>): number => quantile(values, 0.5)

/** The median, then the first and third quartiles. */
export const spread = (values: ReadonlyArray<number>): string =>
  `${median(values).toFixed(2)} (${quantile(values, 0.25).toFixed(2)}-${quantile(values, 0.75).toFixed(2)})`

export const printTable = (title: string, rows: ReadonlyArray<ReadonlyArray<string | number>>): void => {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => String(row[column]).length)))
  const pad = (cell: string | number, column: number): string =>
    column === 0 ? String(cell).padEnd(widths[0]!) : String(cell).padStart(widths[column]!)
  console.log(`\n${title}\n${rows.map((row) => `  ${row.map(pad).join("   ")}`).join("\n")}`)
}

export type Gpu = Allocator.Services | Device.Device | DeviceSim.DeviceSim | Scope.Scope

/** Runs a program on a new allocator with default options, on a new simulated device. */
export const onDevice = <A, E>(profile: DeviceProfile.Input, program: Effect.Effect<A, E, Gpu>): Promise<A> =>
  Effect.runPromise(
    Effect.provide(
      Effect.scoped(program),
      Layer.provideMerge(Allocator.layer({ onLeak: () => Effect.void }), DeviceSim.layer(profile))
    )
  )
