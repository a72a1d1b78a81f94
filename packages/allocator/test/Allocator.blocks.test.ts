import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { Allocator, Block, Pool, Statistics } from "heapwright/allocator"
import {
  callsOf,
  discrete,
  failure,
  frames,
  GiB,
  KiB,
  MiB,
  onAllocator,
  oneType,
  randomFrom,
  type Sim
} from "./harness.js"

const asked = (sim: Sim) => Effect.map(callsOf(sim, "allocateMemory"), (calls) => calls.map(({ args }) => args[0]))

describe("growth", () => {
  it.effect("reserves nothing until asked, then starts small and grows with what is reserved", () =>
    onAllocator({ profile: oneType(16 * GiB) }, function* (sim) {
      expect(yield* sim.callCount).toBe(0)
      yield* Effect.replicateEffect(Allocator.allocate({ size: MiB }), 4096)
      const sizes = (yield* asked(sim)).map(({ size }) => size)
      expect(sizes[0]).toBeLessThanOrEqual(32 * MiB)
      expect(sizes.at(-1)).toBeGreaterThan(sizes[0]!)
      expect(sizes.length).toBeLessThan(256)
      expect((yield* sim.counters).liveBytes).toBeLessThan(1.125 * 4 * GiB)
    })
  )

  it.effect("can fill a heap to its last byte", () =>
    onAllocator({ profile: oneType(100 * MiB) }, function* (sim) {
      yield* Effect.replicateEffect(Allocator.allocate({ size: 64 * KiB }), 1600)
      const before = yield* sim.callCount
      const error = yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1 }))
      expect(error.attempts).toMatchObject([{ obstacle: "heap-full", usedBytes: 100 * MiB, largestFreeBytes: 0 }])
      expect(yield* sim.callCount).toBe(before)
    })
  )

  it.effect("gives a large request, and one that asks, memory of exactly its size", () =>
    onAllocator({ profile: oneType(8 * GiB) }, function* (sim) {
      const made = yield* Allocator.allocateAll([{ size: GiB + 1 }, { size: 100, dedicated: true }, { size: 100 }])
      expect(made.map(({ dedicated }) => dedicated)).toEqual([true, true, false])
      expect((yield* asked(sim)).slice(0, 2)).toMatchObject([{ size: GiB + 1 }, { size: 100 }])
      yield* Allocator.free(made[1])
      expect((yield* callsOf(sim, "freeMemory")).map(({ args }) => args[0])).toEqual([made[1].memory])
    })
  )

  it.effect("neverAllocate uses existing blocks only", () =>
    onAllocator({}, function* (sim) {
      const error = yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1, neverAllocate: true }))
      expect(error.message).toContain("neverAllocate")
      const { memory } = yield* Allocator.allocate({ size: 1 })
      expect((yield* Allocator.allocate({ size: 1, neverAllocate: true })).memory).toBe(memory)
      expect((yield* Allocator.allocate({ size: 1, neverAllocate: true, dedicated: "preferred" })).memory).toBe(memory)
      expect(yield* sim.callCount).toBe(1)
    })
  )
})

describe("a device that refuses", () => {
  it.effect("is asked for a smaller block, then the exact size, then the next best type", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      yield* sim.failCall({ call: "allocateMemory", times: Infinity })
      const error = yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1000, usage: "gpu-only" }))
      expect(error.attempts).toMatchObject(
        [0, 1, 2].map((memoryTypeIndex) => ({ memoryTypeIndex, obstacle: "device" }))
      )
      const ladder = yield* asked(sim)
      const types = ladder.map(({ memoryTypeIndex }) => memoryTypeIndex)
      expect(types).toEqual(types.toSorted())
      for (const type of [0, 1, 2]) {
        const sizes = ladder.filter(({ memoryTypeIndex }) => memoryTypeIndex === type).map(({ size }) => size)
        expect(sizes.length).toBeGreaterThan(2)
        expect(sizes).toEqual([...new Set(sizes)].sort((a, b) => b - a))
        expect(sizes.at(-1)).toBe(1000)
      }
      for (const [times, rung] of ladder.entries()) {
        yield* sim.clearFaults
        if (times > 0) yield* sim.failCall({ call: "allocateMemory", times })
        const allocation = yield* Allocator.allocate({ size: 1000, usage: "gpu-only" })
        expect(yield* Block.list).toMatchObject([{ size: rung.size, memoryTypeIndex: rung.memoryTypeIndex }])
        yield* Allocator.free(allocation)
        yield* Block.trim
      }
    })
  )

  it.effect("goes back to the best type once it has room again", () =>
    onAllocator({ profile: discrete(MiB) }, function* () {
      const first = yield* Allocator.allocate({ size: MiB, usage: "gpu-only" })
      expect((yield* Allocator.allocate({ size: KiB, usage: "gpu-only" })).memoryTypeIndex).toBe(1)
      yield* Allocator.free(first)
      expect((yield* Allocator.allocate({ size: KiB, usage: "gpu-only" })).memoryTypeIndex).toBe(0)
    })
  )

  it.effect.each([
    ["OutOfHostMemory", "OutOfHostMemory"],
    ["TooManyObjects", "TooManyObjects"],
    ["Unknown", "DriverError"],
    ["ValidationFailed", "DriverError"]
  ] as const)("has its result reported, with nothing changed: %j", ([result, tag]) =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const before = yield* Statistics.totals
      yield* sim.failCall({ call: "allocateMemory", failure: result, times: Infinity })
      yield* failure(tag, Allocator.allocate({ size: 1 }))
      expect(yield* Statistics.totals).toEqual(before)
    })
  )

  it.effect("lets a request that only prefers dedicated memory share a block", () =>
    onAllocator({}, function* (sim) {
      const { memory } = yield* Allocator.allocate({ size: 1 })
      yield* sim.failCall({ call: "allocateMemory", times: Infinity })
      expect(yield* Allocator.allocate({ size: 1, dedicated: "preferred" })).toMatchObject({ memory, dedicated: false })
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1, dedicated: true }))
    })
  )
})

