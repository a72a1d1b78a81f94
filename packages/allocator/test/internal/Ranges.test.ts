import { describe, expect, it } from "@effect/vitest"
import { LINEAR, OPTIMAL, Ranges } from "../../src/internal/placement/Ranges.js"
import { Dice } from "../model/Dice.js"

/** Counts the gaps that are tried and the moves between bins, which is all the work that is not fixed. */
class Counted extends Ranges {
  steps = 0

  override fits(node: number, size: number, alignment: number, tag: number) {
    this.steps++
    return super.fits(node, size, alignment, tag)
  }

  protected override refile(node: number, bin: number) {
    this.steps++
    super.refile(node, bin)
  }

  take(size: number, alignment: number, tag: number) {
    const upper = this.find(size, alignment, tag)
    return upper === 0 ? 0 : this.insert(upper, size, tag, 0)
  }
}

describe("the work for each operation", () => {
  const orders = {
    forwards: (nodes: Array<number>) => nodes,
    backwards: (nodes: Array<number>) => nodes.toReversed(),
    "at random": (nodes: Array<number>) => new Dice(1).shuffled(nodes)
  }

  for (const [name, order] of Object.entries(orders)) {
    it.each([1, 4096])(
      `is the same with 20,000 and 200,000 buffers, freed ${name}, at granularity %i`,
      (granularity) => {
        const [few, many] = [20_000, 200_000].map((count) => {
          const ranges = new Counted(granularity)
          for (let span = 0; span < count / 1000; span++) ranges.addSpan(256_000, span)
          const nodes = order(Array.from({ length: count }, () => ranges.take(256, 256, LINEAR)))
          for (const node of nodes.slice(0, count / 2)) ranges.remove(node)
          for (let again = 0; again < count / 2; again++) nodes[again] = ranges.take(256, 256, LINEAR)
          expect([nodes.includes(0), ranges.largestGap()]).toEqual([false, 0])
          for (const node of nodes) ranges.remove(node)
          return ranges.steps / (3 * count)
        })
        expect(few).toBeLessThan(3)
        expect(many).toBeCloseTo(few!, 1)
      }
    )
  }

  it("does not grow with the gaps that are large enough and wrongly aligned, once they have been seen", () => {
    const ranges = new Counted(1)
    ranges.addSpan(10_000 * 128, 0)
    const gaps = Array.from({ length: 10_000 }, () => [1, 64, 63].map((size) => ranges.take(size, 1, 0))[1]!)
    for (const gap of gaps) ranges.remove(gap)
    expect(ranges.take(64, 64, 0)).toBe(0)
    ranges.steps = 0
    for (let again = 0; again < 100; again++) expect([ranges.take(64, 64, 0), ranges.take(4096, 1, 0)]).toEqual([0, 0])
    expect(ranges.steps / 100).toBeLessThan(5)
    expect(ranges.take(64, 1, 0)).not.toBe(0)
  })

  it("does not try the padding behind other ranges while there is room elsewhere", () => {
    const ranges = new Counted(1)
    ranges.addSpan(2 ** 20, 0)
    for (let size = 1; size <= 200; size++) ranges.take(size, 256, 0)
    ranges.steps = 0
    expect(ranges.offset(ranges.find(4, 256, 0))).toBe(2 ** 20)
    expect([ranges.found, ranges.steps]).toEqual([200 * 256, 1])
  })

  it("finds a gap below the aligned size when there is no other", () => {
    const ranges = new Counted(1)
    ranges.addSpan(512, 0)
    const nodes = [ranges.take(48, 256, 0), ranges.take(464, 16, 0)]
    ranges.remove(nodes[0]!)
    expect([ranges.find(48, 256, 0), ranges.found]).toEqual([nodes[1], 0])
  })
})

describe("with a granularity", () => {
  it.each([1, 2, 3, 4, 5, 6])("a range is refused only if no offset would do (seed %i)", (seed) => {
    const [dice, size, page] = [new Dice(seed), 2048, 64]
    const ranges = new Counted(page)
    ranges.addSpan(size, 0)
    const live: Array<{ node: number; start: number; end: number; tag: number }> = []
    const pageOf = (byte: number) => Math.floor(byte / page)
    const allowed = (start: number, end: number, tag: number) =>
      end <= size &&
      live.every((other) =>
        other.tag === tag
          ? end <= other.start || other.end <= start
          : pageOf(end - 1) < pageOf(other.start) || pageOf(other.end - 1) < pageOf(start)
      )
    let refused = 0
    for (let step = 0; step < 1500; step++) {
      if (dice.chance(0.4)) for (const { node } of live.splice(dice.below(live.length), 1)) ranges.remove(node)
      const [length, alignment, tag] = [
        dice.pick([8, 24, 40, 100]),
        dice.pick([4, 16, 128]),
        dice.pick([LINEAR, OPTIMAL])
      ]
      const node = ranges.take(length, alignment, tag)
      const starts = Array.from({ length: size / alignment }, (_, index) => index * alignment).filter((start) =>
        allowed(start, start + length, tag)
      )
      if (node === 0) {
        refused++
        expect(starts).toEqual([])
      } else {
        expect(starts).toContain(ranges.offset(node))
        live.push({ node, start: ranges.offset(node), end: ranges.offset(node) + length, tag })
      }
    }
    expect(refused).toBeGreaterThan(100)
  })
})
