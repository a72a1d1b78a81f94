import { describe, expect, it } from "@effect/vitest"
import { Profiles } from "heapwright/device-sim"
import { inMiB, overVma, total } from "../src/comparison.js"
import { reloadRows } from "../src/eviction.js"
import { onDevice } from "../src/measure.js"
import { fillHeap, shapeRows, workloadRows } from "../src/packing.js"
import { readRecordings, rowsOf } from "../src/recordings.js"

describe("packing", () => {
  it("wastes and asks for at most a quarter of what VMA does on real programs", ({ skip }) => {
    const corpus = process.env.HEAPWRIGHT_CORPUS
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const recordings = readRecordings(corpus)
    for (const { name, peakLiveBytes, tape } of recordings) expect(tape.peakLiveBytes, name).toBe(peakLiveBytes)
    const rows = recordings.flatMap(rowsOf)
    for (const row of rows) {
      expect.soft(overVma(row).waste, `waste of ${row.label}`).toBeLessThanOrEqual(1)
      expect.soft(overVma(row).asked, `bytes asked by ${row.label}`).toBeLessThanOrEqual(1.5)
    }
    const { asked, calls, waste } = overVma(total(rows))
    expect.soft(waste).toBeLessThanOrEqual(0.25)
    expect.soft(asked).toBeLessThanOrEqual(0.25)
    expect.soft(calls).toBeLessThanOrEqual(2)
  })

  it("stays within 1.25 times VMA's figures on each shape, or wastes at most a quarter of the live bytes", () => {
    const rows = shapeRows()
    // VMA's waste is its recorded peak less our own count of the live bytes, so this also holds the shapes.
    expect(inMiB(total(rows).vma.waste)).toBe(3154)
    for (const { label, liveBytes, ours, vma } of rows) {
      expect.soft(ours.waste, `waste of ${label}`).toBeLessThanOrEqual(Math.max(1.25 * vma.waste, liveBytes / 4))
      expect.soft(ours.asked, `bytes asked by ${label}`).toBeLessThanOrEqual(1.25 * vma.asked)
      expect(ours.asked).toBeGreaterThanOrEqual(liveBytes + ours.waste)
    }
  })

  it("wastes at most half of what VMA does on the synthetic workloads, with at most twice its device allocations", () => {
    const all = total(workloadRows())
    expect([inMiB(all.vma.waste), all.vma.calls]).toEqual([2573, 354])
    expect(overVma(all).waste).toBeLessThanOrEqual(0.5)
    expect(overVma(all).calls).toBeLessThanOrEqual(2)
  })

  it("fills a heap of 48 GiB with at most 1,000 device allocations", async () => {
    const { calls, liveBytes } = await onDevice(Profiles.rtxA6000Rdma, fillHeap)
    expect(liveBytes).toBeGreaterThan(47 * 2 ** 30)
    expect(calls).toBeLessThanOrEqual(1000)
  })
})

describe("eviction", () => {
  it("makes a cache of mixed sizes load at most 1.15 times the bytes that an ideal LRU cache does", () => {
    for (const { inPool, pattern, underLimit } of reloadRows()) {
      expect.soft(inPool, `${pattern}, in a pool`).toBeLessThanOrEqual(1.15)
      expect.soft(underLimit, `${pattern}, under a heap limit`).toBeLessThanOrEqual(1.15)
    }
  })
})
