import { describe, expect, it } from "@effect/vitest"
import { FastCheck } from "effect"
import { Sampler } from "../src/history/Sampler.js"

describe("Sampler", () => {
  it("keeps the extremes of each stride, in at most its capacity of samples", () => {
    FastCheck.assert(
      FastCheck.property(FastCheck.array(FastCheck.nat(1000), { maxLength: 300, size: "max" }), (values) => {
        const sampler = new Sampler(8)
        values.forEach((live, line) => sampler.add(line, 2 * line, live, 2000 - live))
        const { samples, stride } = sampler
        const expected = Array.from({ length: Math.ceil(values.length / stride) }, (_, index) => {
          const run = values.slice(index * stride, (index + 1) * stride)
          const [leastLive, mostLive] = [Math.min(...run), Math.max(...run)]
          return {
            line: index * stride,
            frame: 2 * index * stride,
            leastLive,
            mostLive,
            mostReserved: 2000 - leastLive
          }
        })
        expect(samples).toEqual(expected)
        expect(samples.length).toBeLessThanOrEqual(8)
        expect(samples.length).toBeGreaterThanOrEqual(Math.min(values.length, 5))
      }),
      { seed: 1 }
    )
  })
})
