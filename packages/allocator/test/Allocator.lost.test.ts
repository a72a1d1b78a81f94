import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Scope from "effect/Scope"
import {
  type Allocation,
  Allocator,
  Block,
  Mapping,
  Pool,
  Release,
  Resource,
  Statistics,
  Transfer
} from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { bytes, failure, frames, KiB, MiB, onAllocator, oneType, settle } from "./harness.js"

/** A pool of one block, filled in order with allocations that can be lost. */
const filled = (sizes: ReadonlyArray<number>) =>
  Effect.gen(function* () {
    const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: sizes.reduce((a, b) => a + b), maxBlocks: 1 })
    const all = yield* Effect.forEach(sizes, (size, index) =>
      Allocator.allocate({ size, pool, canBecomeLost: true, name: `#${index}` })
    )
    return { pool, all, evict: (size: number) => Allocator.allocate({ size, pool, canMakeOtherLost: true }) }
  })

/** The indices of the lost ones. It touches the rest. */
const lost = (all: ReadonlyArray<Allocation.Allocation>) =>
  Effect.filter(all.keys(), (index) =>
    Allocator.touch(all[index]!).pipe(
      Effect.as(false),
      Effect.catchTag("AllocationLost", () => Effect.succeed(true))
    )
  )

const quarters = [256, 256, 256, 256]

