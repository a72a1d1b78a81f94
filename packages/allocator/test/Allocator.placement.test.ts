import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { type Allocation, Allocator, Block, Mapping, Pool, Statistics } from "heapwright/allocator"
import { HeapFlag, MemoryProperty, MemorySelection } from "heapwright/core"
import { Profiles } from "heapwright/device-sim"
import { bytes, discrete, failure, GiB, MiB, neighbours, onAllocator, oneType, randomFrom } from "./harness.js"

const oneBlock = (blockSize: number) => Pool.make({ memoryTypeIndex: 0, blockSize, maxBlocks: 1 })
const kinds = ["buffer", "linear-image", "optimal-image"] as const

describe("placement", () => {
  it.effect("refuses an optimal image when each page that it could use holds a buffer", () =>
    onAllocator({ profile: oneType(GiB, { bufferImageGranularity: 1024 }) }, function* () {
      const pool = yield* oneBlock(4096)
      const low = yield* Allocator.allocate({ size: 256, pool })
      const hole = yield* Allocator.allocate({ size: 1280, pool })
      const high = yield* Allocator.allocate({ size: 2560, pool })
      expect([low.offset, high.offset]).toEqual([0, 1536])
      yield* Allocator.free(hole)
      yield* failure(
        "OutOfDeviceMemory",
        Allocator.allocate({ size: 256, alignment: 256, kind: "optimal-image", pool })
      )
      expect((yield* Allocator.allocate({ size: 256, alignment: 256, pool })).offset).toBe(256)
    })
  )

  it.effect("lets buffers and linear images share a page", () =>
    onAllocator({ profile: oneType(GiB, { bufferImageGranularity: 1024 }) }, function* () {
      const pool = yield* oneBlock(1024)
      yield* Allocator.allocate({ size: 512, pool })
      expect((yield* Allocator.allocate({ size: 512, kind: "linear-image", pool })).offset).toBe(512)
    })
  )

  it.effect.each([
    [513, 513],
    [699_050, 664_908]
  ] as const)("takes what fits an empty block: %j", ([blockSize, size]) =>
    onAllocator({}, function* () {
      expect(yield* Allocator.allocate({ size, pool: yield* oneBlock(blockSize) })).toMatchObject({ offset: 0, size })
    })
  )

  it.effect("takes a whole block at offset 0, refuses one more byte, and takes it again after the free", () =>
    onAllocator({}, function* () {
      const pool = yield* oneBlock(1024)
      const first = yield* Allocator.allocate({ size: 1024, pool })
      expect(first.offset).toBe(0)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1, pool }))
      yield* Allocator.free(first)
      expect((yield* Allocator.allocate({ size: 1024, pool })).offset).toBe(0)
    })
  )

  it.effect("finds the one gap that fits once aligned, among hundreds of the same size that do not", () =>
    onAllocator({}, function* () {
      const pool = yield* oneBlock(512 * 64)
      const all = yield* Effect.replicateEffect(Allocator.allocate({ size: 64, pool }), 512)
      const holes = all.filter(
        ({ offset }) => offset === 16384 || (offset % 128 === 64 && Math.abs(offset - 16384) > 64)
      )
      yield* Effect.forEach(holes, Allocator.free)
      expect((yield* Allocator.allocate({ size: 64, alignment: 128, pool })).offset).toBe(16384)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 64, alignment: 128, pool }))
    })
  )

  it.effect("keeps sizes and offsets exact past 32 bits", () =>
    onAllocator({ profile: oneType(16 * GiB) }, function* (sim) {
      const pool = yield* oneBlock(8 * GiB)
      for (const size of [2 ** 31 - 1, 2 ** 31 + 1, 2 ** 32 - 1, 2 ** 32 + 1]) {
        yield* Effect.scoped(
          Effect.gen(function* () {
            expect(yield* Allocator.allocate({ size, pool })).toMatchObject({ offset: 0, size })
            const next = yield* Allocator.allocate({ size: GiB, alignment: 256, pool })
            expect(next.offset).toBe(Math.ceil(size / 256) * 256)
            yield* Mapping.write(next, bytes(16, size % 200), 8)
            const range = { memory: next.memory, offset: next.offset + 8, size: 16 }
            expect(yield* sim.read(range)).toEqual(bytes(16, size % 200))
          })
        )
      }
    })
  )

  it.effect("gives the same memory to allocations of one block, and starts them apart", () =>
    onAllocator({}, function* () {
      const a = yield* Allocator.allocate({ size: 100, name: "a" })
      const b = yield* Allocator.allocate({ size: 100, alignment: 256, kind: "linear-image" })
      expect(a).toMatchObject({ offset: 0, size: 100, name: "a", kind: "buffer", propertyFlags: 7, dedicated: false })
      expect(b).toMatchObject({ memory: a.memory, offset: 256, name: undefined, kind: "linear-image" })
    })
  )

  it.effect.each([
    [1, 1],
    [64, 1024],
    [256, 131_072],
    [4096, 2 ** 20],
    [48, 1000],
    [3, 7]
  ] as const)("respects alignment, and the atom and granularity %j", ([atom, granularity]) =>
    onAllocator(
      { profile: oneType(4 * GiB, { nonCoherentAtomSize: atom, bufferImageGranularity: granularity }, 0b1011) },
      function* (sim) {
        const random = randomFrom(atom)
        const { unsafeAllocate, unsafeFree } = yield* Allocator.Allocator
        const live: Array<Allocation.Allocation> = []
        for (let step = 0; step < 900; step++) {
          const alignment = 2 ** random(10)
          const made = Either.getOrThrow(unsafeAllocate({ size: 1 + random(3000), alignment, kind: kinds[random(3)] }))
          expect(made.offset % alignment).toBe(0)
          live.push(made)
          if (step % 3 === 2) unsafeFree(live.splice(random(live.length), 1)[0]!)
        }
        const pairs = neighbours(live)
        const share = (unit: number) =>
          pairs.filter(([a, b]) => Math.floor((a.offset + a.size - 1) / unit) >= Math.floor(b.offset / unit))
        expect(pairs.length).toBeGreaterThan(300)
        expect(share(atom)).toEqual([])
        expect(share(granularity).filter(([a, b]) => (a.kind === kinds[2]) !== (b.kind === kinds[2]))).toEqual([])
        const some = live.slice(0, 20)
        for (const made of some) yield* Mapping.write(made, bytes(made.size, made.size))
        for (const made of some) expect(yield* sim.read(made)).toEqual(bytes(made.size, made.size))
        live.forEach(unsafeFree)
      }
    )
  )
})

