import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { type Allocation, Allocator, Block, Mapping, Pool, Statistics } from "heapwright/allocator"
import {
  books,
  bytes,
  discrete,
  failure,
  frames,
  GiB,
  KiB,
  MiB,
  neighbours,
  nonCoherent,
  onAllocator,
  oneType,
  randomFrom,
  untyped
} from "./harness.js"

describe("a pool", () => {
  it.effect("reserves its least blocks at once and keeps them, and grows only to its most", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const pool = yield* Pool.make({ memoryTypeIndex: 1, blockSize: MiB, minBlocks: 2, maxBlocks: 3, name: "p" })
      expect(pool).toMatchObject({ name: "p", algorithm: "general", blockSize: MiB, minBlocks: 2, maxBlocks: 3 })
      const two = Array(2).fill({ size: MiB, memoryTypeIndex: 1 })
      expect((yield* sim.live).memory).toMatchObject(two)
      const all = yield* Effect.replicateEffect(Allocator.allocate({ size: MiB, pool }), 3)
      const error = yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1, pool }))
      expect(error.attempts).toMatchObject([{ obstacle: "pool-full" }])
      yield* Effect.andThen(Effect.forEach(all, Allocator.free), frames(1000))
      expect((yield* sim.live).memory).toMatchObject(two)
    })
  )

  it.effect("uses its holes when growth is forbidden: plainly, with neverAllocate, and with the budget used up", () =>
    onAllocator({}, function* (sim) {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: MiB, maxBlocks: 1 })
      const quarter = { size: 256 * KiB, pool }
      yield* Allocator.allocate(quarter)
      yield* Allocator.allocate(quarter)
      yield* Allocator.allocate({ ...quarter, neverAllocate: true })
      yield* sim.setBudget(0, { budget: 1 })
      yield* Allocator.allocate({ ...quarter, withinBudget: true })
      expect(yield* sim.callCount).toBe(1)
      expect(yield* Block.list).toMatchObject([{ usedBytes: MiB }])
    })
  )

  it.effect("takes no memory outside itself, and lends none", () =>
    onAllocator({ profile: discrete() }, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: KiB })
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1, pool, neverAllocate: true }))
      const inside = yield* Allocator.allocate({ size: 1, pool, dedicated: "preferred" })
      expect(inside.dedicated).toBe(false)
      expect((yield* Allocator.allocate({ size: 1 })).memory).not.toBe(inside.memory)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: KiB + 1, pool }))
      yield* failure("FeatureNotPresent", Allocator.allocate({ size: 1, pool, usage: "cpu-only" }))
      yield* failure("FeatureNotPresent", Allocator.allocate({ size: 1, pool, memoryTypeBits: 0b110 }))
    })
  )

  it.effect("without a block size holds a request of any size", () =>
    onAllocator({}, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0 })
      yield* Allocator.allocate({ size: 900 * MiB, pool })
      expect(yield* Block.list).toMatchObject([{ pool, usedBytes: 900 * MiB }])
    })
  )

  it.effect("gives its priority to its blocks", () =>
    onAllocator({}, function* (sim) {
      yield* Pool.make({ memoryTypeIndex: 0, blockSize: 1, minBlocks: 1, priority: 0.9 })
      expect((yield* sim.live).memory).toMatchObject([{ priority: 0.9 }])
    })
  )

  it.effect("frees what is in it when its scope closes, and is stale from then on", () =>
    onAllocator({}, function* (sim) {
      const scope = yield* Scope.make()
      const pool = yield* Scope.extend(Pool.make({ memoryTypeIndex: 0, blockSize: KiB, minBlocks: 2 }), scope)
      const allocation = yield* Allocator.allocate({ size: 1, pool })
      yield* Scope.close(scope, Exit.void)
      expect((yield* sim.counters).liveBytes).toBe(0)
      expect((yield* Statistics.detailed).pools).toEqual([])
      yield* failure("InvalidHandle", Allocator.touch(allocation))
      expect((yield* failure("InvalidHandle", Allocator.allocate({ size: 1, pool }))).problem).toBe("stale")
      expect((yield* failure("InvalidHandle", Pool.reset(pool))).problem).toBe("stale")
    })
  )

  it.effect("leaves nothing when the device refuses one of its least blocks", () =>
    onAllocator({}, function* (sim) {
      yield* sim.failCall({ call: "allocateMemory", nth: 3, times: Infinity })
      yield* failure("OutOfDeviceMemory", Pool.make({ memoryTypeIndex: 0, blockSize: KiB, minBlocks: 3 }))
      expect((yield* sim.counters).liveBytes).toBe(0)
      expect((yield* Statistics.detailed).pools).toEqual([])
    })
  )

  it.effect("does not ask the device for least blocks that pass the heap or the count", () =>
    onAllocator({ profile: oneType(GiB, { maxMemoryAllocationCount: 100 }) }, function* (sim) {
      yield* failure("OutOfDeviceMemory", Pool.make({ memoryTypeIndex: 0, blockSize: 64 * MiB, minBlocks: 17 }))
      yield* failure("TooManyObjects", Pool.make({ memoryTypeIndex: 0, blockSize: 1, minBlocks: 101 }))
      expect(yield* sim.callCount).toBe(0)
    })
  )

  it.effect("names a bad option", () =>
    onAllocator({}, function* (sim) {
      const before = yield* books(sim)
      const cases: Array<[string, object]> = [
        ["memoryTypeIndex", { memoryTypeIndex: 1 }],
        ["memoryTypeIndex", { memoryTypeIndex: undefined }],
        ["algorithm", { algorithm: "buddy" }],
        ["blockSize", { blockSize: 0 }],
        ["blockSize", { blockSize: 1.5 }],
        ["blockSize", { blockSize: undefined, maxBlocks: 1 }],
        ["blockSize", { blockSize: undefined, algorithm: "linear" }],
        ["minBlocks", { minBlocks: -1 }],
        ["minBlocks", { minBlocks: 2, maxBlocks: 1 }],
        ["maxBlocks", { maxBlocks: 0 }],
        ["maxBlocks", { maxBlocks: 2, algorithm: "linear" }],
        ["priority", { priority: 2 }],
        ["name", { name: null }]
      ]
      for (const [field, options] of cases) {
        const error = yield* failure("InvalidRequest", Pool.make({ memoryTypeIndex: 0, blockSize: KiB, ...options }))
        expect(error.field).toBe(field)
      }
      yield* failure("InvalidRequest", Pool.make(untyped(null)))
      yield* failure("InvalidHandle", Pool.reset(untyped(null)))
      expect(yield* books(sim)).toEqual(before)
    })
  )

  it.effect.each(["general", "linear"] as const)(
    "that is %s frees all at once, and old handles stay harmless",
    (algorithm) =>
      onAllocator({ profile: nonCoherent() }, function* (sim) {
        const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: KiB, algorithm })
        for (const withView of [false, true]) {
          const old = yield* Effect.replicateEffect(Allocator.allocate({ size: 256, pool, mapped: true }), 4)
          const view = withView ? yield* Mapping.map(old[1]!, { access: "write" }) : old[1]!.view!
          yield* Effect.andThen(view.write(bytes(8)), Pool.reset(pool))
          const whole = yield* Allocator.allocate({ size: KiB, pool })
          yield* Effect.forEach(old, Allocator.free)
          yield* failure("ViewClosed", view.write(bytes(8)))
          expect(yield* Statistics.totals).toMatchObject({ allocationCount: 1, usedBytes: KiB })
          yield* Allocator.free(whole)
        }
        expect((yield* sim.counters).allocateCalls).toBe(1)
      })
  )
})

