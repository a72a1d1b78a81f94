import { describe, expect, it } from "@effect/vitest"
import { VirtualBlock } from "heapwright/allocator"
import { GiB, untyped } from "./harness.js"

const { make, VirtualBlockError } = VirtualBlock

const refusal = (run: () => unknown) => {
  try {
    run()
  } catch (error) {
    expect(error).toBeInstanceOf(VirtualBlockError)
    return error as VirtualBlock.VirtualBlockError
  }
  return expect.fail("it did not throw")
}

describe("allocate", () => {
  it.each([
    [513, 513],
    [699_050, 664_908],
    [2 ** 53 - 1, 2 ** 53 - 1]
  ])("in an empty block of %i takes %i", (size, wanted) => {
    const block = make({ size })
    expect(block.offset(block.allocate(wanted)!)).toBe(0)
  })

  it("gives a handle that is not falsy for offset 0, refuses when full, and takes it again after the free", () => {
    const block = make({ size: 1024 })
    const whole = block.allocate(1024, 1)!
    expect([Boolean(whole), block.offset(whole), block.allocate(1)]).toEqual([true, 0, undefined])
    block.free(whole)
    expect(block.offset(block.allocate(1024)!)).toBe(0)
  })

  it("refuses an oversized request, unchanged", () => {
    const block = make({ size: 1000 })
    expect([block.allocate(1001), block.allocate(2 ** 53 - 1), block.allocate(2 ** 53 - 1, 2 ** 53 - 1)]).toEqual([
      undefined,
      undefined,
      undefined
    ])
    expect(block.allocate(1000)).toBeDefined()
  })

  it("is exact past 2^32", () => {
    for (const size of [2 ** 31 - 1, 2 ** 31 + 1, 2 ** 32 - 1, 2 ** 32 + 1]) {
      const block = make({ size: 8 * GiB })
      const [first, rest] = [block.allocate(size)!, block.allocate(8 * GiB - size)!]
      expect([block.sizeOf(first), block.offset(rest), block.allocate(1)]).toEqual([size, size, undefined])
    }
    const block = make({ size: 2 ** 53 - 1 })
    block.allocate(2 ** 52 + 1)
    expect(block.offset(block.allocate(5, 256)!)).toBe(2 ** 52 + 256)
  })

  it.each([
    [12, 12],
    [36, 36],
    [2 ** 32, 2 ** 32],
    [3 * 2 ** 33, 3 * 2 ** 33]
  ])("aligns to %i", (alignment, offset) => {
    const block = make({ size: 2 ** 40 })
    block.allocate(5)
    expect(block.offset(block.allocate(100, alignment)!)).toBe(offset)
  })

  it("finds the one gap that fits among a thousand that are large enough and wrongly placed", () => {
    const block = make({ size: 1001 * 128 })
    const gaps = Array.from({ length: 1001 }, (_, index) => {
      const lead = index === 500 ? 64 : 1
      const [, gap] = [block.allocate(lead), block.allocate(64)!, lead === 64 || block.allocate(63)]
      return gap
    })
    for (const gap of gaps) block.free(gap)
    expect(block.offset(block.allocate(64, 64)!)).toBe(500 * 128 + 64)
    expect(block.allocate(64, 64)).toBeUndefined()
  })
})

describe("a handle", () => {
  it("stays stale however often its place is used again", () => {
    const block = make({ size: 64 })
    const stale = block.allocate(64)!
    expect(block.free(stale)).toBe(true)
    let confused = 0
    for (let round = 0; round < 70_000; round++) {
      const live = block.allocate(64)!
      if (block.free(stale) || !block.free(live)) confused++
    }
    expect(confused).toBe(0)
    expect(refusal(() => block.offset(stale)).field).toBe("handle")
    expect(refusal(() => block.sizeOf(stale)).field).toBe("handle")
  })

  it("of another block, or from before a clear, frees nothing", () => {
    const [block, other] = [make({ size: 64 }), make({ size: 64 })]
    const cleared = block.allocate(64)!
    block.clear()
    expect(block.has(cleared)).toBe(false)
    const [own, foreign] = [block.allocate(64)!, other.allocate(64)!]
    expect([block.free(foreign), block.free(cleared), block.has(own)]).toEqual([false, false, true])
  })

  it("that is made up frees nothing", () => {
    const block = make({ size: 1 << 20 })
    const live = block.allocate(64)!
    const small = Array.from({ length: 300 }, (_, index) => [index, 2 ** 26 + index]).flat()
    for (const junk of [undefined, null, NaN, Infinity, -live, live + 0.5, live + 1, `${live}`, 1n, {}, ...small]) {
      if (junk !== live) expect(block.free(untyped(junk)), String(junk)).toBe(false)
    }
    expect(block.statistics()).toMatchObject({ allocationCount: 1, usedBytes: 64 })
  })
})

describe("resize", () => {
  it("grows from nothing, and joins the new room to the last gap", () => {
    const block = make({ size: 0 })
    expect(block.allocate(1)).toBeUndefined()
    block.resize(100)
    const first = block.allocate(60)!
    block.resize(200)
    expect([block.offset(block.allocate(140)!), block.offset(first)]).toEqual([60, 0])
  })

  it("shrinks to the end of the last allocation and no further", () => {
    const block = make({ size: 1000 })
    block.allocate(600)
    expect(refusal(() => block.resize(599)).message).toMatch(/size \(599\).*reach to 600/)
    expect(block.statistics().size).toBe(1000)
    block.resize(600)
    expect(block.allocate(1)).toBeUndefined()
  })
})

describe("compact", () => {
  it("closes the gaps as far as each alignment allows", () => {
    const block = make({ size: 2 ** 30 })
    const [gap, a, b] = [block.allocate(100)!, block.allocate(30)!, block.allocate(72, 36)!]
    const wide = block.allocate(2 ** 22)!
    const c = block.allocate(2 ** 21, 2 ** 21)!
    for (const handle of [gap, wide]) block.free(handle)
    expect(block.compact()).toEqual([
      { handle: a, from: 100, to: 0, size: 30 },
      { handle: b, from: 144, to: 36, size: 72 },
      { handle: c, from: 3 * 2 ** 21, to: 2 ** 21, size: 2 ** 21 }
    ])
    expect(block.compact()).toEqual([])
  })

  it("leaves an empty block whole", () => {
    const block = make({ size: 1000 })
    for (let round = 0; round < 100; round++) {
      expect(block.free(block.allocate(600)!)).toBe(true)
      expect(block.compact()).toEqual([])
    }
  })
})

describe("bad input", () => {
  it.each([-1, 1.5, NaN, Infinity, 2 ** 53, "8", null, 8n])("%s is named, and changes nothing", (value) => {
    const block = make({ size: 64 })
    const before = block.statistics()
    expect(refusal(() => block.allocate(untyped(value)))).toMatchObject({ _tag: "VirtualBlockError", field: "size" })
    expect(refusal(() => block.allocate(8, untyped(value))).field).toBe("alignment")
    expect(refusal(() => block.resize(untyped(value))).field).toBe("size")
    expect(refusal(() => make({ size: untyped(value) })).message).toContain(String(value))
    expect(block.statistics()).toEqual(before)
  })

  it("includes zero, and no options", () => {
    expect(refusal(() => make({ size: 64 }).allocate(0)).value).toBe("0")
    expect(refusal(() => make({ size: 64 }).allocate(1, 0)).field).toBe("alignment")
    expect(refusal(() => make(untyped(undefined))).field).toBe("size")
  })
})
