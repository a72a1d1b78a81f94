/** What becomes of empty blocks. The sizes of blocks are the policy's, so these tests hold only bounds. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Allocator, Block, Heap, Pool, Resource, Statistics, Transfer } from "heapwright/allocator"
import { copyable, noise, texture } from "./contents.js"
import { callsDuring, discrete, failure, frames, GiB, KiB, MiB, onAllocator, onDevice, oneType } from "./harness.js"

const roomy = { profile: oneType(16 * GiB) }
const reserved = Effect.map(Statistics.totals, (totals) => totals.reservedBytes)
const briefly = (size: number, count = 1, options = {}) =>
  Effect.scoped(Effect.replicateEffect(Allocator.allocate({ size, ...options }), count))

describe("things that grow in each frame", () => {
  const sizeIn = (frame) => (65 + frame) * MiB
  const buffer = (frame) => Resource.createBuffer({ size: sizeIn(frame), usage: copyable })
  const target = (frame) => Resource.createImage({ ...texture, width: 1280 + 16 * frame, height: 720 + 9 * frame })

  it.effect.each([
    (frame) => Effect.all([buffer(frame)]),
    (frame) => Effect.all([buffer(frame), buffer(frame)]),
    (frame) => Effect.replicateEffect(target(frame), 5),
    (frame) => Allocator.allocateAll([1, 2, 3].map((share) => ({ size: Math.floor(sizeIn(frame) / share) }))),
    (frame, pool) => Effect.all([Allocator.allocate({ size: sizeIn(frame), pool })]),
    (frame) => Effect.all([Allocator.allocate({ size: sizeIn(frame), mapped: frame % 2 === 0 })])
  ])("leave no trail of empty blocks, case %#", (make) =>
    onAllocator(roomy, function* (sim) {
      const pool = yield* Pool.make({ memoryTypeIndex: 0 })
      let [old, peakLive] = [[], 0]
      for (let frame = 0; frame < 100; frame++, yield* Allocator.nextFrame) {
        const next = yield* make(frame, pool)
        peakLive = (yield* Statistics.totals).usedBytes
        for (const each of old) yield* Allocator.free(each.allocation ?? each)
        old = next
      }
      expect((yield* sim.counters).peakBytes).toBeLessThan(1.5 * peakLive)
    })
  )
})

describe("an empty block", () => {
  it.effect.each([
    { size: MiB },
    { size: 99 * MiB },
    { size: KiB, mapped: true },
    { size: MiB, kind: "optimal-image" }
  ])("serves any request that fits: %j", (request) =>
    onAllocator(roomy, function* (sim) {
      yield* briefly(100 * MiB)
      expect(yield* callsDuring(sim, "allocateMemory", Allocator.allocate(request))).toBe(0)
    })
  )

  it.effect.each([false, true])("goes back at the next frame when its heap is over budget (in a pool: %s)", (pooled) =>
    onAllocator(roomy, function* (sim) {
      const pool = pooled ? yield* Pool.make({ memoryTypeIndex: 0, blockSize: 16 * MiB, minBlocks: 2 }) : undefined
      yield* Effect.all([Allocator.nextFrame, briefly(4 * MiB, 200, { pool }), Allocator.nextFrame])
      expect(yield* reserved).toBeGreaterThanOrEqual(800 * MiB)
      yield* Effect.all([sim.setBudget(0, { budget: 100 * MiB }), Allocator.nextFrame])
      expect((yield* Heap.status)[0].usageBytes).toBeLessThanOrEqual(100 * MiB)
      yield* Effect.all([sim.setBudget(0, { budget: 1 }), Allocator.nextFrame])
      expect(yield* reserved).toBe(pooled ? 32 * MiB : 0)
    })
  )

  it.effect("stays, over budget too, once every frame has proved to need it", () =>
    onAllocator(roomy, function* (sim) {
      yield* sim.setBudget(0, { budget: MiB })
      const steady = (count) => Effect.replicateEffect(Effect.zip(briefly(8 * MiB, 3), Allocator.nextFrame), count)
      yield* steady(5)
      expect(yield* callsDuring(sim, "allocateMemory", steady(50))).toBe(0)
    })
  )

  const hopeless = { size: 24 * MiB, memoryTypeBits: 1 }
  it.effect.each([
    Allocator.allocate({ size: 24 * MiB, usage: "gpu-only" }),
    Allocator.allocate(hopeless),
    Allocator.allocate({ ...hopeless, dedicated: true }),
    Allocator.allocate({ ...hopeless, size: 12 * MiB }),
    Allocator.allocateAll([hopeless]),
    Resource.createImage({ ...texture, width: 4096, height: 2048 }, { memoryTypeBits: 1 }),
    Pool.make({ memoryTypeIndex: 0, blockSize: 24 * MiB, minBlocks: 1 })
  ])("stays, as idle staging does, when its bytes could not help a request, case %#", (probe) =>
    onAllocator({ profile: discrete(), allocator: { heapLimits: { 0: 16 * MiB } } }, function* (sim) {
      const image = yield* Resource.createImage(texture, { dedicated: true })
      yield* Allocator.allocate({ size: 8 * MiB, memoryTypeBits: 1, dedicated: true })
      const frame = Effect.all([
        briefly(4096, 1, { usage: "gpu-only" }),
        Transfer.upload(image, noise(1024)),
        Effect.either(Effect.scoped(probe)),
        Allocator.nextFrame
      ])
      yield* Effect.replicateEffect(frame, 5)
      expect(yield* callsDuring(sim, "allocateMemory", Effect.replicateEffect(frame, 10))).toBe(0)
    })
  )
})

describe("periodic work", () => {
  it.effect.each([
    { size: 8 * MiB, count: 50, gap: 60 },
    { size: 8 * MiB, count: 50, gap: 300 },
    { size: 8 * MiB, count: 50, gap: 0 },
    { size: 300 * MiB, count: 1, gap: 0 },
    { size: 700 * MiB, count: 3, gap: 1000 },
    { size: 8 * MiB, count: 50, gap: 300, pooled: true }
  ])("makes no device call once it is warm: %j", ({ count, gap, pooled, size }) =>
    onAllocator(roomy, function* (sim) {
      const pool = pooled ? yield* Pool.make({ memoryTypeIndex: 0 }) : undefined
      const jobs = Effect.replicateEffect(Effect.zip(briefly(size, count, { pool }), frames(gap)), 3)
      yield* jobs
      expect(yield* callsDuring(sim, "allocateMemory", jobs)).toBe(0)
    })
  )
})

describe("the options for blocks", () => {
  it.effect.each([0, 1, 10, 1000])("keep an empty block for %i frames, however often it is missed", (keepEmptyFrames) =>
    onAllocator({ allocator: { keepEmptyFrames } }, function* () {
      for (let job = 0; job < 3; job++) {
        yield* Effect.all([Allocator.nextFrame, briefly(MiB), frames(Math.max(keepEmptyFrames - 1, 0))])
        expect((yield* reserved) > 0).toBe(keepEmptyFrames > 0)
        yield* Allocator.nextFrame
        expect(yield* reserved).toBe(0)
      }
    })
  )

  it.effect("keep it with Infinity until its memory is needed", () =>
    onAllocator({ allocator: { keepEmptyFrames: Infinity } }, function* () {
      yield* Effect.all([briefly(600 * MiB), frames(5000)])
      expect(yield* reserved).toBeGreaterThanOrEqual(600 * MiB)
      yield* Allocator.allocate({ size: GiB, dedicated: true })
    })
  )

  it.effect.each([
    { minBlockSize: 64 * KiB, maxBlockSize: 256 * KiB },
    { minBlockSize: 32 * MiB },
    { minBlockSize: 128 * MiB },
    { maxBlockSize: MiB },
    { minBlockSize: 3 * MiB, maxBlockSize: 3 * MiB }
  ])("bound every block that requests share: %j", (allocator) =>
    Effect.forEach([1000, 37 * KiB, 150 * KiB], (size) =>
      onAllocator({ ...roomy, allocator }, function* () {
        yield* Effect.replicateEffect(Allocator.allocate({ size }), 300)
        const sizes = (yield* Block.list).map((block) => block.size)
        expect(Math.min(...sizes)).toBeGreaterThanOrEqual(allocator.minBlockSize ?? 0)
        expect(Math.max(...sizes)).toBeLessThanOrEqual(allocator.maxBlockSize ?? Infinity)
      })
    )
  )

  it.effect("refuse no request: one above the largest, or one with less room than the smallest", () =>
    onAllocator(
      { profile: oneType(12 * MiB), allocator: { minBlockSize: 8 * MiB, maxBlockSize: 8 * MiB } },
      function* () {
        for (const size of [11 * MiB, MiB]) yield* Allocator.allocate({ size })
      }
    )
  )

  it.effect.each([
    ["minBlockSize", { minBlockSize: 0 }],
    ["maxBlockSize", { maxBlockSize: 1.5 }],
    ["minBlockSize", { minBlockSize: 2 * MiB, maxBlockSize: MiB }],
    ["keepEmptyFrames", { keepEmptyFrames: -1 }],
    ["keepEmptyFrames", { keepEmptyFrames: NaN }]
  ])("are checked: %j", ([field, options]) =>
    onDevice({}, function* () {
      expect((yield* failure("InvalidRequest", Layer.build(Allocator.layer(options)))).field).toBe(field)
    })
  )
})