describe("lost allocations", () => {
  it.effect("leave all their bytes free, and closing their scope changes no count", () =>
    onAllocator({}, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 1024, maxBlocks: 1 })
      const scope = yield* Scope.make()
      const one = Allocator.allocate({ size: 256, pool, canBecomeLost: true })
      const all = yield* Scope.extend(Effect.replicateEffect(one, 4), scope)
      yield* frames(3)
      yield* Effect.scoped(Allocator.allocate({ size: 1024, pool, canMakeOtherLost: true }))
      expect(yield* lost(all)).toEqual([0, 1, 2, 3])
      expect((yield* Statistics.detailed).total).toMatchObject({ usedBytes: 0, largestFreeBytes: 1024 })
      yield* Allocator.allocate({ size: 1024, pool })
      const before = [yield* Statistics.totals, yield* Statistics.detailed]
      yield* Scope.close(scope, Exit.void)
      expect([yield* Statistics.totals, yield* Statistics.detailed]).toEqual(before)
    })
  )

  it.effect.each([0, 1, 2, 5])("are safe for %i frames after the one that used them", (framesInUse) =>
    onAllocator({ allocator: { framesInUse } }, function* () {
      const { all, evict } = yield* filled([256])
      yield* frames(10)
      yield* Allocator.touch(all[0]!)
      for (let frame = 0; frame <= framesInUse; frame++) {
        yield* failure("OutOfDeviceMemory", evict(256))
        expect(yield* Allocator.nextFrame).toBe(11 + frame)
      }
      yield* evict(256)
      expect(yield* failure("AllocationLost", Allocator.touch(all[0]!))).toMatchObject({
        allocationName: "#0",
        lastUsedFrame: 10,
        lostFrame: 11 + framesInUse
      })
    })
  )

  it.effect("need consent on both sides", () =>
    onAllocator({}, function* () {
      const { all, evict, pool } = yield* filled([256, 256])
      yield* Allocator.free(all[1]!)
      yield* Allocator.allocate({ size: 256, pool })
      yield* frames(3)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 256, pool }))
      yield* failure("OutOfDeviceMemory", evict(512))
      expect(yield* lost([all[0]!])).toEqual([])
    })
  )

  it.effect("are not made while a gap or a new block will do", () =>
    onAllocator({}, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 512, maxBlocks: 2 })
      const old = yield* Allocator.allocate({ size: 256, pool, canBecomeLost: true })
      yield* frames(3)
      yield* Effect.replicateEffect(Allocator.allocate({ size: 256, pool, canMakeOtherLost: true }), 3)
      expect(yield* lost([old])).toEqual([])
    })
  )

  it.effect("go oldest first", () =>
    onAllocator({}, function* () {
      const { all, evict } = yield* filled(quarters)
      for (const index of [2, 0, 3, 1]) yield* Effect.andThen(Allocator.nextFrame, Allocator.touch(all[index]!))
      yield* frames(3)
      const newcomers = yield* Effect.replicateEffect(evict(256), 4)
      expect(newcomers.map(({ offset }) => offset / 256)).toEqual([2, 0, 3, 1])
    })
  )

  it.effect("are the fewest bytes that make room, counting the gaps beside them", () =>
    onAllocator({}, function* () {
      const { all, evict } = yield* filled([1024, 512, 128, 256, 128, 1024])
      yield* Effect.forEach([all[2]!, all[4]!], Allocator.free)
      yield* frames(3)
      expect((yield* evict(512)).offset).toBe(1536)
      expect(yield* lost([all[0]!, all[1]!, all[3]!, all[5]!])).toEqual([2])
    })
  )

  it.effect("are not made for a request that would fail all the same", () =>
    onAllocator({}, function* (sim) {
      const { all, evict, pool } = yield* filled(quarters)
      for (const [index, each] of all.entries()) yield* Mapping.write(each, bytes(256, index))
      yield* frames(3)
      yield* Allocator.touch(all[1]!)
      const request = { size: 512, pool, canMakeOtherLost: true } as const
      yield* failure("OutOfDeviceMemory", evict(768))
      yield* failure("OutOfDeviceMemory", Allocator.allocateAll([request, request]))
      yield* sim.failCall({ call: "mapMemory" })
      yield* failure("MemoryMapFailed", Allocator.allocate({ ...request, mapped: true }))
      expect((yield* Statistics.totals).usedBytes).toBe(1024)
      for (const [index, each] of all.entries()) expect(yield* Mapping.read(each)).toEqual(bytes(256, index))
    })
  )

  it.effect("never have an open view", () =>
    onAllocator({}, function* () {
      const { all, evict } = yield* filled([256])
      yield* Effect.scoped(
        Effect.gen(function* () {
          yield* Mapping.map(all[0]!, { access: "read" })
          yield* frames(10)
          yield* failure("OutOfDeviceMemory", evict(256))
        })
      )
      yield* frames(3)
      yield* evict(256)
      yield* failure("AllocationLost", Mapping.map(all[0]!, { access: "read" }))
      yield* failure("AllocationLost", Mapping.write(all[0]!, bytes(1)))
      yield* failure("AllocationLost", Mapping.flush(all[0]!))
    })
  )

  it.effect("were not written in the frames in flight, even through a view that was opened long before", () =>
    onAllocator({}, function* () {
      const { all, evict } = yield* filled([256])
      yield* Effect.scoped(
        Effect.gen(function* () {
          const view = yield* Mapping.map(all[0]!, { access: "write" })
          yield* frames(10)
          yield* view.write(bytes(256))
        })
      )
      yield* failure("OutOfDeviceMemory", evict(256))
    })
  )

  it.effect("include whole memory objects, when the heap is full", () =>
    onAllocator({ profile: oneType(4 * MiB) }, function* () {
      const all = yield* Effect.replicateEffect(
        Allocator.allocate({ size: MiB, dedicated: true, canBecomeLost: true }),
        4
      )
      yield* frames(3)
      yield* Allocator.touch(all[0]!)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 3 * MiB + 1, canMakeOtherLost: true }))
      yield* Allocator.allocate({ size: MiB + KiB, canMakeOtherLost: true })
      expect(yield* lost(all)).toEqual([1, 2])
    })
  )

  it.effect("make room without the device ever holding more than the heap's limit", () =>
    onAllocator({ allocator: { heapLimits: { 0: 4 * MiB } } }, function* (sim) {
      const texture = Allocator.allocate({ size: MiB, dedicated: true, canBecomeLost: true, canMakeOtherLost: true })
      yield* Effect.repeatN(Effect.andThen(texture, Allocator.nextFrame), 10)
      expect((yield* sim.counters).peakBytes).toBe(4 * MiB)
    })
  )

  it.effect("are not taken from a pool for a request outside it", () =>
    onAllocator({ profile: oneType(1024) }, function* () {
      const { all } = yield* filled(quarters)
      yield* frames(3)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 256, canMakeOtherLost: true }))
      expect(yield* lost(all)).toEqual([])
    })
  )
})