describe("the device's limits", () => {
  it.effect("honours a preference for dedicated memory when the count is 0xFFFFFFFF", () =>
    onAllocator({ profile: oneType(GiB, { maxMemoryAllocationCount: 0xffffffff }) }, function* () {
      expect((yield* Allocator.allocate({ size: 256, dedicated: "preferred" })).dedicated).toBe(true)
    })
  )

  it.effect("fails the fifth of four memory objects without asking the device", () =>
    onAllocator({ profile: discrete(GiB, GiB, { maxMemoryAllocationCount: 4 }) }, function* (sim) {
      const dedicated = Allocator.allocate({ size: 256, dedicated: true })
      const [first] = yield* Effect.replicateEffect(dedicated, 4)
      expect(yield* failure("TooManyObjects", dedicated)).toMatchObject({ count: 4, limit: 4 })
      expect((yield* sim.counters).allocateCalls).toBe(4)
      yield* Allocator.free(first!)
      yield* dedicated
    })
  )

  it.effect("does not spend the last memory objects on preferences", () =>
    onAllocator({ profile: oneType(GiB, { maxMemoryAllocationCount: 8 }) }, function* () {
      yield* Effect.replicateEffect(Allocator.allocate({ size: 256, dedicated: "preferred" }), 100)
      expect((yield* Statistics.totals).allocationCount).toBe(100)
    })
  )

  it.effect("never asks for more than the largest allocation or the heap", () =>
    onAllocator({ profile: oneType(GiB, { maxMemoryAllocationSize: 100_000 }) }, function* (sim) {
      yield* Allocator.allocate({ size: 1 })
      yield* Allocator.allocate({ size: 100_000 })
      for (const size of [100_001, GiB + 1, Number.MAX_SAFE_INTEGER]) {
        const error = yield* failure("OutOfDeviceMemory", Allocator.allocate({ size }))
        expect(error).toMatchObject({ requestedBytes: size, attempts: [{ obstacle: "too-large" }] })
      }
      expect(Math.max(...(yield* asked(sim)).map(({ size }) => size))).toBe(100_000)
    })
  )

  it.effect("says how much was asked for, used, and free in one piece", () =>
    onAllocator({ profile: oneType(MiB) }, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 4096, maxBlocks: 1 })
      const four = yield* Effect.replicateEffect(Allocator.allocate({ size: 1024, pool }), 4)
      yield* Effect.forEach([four[0]!, four[2]!], Allocator.free)
      expect(yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 2048, pool }))).toMatchObject({
        requestedBytes: 2048,
        attempts: [{ capacityBytes: MiB, reservedBytes: 4096, usedBytes: 2048, largestFreeBytes: 1024 }]
      })
    })
  )
})

