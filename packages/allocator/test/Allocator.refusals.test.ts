/** A driver that says no long before its heap is full, because other programs share it. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Allocator, Block, Defragmentation, Mapping, Pool, Resource, Transfer } from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import { callsDuring, discrete, failure, frames, GiB, KiB, MiB, onAllocator, oneType } from "./harness.js"

const squeezed = (room: number) => ({ profile: discrete(), device: { heapRoom: { 0: room } } })
const small = { size: 64 * KiB, usage: "gpu-only" } as const

/** Each takes memory that would rather be the device's, and gives one of its allocations. */
const ways = Object.entries({
  allocations: Allocator.allocate(small),
  batches: Effect.map(Allocator.allocateAll([small, small, small]), ([first]) => first),
  waits: Allocator.allocateOrWait(small),
  buffers: Effect.map(Resource.createBuffer({ size: 64 * KiB, usage: 0x20 }), ({ allocation }) => allocation),
  images: Effect.map(Resource.createImage(texture), ({ allocation }) => allocation),
  "large requests": Allocator.allocate({ size: 70 * MiB, usage: "gpu-only" })
})

describe.each(ways)("a steady program of %s, on a heap with no room,", (_, take) => {
  const frame = Effect.zipLeft(Effect.scoped(Effect.replicateEffect(take, 3)), Allocator.nextFrame)

  it.effect("asks at most ten times in a hundred frames, and is back within 300 frames of there being room", () =>
    onAllocator(squeezed(0), function* (sim) {
      yield* Effect.replicateEffect(frame, 10)
      expect(yield* callsDuring(sim, "allocateMemory", Effect.replicateEffect(frame, 100))).toBeLessThanOrEqual(10)
      expect((yield* frame).map((each) => each.memoryTypeIndex)).not.toContain(0)
      yield* DeviceSim.setRoom(0, undefined)
      let count = 0
      while ((yield* frame).some((each) => each.memoryTypeIndex !== 0)) expect(++count).toBeLessThan(300)
    })
  )
})

describe("a refusal", () => {
  it.effect("is forgotten in time by a program that counts no frames, however long it lasted", () =>
    onAllocator(squeezed(0), function* (sim) {
      const allocator = yield* Allocator.Allocator
      const typeOfNext = () => {
        const { right } = allocator.unsafeAllocate(small)
        allocator.unsafeFree(right)
        return right.memoryTypeIndex
      }
      for (let count = 0; count < 10_000; count++) typeOfNext()
      expect((yield* sim.counters).allocateCalls).toBeLessThan(100)
      yield* DeviceSim.setRoom(0, undefined)
      expect(Array.from({ length: 2000 }, typeOfNext).at(-1)).toBe(0)
    })
  )

  it.effect.each([
    Allocator.allocate({ size: MiB, memoryTypeBits: 1 }),
    Allocator.allocate({ size: MiB, memoryTypeBits: 1, dedicated: true }),
    Allocator.allocateAll([small, { size: MiB, memoryTypeBits: 1 }]),
    Resource.createImage(texture, { memoryTypeBits: 1 }),
    Pool.make({ memoryTypeIndex: 0, blockSize: MiB, minBlocks: 1 }),
    Effect.flatMap(Pool.make({ memoryTypeIndex: 0 }), (pool) => Allocator.allocate({ size: 1, pool })),
    Block.allocate({ memoryTypeIndex: 0, size: MiB })
  ])("fails no request on its memory alone, case %#", (take) =>
    onAllocator(squeezed(0), function* () {
      expect((yield* failure("OutOfDeviceMemory", take)).attempts[0].obstacle).toBe("device")
      yield* DeviceSim.setRoom(0, undefined)
      yield* take
    })
  )

  it.effect("of a large size does not keep small requests from their best type", () =>
    onAllocator(squeezed(32 * MiB), function* () {
      expect((yield* Allocator.allocate({ size: 100 * MiB, usage: "gpu-only" })).memoryTypeIndex).not.toBe(0)
      expect((yield* Allocator.allocate(small)).memoryTypeIndex).toBe(0)
    })
  )

  it.effect.each([
    ["coherent", { usage: "cpu-only" }],
    ["non-coherent, mapped", { usage: "gpu-to-cpu", memoryTypeBits: 0b100, mapped: true }],
    ["a pool's", undefined]
  ])("gives small requests no memory object each, case %#", ([, options]) =>
    onAllocator({ profile: discrete(), device: { heapRoom: { 1: 1200 * KiB } } }, function* (sim) {
      const request = { size: 256, ...(options ?? { pool: yield* Pool.make({ memoryTypeIndex: 1 }) }) }
      yield* Effect.replicateEffect(Allocator.allocate(request), 4500)
      expect((yield* sim.live).memory.length).toBeLessThan(20)
    })
  )

  it.effect.each(["upload", "download"])("of staging memory is not tried again for each piece of one %s", (direction) =>
    onAllocator({ profile: discrete(), device: { heapRoom: { 1: 100 * KiB } } }, function* (sim) {
      const data = noise(3 * MiB)
      const target = yield* Resource.createBuffer({ size: data.length, usage: copyable })
      yield* sim.write(target.allocation, data)
      const transfer = direction === "upload" ? Transfer.upload(target, data) : Transfer.download(target)
      expect(yield* callsDuring(sim, "allocateMemory", transfer)).toBeLessThanOrEqual(36)
      expectBytes(yield* Transfer.download(target), data)
    })
  )

  const cached = { memoryTypeBits: 1, canBecomeLost: true, canMakeOtherLost: true } as const
  it.effect.each([
    () => Allocator.allocate({ size: 20 * MiB, ...cached }),
    (index) => Allocator.allocate({ size: (4 + 2 * index) * MiB, ...cached }),
    () => Allocator.allocate({ size: 20 * MiB, dedicated: true, ...cached }),
    () => Allocator.allocateAll([1, 2].map(() => ({ size: 10 * MiB, ...cached }))),
    () => Resource.createImage({ ...texture, width: 2048, height: 2048 }, cached),
    (_, pool) => Allocator.allocate({ size: 20 * MiB, pool, ...cached })
  ])("leads to eviction as a full heap does, case %#", (load) =>
    onAllocator(squeezed(100 * MiB), function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0 })
      for (let index = 0; index < 20; index++) yield* Effect.zipRight(load(index, pool), frames(4))
    })
  )
})

