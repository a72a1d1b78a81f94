import { describe, expect, it } from "@effect/vitest"
import * as fc from "effect/FastCheck"
import * as Arithmetic from "../../src/internal/arithmetic.js"

const most = Number.MAX_SAFE_INTEGER
const runs = { seed: 2, numRuns: 5000 }

/** Any size, with extra weight beside powers of two, where 32-bit operators and rounding go wrong. */
const value = fc.oneof(
  fc.maxSafeNat(),
  fc.nat(5000),
  fc
    .tuple(fc.nat(53), fc.integer({ min: -3, max: 3 }))
    .map(([power, by]) => Math.max(0, Math.min(2 ** power + by, most)))
)
const alignment = fc.oneof(
  fc.nat(52).map((power) => 2 ** power),
  value.filter((it) => it > 0)
)
const down = (n: number, step: number) => BigInt(n) - (BigInt(n) % BigInt(step))
const up = (n: number, step: number) => ((BigInt(n) + BigInt(step) - 1n) / BigInt(step)) * BigInt(step)

describe("arithmetic", () => {
  it("aligns down as BigInt does", () => {
    fc.assert(
      fc.property(value, alignment, (n, step) => BigInt(Arithmetic.alignDown(n, step)) === down(n, step)),
      runs
    )
  })

  it("aligns up as BigInt does, and never brings a result past 2^53 - 1 back into range", () => {
    fc.assert(
      fc.property(value, alignment, (n, step) =>
        up(n, step) <= most ? BigInt(Arithmetic.alignUp(n, step)) === up(n, step) : Arithmetic.alignUp(n, step) > most
      ),
      runs
    )
  })

  it("finds the least common alignment", () => {
    for (let a = 1; a <= 50; a++) {
      for (let b = 1; b <= 50; b++) {
        let least = a
        while (least % b !== 0) least += a
        expect(Arithmetic.commonAlignment(a, b)).toBe(least)
      }
    }
    expect(Arithmetic.commonAlignment(2 ** 40, 3 * 2 ** 33)).toBe(3 * 2 ** 40)
  })

  it("rounds a range's end to atoms, not its length, and stops at the end of the memory", () => {
    expect(Arithmetic.toAtoms({ offset: 60, size: 8 }, 64, 4096)).toEqual({ offset: 0, size: 128 })
    expect(Arithmetic.toAtoms({ offset: 4096, size: 64 }, 64, 8192)).toEqual({ offset: 4096, size: 64 })
    expect(Arithmetic.toAtoms({ offset: 0, size: 39_816 }, 64, 39_824)).toEqual({ offset: 0, size: 39_824 })
  })

  it("widens any range to atoms as BigInt does", () => {
    fc.assert(
      fc.property(fc.tuple(value, value, value), alignment, (points, atom) => {
        const [start, end, memory] = points.sort((a, b) => a - b)
        const { offset, size } = Arithmetic.toAtoms({ offset: start, size: end - start }, atom, memory)
        const last = up(end, atom) < memory ? up(end, atom) : BigInt(memory)
        return BigInt(offset) === down(start, atom) && BigInt(offset) + BigInt(size) === last
      }),
      runs
    )
  })

  it("tells powers of two from their neighbours, up to 2^52", () => {
    for (let power = 0; power <= 53; power++) {
      for (const n of [-1, 0, 1].map((by) => 2 ** power + by)) {
        const expected = n > 0 && n <= most && (BigInt(n) & (BigInt(n) - 1n)) === 0n
        expect(Arithmetic.isPowerOfTwo(n), String(n)).toBe(expected)
      }
    }
  })

  it("accepts each kind of number up to its bounds and no further", () => {
    expect([-1, 0, most, most + 1].map(Arithmetic.isCount)).toEqual([false, true, true, false])
    expect([0, 1, most, most + 1].map(Arithmetic.isSize)).toEqual([false, true, true, false])
    expect([-(2 ** 31) - 1, -(2 ** 31), 2 ** 32 - 1, 2 ** 32].map(Arithmetic.isMask)).toEqual([
      false,
      true,
      true,
      false
    ])
    expect([-(2 ** 31), -4].map(Arithmetic.isPowerOfTwo)).toEqual([false, false])
  })

  it.each([0.5, 1.5, NaN, Infinity, "4", 4n, true, null, undefined])("takes %s for no kind of number", (odd) => {
    const { isCount, isMask, isPowerOfTwo, isSize } = Arithmetic
    expect([isCount, isSize, isMask, isPowerOfTwo].map((accepts) => accepts(odd))).toEqual([false, false, false, false])
  })
})