describe("choosing a type", () => {
  it.effect("serves a readback from a device whose only type is not cached", () =>
    onAllocator({}, function* () {
      expect((yield* Allocator.allocate({ size: 64, usage: "gpu-to-cpu" })).memoryTypeIndex).toBe(0)
      expect((yield* Allocator.allocate({ size: 64, usage: "auto", hostAccess: "random" })).memoryTypeIndex).toBe(0)
    })
  )

  it.effect("falls back to memory that cannot be mapped on an integrated device, and says so", () =>
    onAllocator(
      {
        profile: {
          deviceType: "integrated",
          memoryHeaps: [8 * GiB, 4 * GiB, 256 * MiB].map((size, index) => ({ size, flags: index === 1 ? 0 : 1 })),
          memoryTypes: [0b001, 0b110, 0b111].map((propertyFlags, heapIndex) => ({ propertyFlags, heapIndex }))
        }
      },
      function* () {
        const allocation = yield* Allocator.allocate({
          size: 512 * MiB,
          usage: "auto",
          hostAccess: "sequential-write",
          allowTransferInstead: true,
          memoryTypeBits: 0b101
        })
        expect(allocation.memoryTypeIndex).toBe(0)
        expect(Mapping.isMappable(allocation)).toBe(false)
      }
    )
  )

  it.effect("reaches each of 32 types by its bit, signed or not, on the first call and on later ones", () =>
    onAllocator(
      { profile: { ...oneType(), memoryTypes: Array(32).fill({ propertyFlags: 7, heapIndex: 0 }) } },
      function* () {
        for (let index = 0; index < 32; index++) {
          for (const memoryTypeBits of [2 ** index, 2 ** index, 1 << index]) {
            expect((yield* Allocator.allocate({ size: 16, memoryTypeBits })).memoryTypeIndex).toBe(index)
          }
        }
        const pool = yield* Pool.make({ memoryTypeIndex: 31 })
        expect((yield* Allocator.allocate({ size: 16, pool })).memoryTypeIndex).toBe(31)
        expect((yield* Block.allocate({ size: 16, memoryTypeIndex: 31 })).memoryTypeIndex).toBe(31)
      }
    )
  )

  it.effect("says why each type was rejected", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const error = yield* failure(
        "FeatureNotPresent",
        Allocator.allocate({ size: 1, usage: "cpu-only", memoryTypeBits: 0b101 })
      )
      expect(error.rejections.map((type) => type.memoryTypeIndex)).toEqual([0, 1, 2])
      expect(error.message).toContain("HOST_COHERENT")
      expect(yield* sim.callCount).toBe(0)
    })
  )

  it.effect.each(Object.values(Profiles.byId))("allocates from the type that selection names on $name", (profile) =>
    onAllocator({ profile }, function* () {
      for (const usage of [
        "unknown",
        "gpu-only",
        "cpu-only",
        "cpu-to-gpu",
        "gpu-to-cpu",
        "cpu-copy",
        "auto"
      ] as const) {
        const expected = yield* MemorySelection.findMemoryTypeIndex(profile, { usage })
        const both = yield* Effect.replicateEffect(Allocator.allocate({ size: 4096, usage }), 2)
        expect(both.map((allocation) => allocation.memoryTypeIndex)).toEqual([expected, expected])
      }
    })
  )
})

