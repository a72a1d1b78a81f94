/** VirtualBlock against a plain list of gaps, in exact arithmetic. */
import { assert, describe, it } from "@effect/vitest"
import { VirtualBlock } from "heapwright/allocator"
import { Dice } from "./model/Dice.js"

interface Entry {
  readonly handle: VirtualBlock.Handle
  readonly size: number
  readonly alignment: number
  readonly fill: number
  offset: number
}

const roundUp = (value: number, unit: number) => ((BigInt(value) + BigInt(unit) - 1n) / BigInt(unit)) * BigInt(unit)

const gapsOf = (live: ReadonlyArray<Entry>, size: number) => {
  let start = 0
  return [...live, { offset: size, size: 0 }].map((entry) => {
    const gap = { start, end: entry.offset }
    start = entry.offset + entry.size
    return gap
  })
}

const run = (seed: number, capacity: number) => {
  const dice = new Dice(seed)
  const block = VirtualBlock.make({ size: capacity })
  const bytes = capacity <= 2 ** 16 ? new Uint8Array(capacity) : undefined
  const dead: Array<VirtualBlock.Handle> = []
  const seen = { refused: 0, copied: 0 }
  let size = capacity
  let live: Array<Entry> = []

  const unit = Math.ceil(capacity / 2 ** 16)
  const sizes = Array.from({ length: 6 }, () => 1 + dice.below(capacity / dice.pick([16, 100, 400])))
  const alignments = [1, 12, 16, 36, 64, 256, 2 ** Math.floor(Math.log2(capacity / 100)), 7 * unit]

  const allocate = () => {
    const wanted = dice.chance(0.7) ? dice.pick(sizes) : 1 + dice.below(capacity / 30)
    const alignment = dice.pick(alignments)
    const gaps = gapsOf(live, size)
    const handle = block.allocate(wanted, alignment)
    const fits = gaps.some(({ end, start }) => roundUp(start, alignment) + BigInt(wanted) <= BigInt(end))
    assert.strictEqual(handle !== undefined, fits, `${wanted} aligned to ${alignment}`)
    if (handle === undefined) return void seen.refused++
    const offset = block.offset(handle)
    const index = gaps.findIndex(({ end, start }) => start <= offset && wanted <= end - offset)
    assert.ok(index >= 0 && offset % alignment === 0, `${wanted} aligned to ${alignment} went to ${offset}`)
    const entry = { handle, offset, size: wanted, alignment, fill: dice.below(256) }
    live.splice(index, 0, entry)
    bytes?.fill(entry.fill, offset, offset + wanted)
  }

  const free = () => {
    for (const { handle } of live.splice(dice.below(live.length), 1)) {
      assert.ok(block.free(handle))
      dead.push(handle)
    }
    assert.ok(!block.free(dice.pick(dead)))
  }

  const compact = () => {
    const expected = []
    let end = 0
    for (const entry of live) {
      const to = Number(roundUp(end, entry.alignment))
      if (to !== entry.offset) expected.push({ handle: entry.handle, from: entry.offset, to, size: entry.size })
      entry.offset = to
      end = to + entry.size
    }
    const copies = block.compact()
    assert.deepStrictEqual(copies, expected)
    for (const { from, size, to } of copies) bytes?.copyWithin(to, from, from + size)
    for (const { fill, offset, size } of live) {
      assert.ok(bytes?.subarray(offset, offset + size).every((byte) => byte === fill) ?? true)
    }
    seen.copied += copies.length
  }

  const resize = () => {
    const wanted = capacity - dice.below(capacity / 2)
    if (wanted < gapsOf(live, size).at(-1)!.start) assert.throws(() => block.resize(wanted), /reach to/)
    else block.resize((size = wanted))
  }

  const clear = () => {
    block.clear()
    dead.push(...live.map(({ handle }) => handle))
    live = []
  }

  for (let step = 0; step < 1500; step++) {
    const roll = dice.below(1000)
    ;(roll < 600 ? allocate : roll < 975 ? free : roll < 985 ? compact : roll < 999 ? resize : clear)()
    const gaps = gapsOf(live, size)
    assert.deepStrictEqual(block.statistics(), {
      size,
      allocationCount: live.length,
      usedBytes: live.reduce((all, entry) => all + entry.size, 0),
      largestFreeBytes: Math.max(...gaps.map(({ end, start }) => end - start)),
      extent: gaps.at(-1)!.start
    })
  }
  for (const entry of live) {
    assert.deepStrictEqual([block.offset(entry.handle), block.sizeOf(entry.handle)], [entry.offset, entry.size])
  }
  return seen
}

describe("VirtualBlock", () => {
  it.each([4000, 2 ** 16, 2 ** 31 + 5, 2 ** 43, 2 ** 53 - 1])("of %i bytes agrees with a list of gaps", (capacity) => {
    const runs = Array.from({ length: 8 }, (_, seed) => run(seed, capacity))
    assert.ok(runs.some(({ refused }) => refused > 50) && runs.every(({ copied }) => copied > 0))
  })
})
