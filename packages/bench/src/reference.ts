/**
 * Figures for AMD's Vulkan Memory Allocator 3.4 (commit e386068), with default settings and no locking, against a stub
 * device that enforces heap sizes, on seed 1.
 */
import type { Workload } from "./workloads.js"

/** VMA's time as a multiple of the peer's, from one run of both on a 2-core AMD EPYC. */
export const vmaTimeOverPeer: Readonly<Record<string, number | undefined>> = {
  streaming: 1.6,
  levels: 3.4,
  "small-buffers": 8.4,
  tensors: 3.7
}

export const packingDevices = ["rtx-3080-no-rebar", "steam-deck-radv", "mali-g52"] as const

/** For each of `packingDevices`: VMA's peak reserved bytes, and its device allocations. */
export const vmaPacking: Readonly<Record<Workload, ReadonlyArray<readonly [number, number]>>> = {
  streaming: [
    [1811939328, 131],
    [1811939328, 131],
    [1577058304, 11]
  ],
  levels: [
    [1577058304, 8],
    [1577058304, 8],
    [1577058304, 8]
  ],
  "small-buffers": [
    [80642048, 5],
    [100663296, 2],
    [100663296, 2]
  ],
  tensors: [
    [1073741824, 16],
    [1073741824, 16],
    [1073741824, 16]
  ]
}