describe("odd devices", () => {
  it.effect("passes over a heap of size 0 without asking the device for it", () =>
    onAllocator({ profile: discrete(0) }, function* (sim) {
      expect((yield* Allocator.allocate({ size: 1, usage: "gpu-only" })).memoryTypeIndex).toBe(1)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1, memoryTypeBits: 1 }))
      yield* failure("OutOfDeviceMemory", Allocator.allocateOrWait({ size: 1, memoryTypeBits: 1 }))
      expect((yield* sim.counters).allocateCalls).toBe(1)
    })
  )

  it.effect.each([1, 1000, 65_537, MiB + 1])("hands out every byte of a heap of %i", (size) =>
    onAllocator({ profile: oneType(size) }, function* () {
      expect((yield* Allocator.allocate({ size })).offset).toBe(0)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1 }))
    })
  )

  it.effect("counts a heap of 2^53 - 1 to the byte", () =>
    onAllocator({ profile: oneType(Number.MAX_SAFE_INTEGER) }, function* () {
      yield* Effect.scoped(Allocator.allocate({ size: Number.MAX_SAFE_INTEGER }))
      yield* Allocator.allocate({ size: Number.MAX_SAFE_INTEGER - 1 })
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 2 }))
      yield* Allocator.allocate({ size: 1, alignment: 2 ** 52 })
      expect((yield* Statistics.totals).usedBytes).toBe(Number.MAX_SAFE_INTEGER)
    })
  )

  it.effect("places ranges to the last byte of a block of 2^53 - 1", () =>
    onAllocator({ profile: oneType(Number.MAX_SAFE_INTEGER) }, function* () {
      const pool = yield* oneBlock(Number.MAX_SAFE_INTEGER)
      yield* Allocator.allocate({ size: 1, pool })
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 2 ** 52, alignment: 2 ** 52, pool }))
      expect((yield* Allocator.allocate({ size: 2 ** 52 - 1, alignment: 2 ** 52, pool })).offset).toBe(2 ** 52)
      expect((yield* Allocator.allocate({ size: 2 ** 52 - 1, pool })).offset).toBe(1)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1, pool }))
    })
  )

  const { DeviceCoherent, DeviceLocal, LazilyAllocated, Protected } = MemoryProperty
  const special = {
    memoryHeaps: [
      { size: MiB, flags: HeapFlag.DeviceLocal },
      { size: GiB, flags: HeapFlag.DeviceLocal | HeapFlag.TileMemory },
      { size: GiB, flags: HeapFlag.DeviceLocal }
    ],
    memoryTypes: [
      { propertyFlags: DeviceLocal, heapIndex: 0 },
      { propertyFlags: DeviceLocal, heapIndex: 1 },
      { propertyFlags: DeviceLocal | Protected, heapIndex: 2 },
      { propertyFlags: DeviceLocal | DeviceCoherent, heapIndex: 2 }
    ]
  }

  it.effect("never falls back to tile, protected or device-coherent memory", () =>
    onAllocator({ profile: special }, function* () {
      const error = yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 2 * MiB, usage: "gpu-only" }))
      expect(error.attempts.map((attempt) => attempt.memoryTypeIndex)).toEqual([0])
      for (const memoryTypeIndex of [2, 3]) {
        yield* failure("FeatureNotPresent", Pool.make({ memoryTypeIndex }))
        yield* failure("FeatureNotPresent", Block.allocate({ memoryTypeIndex, size: 1 }))
      }
    })
  )

  it.effect("uses tile and protected memory when they are asked for, and not for the next request", () =>
    onAllocator({ profile: { ...special, features: { protectedMemory: true } } }, function* () {
      expect((yield* Allocator.allocate({ size: 2 * MiB, tileMemory: true })).memoryTypeIndex).toBe(1)
      expect((yield* Allocator.allocate({ size: 1, requiredFlags: Protected })).memoryTypeIndex).toBe(2)
      const pool = yield* Pool.make({ memoryTypeIndex: 1 })
      expect((yield* Allocator.allocate({ size: 1, pool })).memoryTypeIndex).toBe(1)
      yield* failure("FeatureNotPresent", Allocator.allocate({ size: 1, memoryTypeBits: 0b10 }))
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 2 * MiB }))
    })
  )

  it.effect("gives each lazily allocated request memory of its own", () =>
    onAllocator({ profile: oneType(GiB, {}, DeviceLocal | LazilyAllocated) }, function* () {
      yield* Effect.replicateEffect(Allocator.allocate({ size: 4096, usage: "gpu-lazily-allocated" }), 2)
      expect(yield* Block.list).toMatchObject(Array(2).fill({ size: 4096, dedicated: true }))
    })
  )
})
