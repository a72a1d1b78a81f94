import { describe, expect, it } from "@effect/vitest"
import { reserveOfTensorFlow } from "../src/slices.js"
import { readRecording, reserveOfPool, scaled, tensorRecordings } from "../src/slicesPacking.js"

const corpus = process.env.HEAPWRIGHT_CORPUS

/** A cache by exact size holds, of each size, the most that were ever live at once. This is that, over the peak. */
const model = (operations: ReturnType<typeof readRecording>) => {
  const [sizes, idle] = [new Map<unknown, number>(), new Map<number, number>()]
  let [reserved, live, peak] = [0, 0, 0]
  for (const each of operations) {
    if (each.op === "allocate") {
      sizes.set(each.id, each.size)
      if (idle.get(each.size)) idle.set(each.size, idle.get(each.size)! - 1)
      else reserved += each.size
      peak = Math.max(peak, (live += each.size))
    } else if (each.op === "free" && sizes.has(each.id)) {
      const size = sizes.get(each.id)!
      idle.set(size, (idle.get(size) ?? 0) + 1)
      live -= size
      sizes.delete(each.id)
    }
  }
  return reserved / peak
}

describe.each(tensorRecordings)("a pool of buffers, on %s", (name) => {
  it("is measured in a way that gives, for TensorFlow.js's manager, what a model of it does", async ({ skip }) => {
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const operations = readRecording(corpus!, name)
    expect((await reserveOfTensorFlow(scaled(name, operations, 1))).peak).toBeCloseTo(model(operations), 6)
  })

  it("reserves at most 1.25 times the live bytes and creates at most 4 times, with larger tensors too", ({ skip }) => {
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const operations = readRecording(corpus!, name)
    for (const factor of [1, 2, 8]) {
      const { created, peak } = reserveOfPool(scaled(name, operations, factor), false)
      expect(peak, `peak at ${factor}`).toBeGreaterThanOrEqual(1)
      expect(peak, `peak at ${factor}`).toBeLessThanOrEqual(1.25)
      expect(created, `created at ${factor}`).toBeLessThanOrEqual(4)
    }
  })
})