describe("a linear pool", () => {
  const linear = (blockSize: number) =>
    Effect.map(Pool.make({ memoryTypeIndex: 0, blockSize, algorithm: "linear" }), (pool) => ({
      pool,
      push: (size: number, alignment = 1) => Allocator.allocate({ size, alignment, pool }),
      pushTop: (size: number, alignment = 1) => Allocator.allocate({ size, alignment, pool, fromTop: true })
    }))

  it.effect("refuses oversized requests from either end, unchanged, and then takes its whole size", () =>
    onAllocator({}, function* (sim) {
      const { push, pushTop } = yield* linear(1000)
      const before = yield* books(sim)
      for (const end of [push, pushTop]) {
        for (const size of [1001, Number.MAX_SAFE_INTEGER]) yield* failure("OutOfDeviceMemory", end(size))
        expect(yield* books(sim)).toEqual(before)
        expect((yield* Effect.scoped(end(1000))).offset).toBe(0)
      }
    })
  )

  it.effect("is a stack: it reuses the top, and not a hole beneath it", () =>
    onAllocator({}, function* () {
      const { push } = yield* linear(1000)
      const [, b, c] = yield* Effect.all([push(100), push(100, 64), push(100)])
      expect([b.offset, c.offset]).toEqual([128, 228])
      yield* Allocator.free(b)
      const d = yield* push(10)
      expect(d.offset).toBe(328)
      yield* Effect.forEach([d, c], Allocator.free)
      expect((yield* push(10)).offset).toBe(100)
    })
  )

  it.effect("is a double stack whose ends meet", () =>
    onAllocator({}, function* () {
      const { push, pushTop } = yield* linear(1000)
      const made = yield* Effect.all([pushTop(100), push(300), pushTop(100, 64), push(468)])
      expect(made.map(({ offset }) => offset)).toEqual([900, 0, 768, 300])
      for (const end of [push, pushTop]) yield* failure("OutOfDeviceMemory", end(1))
      yield* Allocator.free(made[2])
      expect((yield* pushTop(132)).offset).toBe(768)
    })
  )

  it.effect("keeps the two stacks off each other's pages", () =>
    onAllocator({ profile: oneType(GiB, { bufferImageGranularity: 1024 }) }, function* () {
      const { pool, pushTop } = yield* linear(3072)
      const image = (size: number, fromTop: boolean) =>
        Allocator.allocate({ size, pool, fromTop, kind: "optimal-image" })
      yield* Effect.all([Allocator.allocate({ size: 1, pool }), pushTop(1)])
      yield* failure("OutOfDeviceMemory", image(1025, true))
      expect([(yield* image(24, true)).offset, (yield* image(1000, false)).offset]).toEqual([2024, 1024])
    })
  )

  it.effect("is a ring that places each range as a head and a tail would", () =>
    onAllocator({}, function* (sim) {
      const { push } = yield* linear(1000)
      const random = randomFrom(3)
      const queue: Array<Allocation.Allocation> = []
      const expected = (size: number) => {
        if (queue.length === 0) return 0
        const [tail, head] = [queue[0]!.offset, queue.at(-1)!.offset + queue.at(-1)!.size]
        if (head <= tail) return head + size <= tail ? head : undefined
        return head + size <= 1000 ? head : size <= tail ? 0 : undefined
      }
      for (let step = 0; step < 600; step++) {
        const size = 1 + random(250)
        while (expected(size) === undefined) {
          yield* failure("OutOfDeviceMemory", push(size))
          yield* Allocator.free(queue.shift()!)
        }
        const offset = expected(size)
        queue.push(yield* push(size))
        expect(queue.at(-1)!.offset).toBe(offset)
      }
      expect(yield* sim.callCount).toBe(1)
    })
  )

  it.effect("never overlaps however it is freed, and is whole again once empty", () =>
    onAllocator({}, function* () {
      const { push, pushTop } = yield* linear(4096)
      const random = randomFrom(11)
      const live: Array<Allocation.Allocation> = []
      for (let step = 0; step < 1500; step++) {
        const made = yield* Effect.option((random(3) === 0 ? pushTop : push)(1 + random(300), 2 ** random(6)))
        if (made._tag === "Some") live.push(made.value)
        else yield* Effect.forEach(live.splice(random(live.length), 3), Allocator.free)
        expect(neighbours(live).filter(([a, b]) => a.offset + a.size > b.offset)).toEqual([])
      }
      yield* Effect.forEach(live, Allocator.free)
      expect((yield* push(4096)).offset).toBe(0)
    })
  )
})

