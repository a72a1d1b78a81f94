import { describe, expect, it } from "@effect/vitest"
import * as fc from "effect/FastCheck"
import { Flags } from "heapwright/core"

const everyBit = Array.from({ length: 32 }, (_, bit) => bit)
const bits = fc.subarray(everyBit)
const maskOf = (set: ReadonlyArray<number>) => set.reduce((sum, bit) => sum + 2 ** bit, 0)

describe("Flags", () => {
  it("behaves as sets of bits do, whether a mask comes signed or unsigned", () => {
    fc.assert(
      fc.property(bits, bits, fc.boolean(), (a, b, signed) => {
        const [x, y] = [a, b].map((set) => (signed ? maskOf(set) | 0 : maskOf(set))) as [number, number]
        const both = a.filter((bit) => b.includes(bit))
        expect(Flags.union(x, y)).toBe(maskOf([...new Set([...a, ...b])]))
        expect(Flags.intersection(x, y)).toBe(maskOf(both))
        expect(Flags.difference(x, y)).toBe(maskOf(a.filter((bit) => !b.includes(bit))))
        expect(Flags.has(x, y)).toBe(both.length === b.length)
        expect(Flags.has(x, maskOf(both))).toBe(true)
        expect(Flags.count(x)).toBe(a.length)
      }),
      { seed: 1, numRuns: 500 }
    )
  })

  it("takes the union of no masks to be empty, and the empty mask to be in every mask", () => {
    expect(Flags.union()).toBe(0)
    expect(Flags.has(0, 0)).toBe(true)
  })
})