describe("awaitLost", () => {
  it.effect("tells each waiter of the loss, and tells a late one at once", () =>
    onAllocator({}, function* () {
      const { all, evict } = yield* filled([256])
      const [gone, ...waiters] = yield* Effect.replicateEffect(Effect.fork(Allocator.awaitLost(all[0]!)), 3)
      yield* Effect.all([frames(3), settle, Fiber.interrupt(gone!)])
      expect(waiters.map((fiber) => fiber.unsafePoll())).toEqual([null, null])
      yield* evict(256)
      const accounts = [...(yield* Fiber.joinAll(waiters)), yield* Allocator.awaitLost(all[0]!)]
      expect(accounts).toMatchObject(Array(3).fill({ _tag: "AllocationLost", lastUsedFrame: 0, lostFrame: 3 }))
    })
  )

  it.effect("fails when a free or a reset comes first", () =>
    onAllocator({}, function* () {
      const { all, pool } = yield* filled([256, 256])
      const waiters = yield* Effect.forEach(all, (each) => Effect.fork(Allocator.awaitLost(each)))
      yield* Effect.all([settle, Allocator.free(all[0]!), Pool.reset(pool)])
      for (const waiter of waiters) expect((yield* failure("InvalidHandle", Fiber.join(waiter))).problem).toBe("stale")
    })
  )
})

describe("eviction", () => {
  const tile = { size: 256 * KiB, usage: BufferUsage.TransferDst }
  const staged = (target: Resource.Buffer) => Transfer.upload(target, new Uint8Array(tile.size), { staged: true })

  it.effect("makes room for staging, if the target may evict", () =>
    onAllocator({ profile: oneType(2 * MiB) }, function* () {
      const plain = yield* Resource.createBuffer(tile)
      for (let frame = 0; frame < 30; frame++) {
        const texture = yield* Resource.createBuffer(tile, { canBecomeLost: true, canMakeOtherLost: true })
        if (frame === 10)
          expect((yield* failure("OutOfDeviceMemory", staged(plain))).message).toContain("staging memory")
        if (frame >= 10) yield* staged(texture)
        yield* Effect.andThen(Block.trim, Allocator.nextFrame)
      }
    })
  )

  it.effect("waits for the frames of a deferred release", () =>
    onAllocator({ profile: oneType(MiB) }, function* () {
      const cached = yield* Allocator.allocate({ size: MiB, canBecomeLost: true })
      const evictor = Allocator.allocate({ size: MiB, canMakeOtherLost: true })
      yield* Release.afterFrames(cached, 10)
      yield* frames(9)
      yield* failure("OutOfDeviceMemory", evictor)
      yield* frames(1)
      yield* evictor
      expect(cached.lost).toBe(true)
    })
  )
})

describe("a cache of mixed sizes", () => {
  const evicting = { canBecomeLost: true, canMakeOtherLost: true } as const
  const inPool = Pool.make({ memoryTypeIndex: 0, blockSize: 16 * MiB, maxBlocks: 1 })

  it.effect.each([
    (size, pool) => Allocator.allocate({ size, pool, ...evicting }),
    (size) => Allocator.allocate({ size, ...evicting }),
    (size) => Allocator.allocate({ size, dedicated: true, ...evicting }),
    (size) => Effect.map(Allocator.allocateAll([{ size, ...evicting }]), ([only]) => only),
    (size) => Effect.map(Resource.createBuffer({ size, usage: 0x20 }, evicting), ({ allocation }) => allocation)
  ])("gives up a large, stale entry, and not the small, hot ones, case %#", (load) =>
    onAllocator({ profile: oneType(16 * MiB) }, function* () {
      const pool = yield* inPool
      const stale = yield* Effect.replicateEffect(load(MiB, pool), 15)
      const hot = []
      let loads = 0
      yield* frames(20)
      for (let frame = 0; frame < 200; frame++, yield* Allocator.nextFrame) {
        if (hot[frame % 8]?.lost === false) yield* Allocator.touch(hot[frame % 8])
        else [hot[frame % 8], loads] = [yield* load(256 * KiB, pool), loads + 1]
      }
      expect(loads).toBe(8)
      expect(stale.filter((each) => each.lost).length).toBeLessThanOrEqual(4)
    })
  )
})
