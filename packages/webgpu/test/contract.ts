/** What every pool of buffers does, on any API. */
import { Effect, Exit, Scope } from "effect"
import { type Case, check, fails, KiB, MiB, overlap, pattern, type Pool, same, sameBytes } from "./checks.js"
import { model } from "./model.js"

const filled = (pool: Pool, size: number, seed: number, options = {}) =>
  Effect.tap(pool.allocate(size, options), (slice) => pool.write(slice, pattern(size, seed)))

const stat = (pool: Pool, name: string) => Effect.map(pool.statistics, (all) => all[name])

export const contract: Record<string, Case> = {
  *"aligns slices as their usage needs, in one buffer"({ limits, open }) {
    for (const usage of ["storage", "uniform", "vertex"] as const) {
      const pool = yield* open(usage)
      for (const size of [1, 100, 4, 1001, 7]) {
        const [plain, strided] = [yield* pool.allocate(size), yield* pool.allocate(size, { alignment: 12 })]
        const alignment = limits[usage]?.alignment ?? 4
        same([plain.offset % alignment, strided.offset % alignment, strided.offset % 12], [0, 0, 0])
        check(plain.size >= size && plain.size < size + 4, "it has its size")
      }
      same(yield* stat(pool, "bufferCount"), 1)
    }
  },

  *"reads back what was written, of any length and from any kind of view"({ open }) {
    const pool = yield* open("vertex")
    const sizes = [1, 2, 3, 4, 5, 255, 1001, 70_001, MiB + 2]
    const slices = yield* Effect.forEach(sizes, (size) => filled(pool, size, size))
    const contents = yield* pool.read([...slices, slices[0]])
    ;[...sizes, 1].forEach((size, index) => sameBytes(contents[index], pattern(size, size)))
    same(yield* pool.read([]), [])

    const [slice, source] = [yield* pool.allocate(16), pattern(32, 0)]
    const shared = new Uint8Array(new (globalThis.SharedArrayBuffer ?? ArrayBuffer)(4))
    shared.set([9, 8, 7, 6])
    yield* pool.write(slice, source.subarray(1, 5))
    yield* pool.write(slice, new DataView(source.buffer, 9, 4), 4)
    yield* pool.write(slice, new Uint16Array(source.buffer, 20, 2), 8)
    yield* pool.write(slice, shared.buffer, 12)
    yield* pool.write(slice, new Uint8Array(0), 16)
    const expected = [...source.slice(1, 5), ...source.slice(9, 13), ...source.slice(20, 24), ...shared]
    sameBytes((yield* pool.read([slice]))[0], Uint8Array.from(expected))
  },

  *"does a write of part of a word, or refuses it whole"({ open }) {
    const pool = yield* open("vertex")
    for (const [offset, length] of [
      [1, 4],
      [4, 3],
      [3, 13],
      [0, 5]
    ]) {
      const [slice, expected] = [yield* filled(pool, 16, 0), pattern(16, 0)]
      const result = yield* Effect.either(pool.write(slice, pattern(length, 99), offset))
      if (result._tag === "Right") expected.set(pattern(length, 99), offset)
      else same(result.left._tag, "InvalidRequest")
      sameBytes((yield* pool.read([slice]))[0], expected)
    }
  },

  *"reuses a freed slice only once the device is done"({ encodeClear, open, submit }) {
    const pool = yield* open("storage")
    const old = yield* Effect.scoped(Effect.tap(pool.allocate(KiB), encodeClear))
    const next = yield* filled(pool, KiB, 1)
    check(!overlap(old, next), "it is elsewhere")
    same(yield* stat(pool, "pendingBytes"), KiB)
    yield* submit
    sameBytes((yield* pool.read([next]))[0], pattern(KiB, 1))
    check(overlap(old, yield* pool.allocate(KiB)), "the place is used again")
  },

  *"keeps a slice apart, and a chain of them needs no more buffers as it goes on"({ open, submit }) {
    const pool = yield* open("storage")
    const weights = yield* pool.allocate(KiB)
    let input = yield* pool.allocate(KiB)
    for (let step = 0; step < 20; step++) {
      const output = yield* pool.allocate(KiB, { apart: [input, weights] })
      check(output.buffer !== input.buffer && output.buffer !== weights.buffer, "it is apart")
      yield* pool.free(input)
      yield* submit
      input = output
    }
    check((yield* stat(pool, "createdBytes")) <= 4 * MiB, "few buffers were made")
  },

  *"gives whole buffers from a cache that can be trimmed"({ open, submit }) {
    const pool = yield* open("storage")
    const first = yield* pool.allocate(100 * KiB, { whole: true })
    const [{ size }] = yield* pool.buffers
    check(first.offset === 0 && size <= 125 * KiB, "it is at most a quarter larger")
    check((yield* pool.allocate(4)).buffer !== first.buffer, "it is not shared")
    yield* pool.free(first)
    yield* submit
    check((yield* pool.allocate(50 * KiB, { whole: true })).buffer !== first.buffer, "a small slice does not take it")
    const again = yield* pool.allocate(99 * KiB, { whole: true })
    check(again.buffer === first.buffer, "one of about its size does")
    same(yield* pool.trim, 0)
    yield* pool.free(again)
    yield* submit
    same(yield* pool.trim, size)
  },

  *"clears a reused slice that is to be zeroed, and no neighbour"({ open, submit }) {
    for (const [size, whole] of [[5], [4 * KiB], [100 * KiB + 1], [KiB, true]]) {
      const pool = yield* open("vertex")
      const [before, old, after] = yield* Effect.forEach([4, size, 4], (size) => filled(pool, size, 3, { whole }))
      yield* pool.free(old)
      yield* submit
      const slice = yield* pool.allocate(size, { whole, zeroed: true })
      check(overlap(old, slice), "it is reused")
      const contents = yield* pool.read([before, slice, after])
      ;[pattern(4, 3), new Uint8Array(size), pattern(4, 3)].forEach((bytes, at) => sameBytes(contents[at], bytes))
    }
  },

  *"fills its budget and goes no further"({ open, submit }) {
    const pool = yield* open("storage", { budget: 3 * MiB })
    const slices = yield* Effect.replicateEffect(pool.allocate(256 * KiB), 12)
    const full = yield* pool.statistics
    yield* fails("OutOfDeviceMemory", pool.allocate(4))
    yield* fails("OutOfDeviceMemory", pool.unsafeAllocate(4, { whole: true }))
    same(yield* pool.statistics, full)
    yield* Effect.forEach(slices, pool.free)
    yield* submit
    yield* fails("OutOfDeviceMemory", pool.allocate(3 * MiB + 1))
    yield* pool.allocate(3 * MiB)
    same(yield* stat(pool, "peakReservedBytes"), 3 * MiB)
  },

  *"compacts movable slices, says which moved, and keeps their bytes"({ open, submit }) {
    const pool = yield* open("storage")
    const pinned = yield* filled(pool, 900 * KiB, 7)
    const all = yield* Effect.forEach([...Array(48).keys()], (at) => filled(pool, 64 * KiB - 1, at, { movable: true }))
    const kept = all.filter((_, at) => at % 6 === 5)
    yield* Effect.forEach(
      all.filter((slice) => !kept.includes(slice)),
      pool.free
    )
    yield* submit
    const [before, home] = [kept.map(({ buffer }) => buffer), pinned.buffer]
    const homeBytes = (yield* pool.buffers)[0].size
    const moves = yield* pool.compact
    same(moves.length, before.filter((buffer) => buffer !== home).length)
    for (const { from, slice } of moves)
      check(from.buffer === before[kept.indexOf(slice)] && slice.buffer !== from.buffer, "it says where it was")
    yield* submit
    check(pinned.buffer === home, "the other stays")
    check((yield* stat(pool, "reservedBytes")) <= homeBytes + 8 * 64 * KiB, "the loose buffers have gone")
    const contents = yield* pool.read(kept)
    kept.forEach((slice, at) => sameBytes(contents[at], pattern(64 * KiB - 1, all.indexOf(slice))))
    same(yield* pool.compact, [])
  },

  *"keeps rivals apart as it compacts, and shrinks all the same"({ open, submit }) {
    const pool = yield* open("storage")
    const slices = []
    for (let at = 0; at < 5; at++) slices.push(yield* filled(pool, 100 * KiB, at, { movable: true, apart: slices }))
    same((yield* pool.compact).length, 5)
    yield* submit
    same([new Set(slices.map(({ buffer }) => buffer)).size, yield* stat(pool, "reservedBytes")], [5, 500 * KiB])
    ;(yield* pool.read(slices)).forEach((bytes, at) => sameBytes(bytes, pattern(100 * KiB, at)))
    same(yield* pool.compact, [])
  },

  *"compacts within a budget that has no room for another buffer"({ open, submit }) {
    const pool = yield* open("storage", { budget: 4 * MiB })
    const all = yield* Effect.forEach([...Array(16).keys()], (at) => filled(pool, 256 * KiB, at, { movable: true }))
    yield* Effect.forEach(
      all.filter((_, at) => at % 4 !== 0),
      pool.free
    )
    yield* submit
    yield* pool.compact
    yield* submit
    same(yield* stat(pool, "reservedBytes"), MiB)
    const contents = yield* pool.read(all.filter((_, at) => at % 4 === 0))
    contents.forEach((bytes, at) => sameBytes(bytes, pattern(256 * KiB, 4 * at)))
  },

  *"refuses bad input, and changes nothing"({ limits, open }) {
    const [pool, other] = [yield* open("uniform"), yield* open("storage")]
    const [slice, foreign] = [yield* filled(pool, 16, 1), yield* other.allocate(16)]
    const stale = yield* Effect.scoped(pool.allocate(16))
    const before = yield* pool.statistics
    for (const size of [0, -4, 1.5, NaN, Infinity, "4", 4n, undefined, limits.uniform.range + 1]) {
      yield* fails("InvalidRequest", pool.allocate(size), "size")
      yield* fails("InvalidRequest", pool.unsafeAllocate(size), "size")
    }
    yield* fails("InvalidRequest", other.allocate(limits.storage.range + 1, { whole: true }), "size")
    yield* fails("InvalidRequest", pool.allocate(4, null), "options")
    for (const [field, value] of Object.entries({ alignment: 0, apart: slice, whole: 1, zeroed: "yes", movable: null }))
      yield* fails("InvalidRequest", pool.allocate(4, { [field]: value }), field)
    for (const wrong of [stale, foreign, { ...slice }, null]) {
      yield* fails("InvalidHandle", pool.write(wrong, new Uint8Array(4)), "slice")
      yield* fails("InvalidHandle", pool.read([slice, wrong]), "slices")
      yield* fails("InvalidHandle", pool.allocate(4, { apart: [wrong] }), "apart")
      if (wrong !== stale) yield* fails("InvalidHandle", pool.free(wrong), "slice")
    }
    for (const [length, offset] of [
      [20, 0],
      [8, 12],
      [0, 20],
      [4, -4],
      [4, 0.5]
    ])
      yield* fails("InvalidRequest", pool.write(slice, new Uint8Array(length), offset))
    yield* fails("InvalidRequest", pool.write(slice, [1, 2, 3, 4]), "data")
    yield* fails("InvalidRequest", pool.read(slice), "slices")
    for (const [field, value] of Object.entries({ usage: 0, budget: -1, name: 1, trace: "file" }))
      yield* fails("InvalidRequest", open("storage", { [field]: value }), field)
    yield* pool.free(stale)
    same(yield* pool.statistics, before)
    sameBytes((yield* pool.read([slice]))[0], pattern(16, 1))
  },

  *"gives a slice at the limit of a binding, in a whole buffer no larger"({ limits, open }) {
    const pool = yield* open("uniform")
    const size = Math.min(limits.uniform.range, MiB)
    const slices = [yield* filled(pool, size, 1, { whole: true }), yield* filled(pool, size, 1)]
    check((yield* pool.buffers)[0].size <= limits.uniform.range, "all of it can be bound")
    for (const bytes of yield* pool.read(slices)) sameBytes(bytes, pattern(size, 1))
  },

  *"ends its slices when it closes before their scope does"({ open }) {
    const scope = yield* Scope.make()
    const pool = yield* Scope.extend(open("storage"), scope)
    const [slice] = [yield* filled(pool, KiB, 1), yield* filled(pool, KiB, 1, { whole: true })]
    yield* Scope.close(scope, Exit.void)
    for (const use of [pool.allocate(4), pool.write(slice, new Uint8Array(4)), pool.read([slice]), pool.compact])
      yield* fails("InvalidHandle", use)
    yield* pool.free(slice)
    const { pendingBytes, reservedBytes, usedBytes } = yield* pool.statistics
    same([pendingBytes, reservedBytes, usedBytes], [0, 0, 0])
  },

  *"serves many fibers at once, while it compacts"({ open, submit }) {
    const pool = yield* open("storage")
    const job = (at: number) =>
      Effect.gen(function* () {
        const slice = yield* filled(pool, 30 * KiB + at, at, { movable: true, zeroed: at % 2 === 0 })
        if (at % 8 === 0) yield* pool.compact
        sameBytes((yield* pool.read([slice]))[0], pattern(30 * KiB + at, at))
      }).pipe(Effect.scoped)
    yield* Effect.forEach([...Array(48).keys()], job, { concurrency: 16 })
    yield* submit
    yield* pool.trim
    same(yield* stat(pool, "reservedBytes"), 0)
  },

  "follows a model, with storage slices": model(1, "storage", 400),
  "follows a model, with closely packed slices": model(2, "vertex", 400)
}
