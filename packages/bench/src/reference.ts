/**
 * Figures for AMD's Vulkan Memory Allocator 3.4 (commit e386068, MIT), with default settings and no locking. It was given
 * the tapes of seed 1, with every memory type allowed, on a stub device that has a profile's types, limits and heap
 * sizes. A change to a workload or a shape outdates its figures.
 */
import type { Shape } from "./shapes.js"
import type { Workload } from "./workloads.js"

/** VMA's time as a multiple of the peer's, from one run of both on a 2-core AMD EPYC. */
export const vmaTimeOverPeer: Readonly<Record<string, number | undefined>> = {
  streaming: 1.6,
  levels: 3.4,
  "small-buffers": 8.4,
  tensors: 3.7
}

export const packingDevices = ["rtx-3080-no-rebar", "steam-deck-radv", "mali-g52"] as const

/** One row for each device, in the order of `packingDevices`. */
export type Figures = ReadonlyArray<readonly [peakReservedBytes: number, deviceAllocations: number, askedBytes: number]>

export const vmaOnWorkloads: Readonly<Record<Workload, Figures>> = {
  streaming: [
    [1811939328, 131, 11207180288],
    [1811939328, 131, 11207180288],
    [1577058304, 11, 2382364672]
  ],
  levels: [
    [1577058304, 8, 1577058304],
    [1577058304, 8, 1577058304],
    [1577058304, 8, 1577058304]
  ],
  "small-buffers": [
    [80642048, 5, 80642048],
    [100663296, 2, 100663296],
    [100663296, 2, 100663296]
  ],
  tensors: [
    [1073741824, 16, 3489660928],
    [1073741824, 16, 3489660928],
    [1073741824, 16, 3489660928]
  ]
}

/** On the first of `packingDevices` alone: the shapes keep to one memory type, so the others tell nothing new. */
export const vmaOnShapes: Readonly<Record<Shape, Figures>> = {
  "one grows": [[686817280, 98, 18626904064]],
  "two grow": [[954204160, 74, 11597250560]],
  "twelve grow": [[1040187392, 14, 3187671040]],
  "one shrinks": [[628097024, 173, 38954598400]],
  "six shrink": [[738197504, 13, 3154116608]],
  "vectors double": [[1577058304, 8, 1577058304]],
  "window resized": [[503316480, 145, 38352715776]],
  "window resized, in flight": [[1040187392, 25, 6140461056]],
  "video ring": [[469762048, 6, 469762048]],
  "varying batches": [[771751936, 155, 41037070336]],
  "equal, 33 MiB": [[1744830464, 7, 1744830464]],
  "equal, 2.1 MiB": [[1040187392, 6, 1040187392]],
  "equal, two sizes": [[1811939328, 8, 1811939328]],
  "job every 300 frames": [[503316480, 61, 9428795392]],
  "job every 1,000 frames": [[268435456, 1, 268435456]],
  "job without frames": [[536870912, 21, 5637144576]],
  "scratch and survivors": [[536870912, 11, 2952790016]]
}
