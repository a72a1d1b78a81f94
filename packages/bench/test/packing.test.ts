import { describe, expect, it } from "@effect/vitest"
import { Profiles } from "heapwright/device-sim"
import { onDevice } from "../src/measure.js"
import { fillHeap, referenceRows, sum } from "../src/packing.js"

describe("packing", () => {
  it("wastes at most half of what VMA does, with at most twice its device allocations", async () => {
    const rows = await referenceRows()
    const [ours, vma] = [sum(rows.map((row) => row.ours)), sum(rows.map((row) => row.vma))]
    // VMA's waste is its recorded peak less our own count of the live bytes, so this also holds the workloads.
    expect([Math.round(vma.waste / 2 ** 20), vma.calls]).toEqual([2573, 354])
    expect(ours.waste / vma.waste).toBeLessThanOrEqual(0.5)
    expect(ours.calls / vma.calls).toBeLessThanOrEqual(2)
  })

  it("fills a heap of 48 GiB with at most 1,000 device allocations", async () => {
    const { calls, liveBytes } = await onDevice(Profiles.rtxA6000Rdma, fillHeap)
    expect(liveBytes).toBeGreaterThan(47 * 2 ** 30)
    expect(calls).toBeLessThanOrEqual(1000)
  })
})