describe("empty blocks", () => {
  const random = randomFrom(7)
  const mixed = Array.from({ length: 300 }, (): Allocator.Request => {
    const usage = (["gpu-only", "cpu-only", "gpu-to-cpu"] as const)[random(3)]
    return { size: 1 + random(2 ** (8 + random(16))), alignment: 256, usage, mapped: random(2) === 0 }
  })

  it.effect.each([
    { name: "one small buffer", requests: [{ size: 256 }] },
    { name: "a mapped buffer", requests: [{ size: 256, usage: "cpu-only" as const, mapped: true }] },
    { name: "large buffers", requests: [{ size: 300 * MiB }, { size: 300 * MiB }, { size: 100 * MiB }] },
    { name: "rising sizes", requests: Array.from({ length: 28 }, (_, power) => ({ size: 2 ** power })) },
    { name: "300 mixed buffers", requests: mixed }
  ])("stay, so that steady frames of $name make no device call", ({ requests }) =>
    onAllocator({ profile: discrete(8 * GiB, 8 * GiB) }, function* (sim) {
      const { unsafeAllocate, unsafeFree, unsafeNextFrame } = yield* Allocator.Allocator
      const run = (count: number) => {
        for (let frame = 0; frame < count; frame++) {
          requests.map((request: Allocator.Request) => Either.getOrThrow(unsafeAllocate(request))).forEach(unsafeFree)
          unsafeNextFrame()
        }
      }
      run(5)
      const warm = (yield* sim.counters).allocateCalls
      // Long enough for any block that only the first frames needed to go back.
      run(300)
      expect((yield* sim.counters).allocateCalls).toBe(warm)
      yield* sim.clearCalls
      run(300)
      expect(yield* sim.calls).toEqual([])
    })
  )

  it.effect("stay for a loop that counts no frames", () =>
    onAllocator({}, function* (sim) {
      yield* Effect.repeatN(Effect.scoped(Allocator.allocate({ size: MiB })), 100)
      expect(yield* sim.callCount).toBe(1)
    })
  )

  it.effect("go back once they have been idle for long, while one that was filled again stays", () =>
    onAllocator({ profile: discrete() }, function* () {
      yield* Effect.scoped(Allocator.allocateAll([1, 2].map((memoryTypeBits) => ({ size: 1, memoryTypeBits }))))
      const kept = yield* Allocator.allocate({ size: 1, memoryTypeBits: 2 })
      yield* frames(1000)
      expect(yield* Block.list).toMatchObject([{ memory: kept.memory }])
    })
  )

  it.effect("leave no trail behind a buffer that keeps growing", () =>
    onAllocator({ profile: oneType(64 * GiB) }, function* (sim) {
      for (let size = MiB; size <= 400 * MiB; size += MiB) yield* Effect.scoped(Allocator.allocate({ size }))
      expect((yield* sim.counters).peakBytes).toBeLessThanOrEqual(800 * MiB)
    })
  )

  it.effect("go back before a request fails for bytes, whichever type or pool holds them", () =>
    onAllocator({ profile: discrete(GiB, 64 * MiB) }, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 1, blockSize: MiB })
      yield* Effect.scoped(
        Allocator.allocateAll([
          { size: 1, memoryTypeBits: 0b010 },
          { size: 1, pool }
        ])
      )
      yield* Allocator.allocate({ size: 64 * MiB, memoryTypeBits: 0b100 })
      expect(yield* Block.list).toMatchObject([{ size: 64 * MiB }])
    })
  )

  it.effect("go back before a request fails for the count, from any heap", () =>
    onAllocator({ profile: discrete(GiB, GiB, { maxMemoryAllocationCount: 1 }) }, function* () {
      yield* Effect.scoped(Allocator.allocate({ size: 1, memoryTypeBits: 1 }))
      expect((yield* Allocator.allocate({ size: 1, memoryTypeBits: 2 })).memoryTypeIndex).toBe(1)
    })
  )

  it.effect("go back before a refusal by the device is final", () =>
    onAllocator({}, function* (sim) {
      yield* Effect.scoped(Allocator.allocate({ size: 1 }))
      yield* sim.failCall({ call: "allocateMemory" })
      yield* Allocator.allocate({ size: 100, dedicated: true })
      expect((yield* sim.counters).liveBytes).toBe(100)
    })
  )
})

describe("allocateAll", () => {
  it.effect("fails five quarters of a one-block pool with every count as it was, and takes four", () =>
    onAllocator({}, function* (sim) {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: MiB, maxBlocks: 1 })
      const quarters = (length: number) => Array.from({ length }, () => ({ size: 256 * KiB, pool }))
      const before = yield* Statistics.detailed
      yield* failure("OutOfDeviceMemory", Allocator.allocateAll(quarters(5)))
      expect(yield* Statistics.detailed).toEqual(before)
      expect((yield* sim.counters).liveBytes).toBe(0)
      const four = yield* Allocator.allocateAll(quarters(4))
      expect(four.map(({ offset }) => offset / KiB).sort((a, b) => a - b)).toEqual([0, 256, 512, 768])
    })
  )

  it.effect("undoes the others when the last cannot be mapped", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      yield* Allocator.allocate({ size: 1, usage: "gpu-only" })
      const before = yield* Block.list
      yield* sim.failCall({ call: "mapMemory", times: Infinity })
      const batch = Allocator.allocateAll([
        { size: 1, usage: "gpu-only" },
        { size: 1, dedicated: true },
        { size: 1, usage: "cpu-only", mapped: true }
      ])
      yield* failure("MemoryMapFailed", batch)
      expect(yield* Block.list).toEqual(before)
    })
  )

  it.effect("answers in the order asked, takes an empty batch, and frees all with the scope", () =>
    onAllocator({}, function* () {
      expect(yield* Allocator.allocateAll([])).toEqual([])
      const made = yield* Effect.scoped(Allocator.allocateAll([{ size: 3 }, { size: 1 }, { size: 2 }]))
      expect(made.map(({ size }) => size)).toEqual([3, 1, 2])
      expect((yield* Statistics.totals).allocationCount).toBe(0)
    })
  )
})
