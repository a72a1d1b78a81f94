/** How much memory is reserved beyond what is live, and how often the device is asked. */
import { Effect } from "effect"
import { Allocator, Statistics } from "heapwright/allocator"
import type { DeviceProfile } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { playAllocator } from "./loops.js"
import { type Gpu, MiB, onDevice, printTable } from "./measure.js"
import { packingDevices, vmaPacking } from "./reference.js"
import { makeTape, type Tape } from "./Tape.js"
import { Dice } from "./Script.js"
import { generate, workloads } from "./workloads.js"

export interface Packing {
  readonly waste: number
  readonly calls: number
}

export const pack = (tape: Tape, profile: DeviceProfile.Input): Promise<Packing> =>
  onDevice(
    profile,
    Effect.gen(function* () {
      playAllocator(tape, yield* Allocator.Allocator)
      const { allocateCalls, peakBytes } = yield* (yield* DeviceSim.DeviceSim).counters
      return { waste: peakBytes - tape.peakLiveBytes, calls: allocateCalls }
    })
  )

export const sum = (rows: ReadonlyArray<Packing>): Packing => ({
  waste: rows.reduce((all, row) => all + row.waste, 0),
  calls: rows.reduce((all, row) => all + row.calls, 0)
})

const cells = ({ calls, waste }: Packing): Array<number> => [Math.round(waste / MiB), calls]

/** Allocates assets until the largest heap of an RTX A6000 is full. */
export const fillHeap: Effect.Effect<{ liveBytes: number; calls: number }, never, Gpu> = Effect.gen(function* () {
  const allocator = yield* Allocator.Allocator
  const dice = new Dice(1)
  while (allocator.unsafeAllocate({ ...dice.asset(), memoryTypeBits: 0b10 })._tag === "Right");
  const { allocateCalls } = yield* (yield* DeviceSim.DeviceSim).counters
  return { liveBytes: (yield* Statistics.totals).usedBytes, calls: allocateCalls }
})

interface Row {
  readonly label: string
  readonly ours: Packing
  readonly vma: Packing
}

/** Each workload on each device that VMA's figures are known for. */
export const referenceRows = async (): Promise<Array<Row>> => {
  const rows: Array<Row> = []
  for (const workload of workloads) {
    const tape = makeTape(workload, generate(workload))
    for (const [index, device] of packingDevices.entries()) {
      const [reserved, calls] = vmaPacking[workload][index]!
      const vma = { waste: reserved - tape.peakLiveBytes, calls }
      rows.push({ label: `${workload} on ${device}`, ours: await pack(tape, Profiles.byId[device]), vma })
    }
  }
  return rows
}

export const packing = async (): Promise<void> => {
  const rows = await referenceRows()
  const [ours, vma] = [sum(rows.map((row) => row.ours)), sum(rows.map((row) => row.vma))]
  printTable("Waste (peak reserved less peak live) and device allocations, seed 1", [
    ["", "MiB", "allocations", "VMA's MiB", "VMA's allocations"],
    ...rows.map((row) => [row.label, ...cells(row.ours), ...cells(row.vma)]),
    ["all", ...cells(ours), ...cells(vma)],
    ["over VMA's", (ours.waste / vma.waste).toFixed(2), (ours.calls / vma.calls).toFixed(2), "", ""]
  ])
  const filled = await onDevice(Profiles.rtxA6000Rdma, fillHeap)
  printTable("Filling a 48 GiB heap with assets", [
    ["", "GiB live", "device allocations"],
    ["rtx-a6000-rdma", (filled.liveBytes / 2 ** 30).toFixed(1), filled.calls]
  ])
}

export const packingOf = async (tapes: ReadonlyArray<Tape>): Promise<void> => {
  const rows: Array<Array<string | number>> = []
  for (const tape of tapes) {
    rows.push([tape.name, Math.round(tape.peakLiveBytes / MiB), ...cells(await pack(tape, Profiles.rtx3080NoRebar))])
  }
  printTable("Waste on rtx-3080-no-rebar", [["", "peak live MiB", "waste MiB", "device allocations"], ...rows])
}