describe("a small mappable heap of the device", () => {
  const withBar = (hostBytes: number) => ({
    ...oneType(),
    deviceType: "discrete" as const,
    memoryHeaps: [
      { size: 8 * GiB, flags: 1 },
      { size: 256 * MiB, flags: 1 },
      { size: hostBytes, flags: 0 }
    ],
    memoryTypes: [1, 7, 14].map((propertyFlags, heapIndex) => ({ propertyFlags, heapIndex }))
  })
  const staging = { size: 4 * MiB, usage: 1 }
  const options = { usage: "auto-prefer-host", hostAccess: "sequential-write" } as const

  it.effect.each([
    Allocator.allocate({ size: 4 * MiB, usage: "cpu-only" }),
    Allocator.allocate({ size: 4 * MiB, usage: "cpu-only", dedicated: true }),
    Allocator.allocate({ size: 3 * MiB + 1, requiredFlags: 2, mapped: true }),
    Allocator.allocateAll([1, 2].map((count) => ({ size: count * MiB, usage: "cpu-only" }))),
    Resource.createBuffer(staging, options)
  ])("is left at least half free by requests that do not ask for it, case %#", (take) =>
    onAllocator({ profile: withBar(16 * GiB) }, function* () {
      yield* Effect.replicateEffect(take, 100)
      expect((yield* Allocator.allocate({ size: 128 * MiB, requiredFlags: 7 })).memoryTypeIndex).toBe(1)
      expect(yield* Resource.findMemoryTypeIndex(staging, options)).toBe(1)
    })
  )

  it.effect("serves them in full when nothing else can", () =>
    onAllocator({ profile: withBar(GiB), device: { heapRoom: { 2: 0 } } }, function* () {
      yield* Effect.replicateEffect(Allocator.allocate({ size: 4 * MiB, usage: "cpu-only" }), 60)
    })
  )
})

describe("defragmentation with rehome", () => {
  const spill = Effect.gen(function* () {
    const buffer = yield* Resource.createBuffer({ size: 4096, usage: copyable | 0x80 }, { movable: true })
    const image = yield* Resource.createImage(texture, { movable: true })
    const fixed = yield* Resource.createBuffer({ size: 4096, usage: 0x80 })
    const raw = yield* Allocator.allocate({ size: 100, usage: "gpu-only", movable: true })
    yield* Transfer.uploadAll([
      { target: buffer, data: noise(4096) },
      { target: image, data: noise(1024, 2) }
    ])
    yield* Mapping.write(raw, noise(100, 3))
    const atHome = () =>
      [buffer.allocation, image.allocation, raw, fixed.allocation].map((each) => each.memoryTypeIndex === 0)
    return { atHome, buffer, image, raw }
  })

  it.effect("brings home what is movable, with its contents, and only when asked", () =>
    onAllocator(squeezed(0), function* (sim) {
      const { atHome, buffer, image, raw } = yield* spill
      yield* DeviceSim.setRoom(0, undefined)
      yield* Defragmentation.run()
      expect(atHome()).toEqual([false, false, false, false])
      yield* Defragmentation.run({ rehome: true })
      expect(atHome()).toEqual([true, true, true, false])
      expectBytes(yield* Transfer.download(buffer), noise(4096))
      expectBytes(yield* Transfer.download(image), noise(1024, 2))
      expectBytes(yield* sim.read(raw), noise(100, 3))
      expect(raw).toMatchObject({ mappable: false, propertyFlags: 1 })
    })
  )

  it.effect("ends quietly while the better heap has no room, or no budget", () =>
    onAllocator(squeezed(0), function* (sim) {
      const { atHome } = yield* spill
      yield* Defragmentation.run({ rehome: true })
      yield* Effect.all([DeviceSim.setRoom(0, undefined), sim.setBudget(0, { budget: MiB, usage: MiB })])
      yield* Defragmentation.run({ rehome: true })
      expect(atHome()).not.toContain(true)
    })
  )

  it.effect("leaves in mappable memory what has a persistent view", () =>
    onAllocator(squeezed(0), function* () {
      const { view } = yield* Allocator.allocate({ size: 100, usage: "gpu-only", movable: true, mapped: true })
      yield* view.write(noise(100))
      yield* DeviceSim.setRoom(0, undefined)
      yield* Defragmentation.run({ rehome: true })
      expectBytes(yield* view.read(), noise(100))
    })
  )
})
