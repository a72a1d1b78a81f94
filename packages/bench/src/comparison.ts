/** What a tape takes from the device, beside what VMA takes. */
import { Effect, Layer } from "effect"
import { Allocator, Device } from "heapwright/allocator"
import type { DeviceProfile } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { playAllocator } from "./loops.js"
import { MiB } from "./measure.js"
import { type Figures, packingDevices } from "./reference.js"
import type { Tape } from "./Tape.js"

export interface Packing {
  /** The peak of reserved bytes less the peak of live bytes. */
  readonly waste: number
  /** The sum of all device allocations. */
  readonly asked: number
  readonly calls: number
}

/** Plays the tape with default options on the simulator, and counts on the device's side. */
export const pack = (tape: Tape, profile: DeviceProfile.Input): Packing => {
  let asked = 0
  const metered = Layer.effect(
    Device.Device,
    Effect.map(Device.Device, (device): Device.Device => ({
      ...device,
      allocateMemory: (info) => {
        asked += info.size
        return device.allocateMemory(info)
      }
    }))
  )
  return Effect.gen(function* () {
    playAllocator(tape, yield* Allocator.Allocator)
    const { allocateCalls, peakBytes } = yield* (yield* DeviceSim.DeviceSim).counters
    return { waste: peakBytes - tape.peakLiveBytes, asked, calls: allocateCalls }
  }).pipe(
    Effect.provide(Layer.provide(Allocator.layer(), metered)),
    Effect.provide(DeviceSim.layer(profile)),
    Effect.runSync
  )
}

export interface Pair {
  readonly ours: Packing
  readonly vma: Packing
}

export interface Row extends Pair {
  readonly label: string
  readonly liveBytes: number
}

/** A row for each device that VMA's figures are given for. */
export const compare = (tape: Tape, figures: Figures): Array<Row> =>
  figures.map(([reserved, calls, asked], index) => {
    const device = packingDevices[index]!
    return {
      label: figures.length === 1 ? tape.name : `${tape.name} on ${device}`,
      liveBytes: tape.peakLiveBytes,
      ours: pack(tape, Profiles.byId[device]),
      vma: { waste: reserved - tape.peakLiveBytes, asked, calls }
    }
  })

const sum = (all: ReadonlyArray<Packing>): Packing =>
  all.reduce((a, b) => ({ waste: a.waste + b.waste, asked: a.asked + b.asked, calls: a.calls + b.calls }))

export const total = (rows: ReadonlyArray<Pair>): Pair => ({
  ours: sum(rows.map((row) => row.ours)),
  vma: sum(rows.map((row) => row.vma))
})

export const overVma = ({ ours, vma }: Pair): Packing => ({
  waste: ours.waste / vma.waste,
  asked: ours.asked / vma.asked,
  calls: ours.calls / vma.calls
})

export const inMiB = (bytes: number): number => Math.round(bytes / MiB)

type Line = Array<string | number>

/** For `printTable`: a heading, and each row's figures with VMA's after a slash. */
export const linesOf = (rows: ReadonlyArray<Row>): Array<Line> => [
  ["", "live MiB", "waste MiB", "asked MiB", "device allocations"],
  ...rows.map(({ label, liveBytes, ours, vma }) => [
    label,
    inMiB(liveBytes),
    `${inMiB(ours.waste)} / ${inMiB(vma.waste)}`,
    `${inMiB(ours.asked)} / ${inMiB(vma.asked)}`,
    `${ours.calls} / ${vma.calls}`
  ])
]

/** The lines that go under those of `linesOf`. */
export const summaryOf = (rows: ReadonlyArray<Row>): Array<Line> => {
  const columns = ["waste", "asked", "calls"] as const
  const all = overVma(total(rows))
  return [
    ["all, over VMA's", "", ...columns.map((column) => all[column].toFixed(3))],
    ["the worst row", "", ...columns.map((column) => Math.max(...rows.map((row) => overVma(row)[column])).toFixed(2))]
  ]
}