describe("an error", () => {
  it.effect("names the pool, with its block size or its type", () =>
    onAllocator({ profile: discrete() }, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: MiB, name: "meshes" })
      const tooLarge = yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 2 * MiB, pool }))
      expect(tooLarge.message).toContain('in the pool "meshes", whose blocks hold 1 MiB')
      const unsuited = yield* failure("FeatureNotPresent", Allocator.allocate({ size: 1, pool, usage: "cpu-only" }))
      expect(unsuited.message).toMatch(/pool "meshes".*\n.*type 0.*HOST_VISIBLE[^\n]*$/)
    })
  )
})

describe("the limits on pools", () => {
  const profile = oneType(2 ** 40, { maxMemoryAllocationCount: 2 ** 32 - 1 })

  it.effect("refuse more than 131,072 minimum blocks between them, before the device is asked", () =>
    onAllocator({ profile }, function* (sim) {
      const keeping = (minBlocks) => Pool.make({ memoryTypeIndex: 0, blockSize: 256, minBlocks })
      yield* keeping(2)
      for (const minBlocks of [64 << 20, 131_071]) {
        expect((yield* failure("InvalidRequest", keeping(minBlocks))).message).toMatch(/minBlocks.*131072/)
      }
      expect((yield* sim.counters).allocateCalls).toBe(2)
    })
  )

  it.effect("refuse more than 32,768 open ones, and count none that has closed", () =>
    onAllocator({ profile }, function* () {
      const open = Pool.make({ memoryTypeIndex: 0 })
      yield* Effect.replicateEffect(open, 32_767, { discard: true })
      const refused = yield* Effect.scoped(Effect.zipRight(open, failure("InvalidRequest", open)))
      expect(refused.message).toContain("32768")
      yield* open
    })
  )
})
