/** How much memory is reserved beyond what is live, and how often the device is asked, on synthetic workloads. */
import { Effect } from "effect"
import { Allocator, Statistics } from "heapwright/allocator"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { compare, inMiB, linesOf, pack, type Row, summaryOf, total } from "./comparison.js"
import { type Gpu, onDevice, printTable } from "./measure.js"
import { vmaOnShapes, vmaOnWorkloads } from "./reference.js"
import { Dice } from "./Script.js"
import { generateShape, shapes } from "./shapes.js"
import { makeTape, type Tape } from "./Tape.js"
import { generate, workloads } from "./workloads.js"

/** Allocates assets until the largest heap of an RTX A6000 is full. */
export const fillHeap: Effect.Effect<{ liveBytes: number; calls: number }, never, Gpu> = Effect.gen(function* () {
  const allocator = yield* Allocator.Allocator
  const dice = new Dice(1)
  while (allocator.unsafeAllocate({ ...dice.asset(), memoryTypeBits: 0b10 })._tag === "Right");
  const { allocateCalls } = yield* (yield* DeviceSim.DeviceSim).counters
  return { liveBytes: (yield* Statistics.totals).usedBytes, calls: allocateCalls }
})

export const workloadRows = (): Array<Row> =>
  workloads.flatMap((name) => compare(makeTape(name, generate(name)), vmaOnWorkloads[name]))

export const shapeRows = (): Array<Row> =>
  shapes.flatMap((name) => compare(makeTape(name, generateShape(name)), vmaOnShapes[name]))

export const packing = async (): Promise<void> => {
  const rows = workloadRows()
  const sums = workloads.map((name): Row => {
    const own = rows.filter(({ label }) => label.startsWith(`${name} on `))
    return { ...total(own), label: `${name}, summed`, liveBytes: own[0]!.liveBytes }
  })
  printTable("Synthetic workloads, seed 1: Heapwright / VMA", [...linesOf([...rows, ...sums]), ...summaryOf(rows)])
  const filled = await onDevice(Profiles.rtxA6000Rdma, fillHeap)
  printTable("Filling a 48 GiB heap with assets", [
    ["", "GiB live", "device allocations"],
    ["rtx-a6000-rdma", (filled.liveBytes / 2 ** 30).toFixed(1), filled.calls]
  ])
}

export const packingOfShapes = (): void =>
  printTable("Shapes of workload on rtx-3080-no-rebar: Heapwright / VMA", linesOf(shapeRows()))

export const packingOf = (tapes: ReadonlyArray<Tape>): void =>
  printTable("Your traces on rtx-3080-no-rebar", [
    ["", "live MiB", "waste MiB", "asked MiB", "device allocations"],
    ...tapes.map((tape) => {
      const { asked, calls, waste } = pack(tape, Profiles.rtx3080NoRebar)
      return [tape.name, inMiB(tape.peakLiveBytes), inMiB(waste), inMiB(asked), calls]
    })
  ])
