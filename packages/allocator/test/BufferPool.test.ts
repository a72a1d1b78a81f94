/** What a pool of buffers does on the allocator alone. The contract that it shares is in the package `webgpu`. */
import { describe, expect, it } from "@effect/vitest"
import { Effect, Either, Exit, Fiber, Layer, Scope } from "effect"
import { Allocator, BufferPool, Device, Pool, Statistics } from "heapwright/allocator"
import { BufferUsage, OutOfDeviceMemory } from "heapwright/core"
import {
  bytes,
  callsOf,
  discrete,
  driven,
  failure,
  finish,
  frames,
  KiB,
  MiB,
  nonCoherent,
  onAllocator,
  onDevice,
  oneType,
  settle
} from "./harness.js"

const usage = BufferUsage.Vertex
const manual = { profile: discrete(), device: { fences: "manual" } } as const
const test = (name, setup, body) => it.effect(name, () => onAllocator(setup, body))
const pending = (pool) => Effect.map(pool.statistics, ({ pendingBytes }) => pendingBytes)

const rangeOf = ({ buffer: { allocation }, offset, size }) => ({
  memory: allocation.memory,
  offset: allocation.offset + offset,
  size
})

/** The user's own work on a slice. */
const work = (sim, pool, slice, writes?) =>
  Effect.gen(function* () {
    const [device, range] = [yield* Device.Device, rangeOf(slice)]
    const fence = yield* sim.submit({ uses: [range], writes: writes && [{ range, bytes: writes }] })
    yield* pool.afterFence(slice, fence)
    return Effect.all([sim.complete(fence), settle, Effect.sync(() => device.destroyFence(fence))])
  })

describe("frames", () => {
  test(
    "delay nothing until they are counted, and then as the allocator says",
    { allocator: { framesInUse: 3 } },
    function* () {
      const pool = yield* BufferPool.make({ usage })
      yield* Effect.scoped(pool.allocate(KiB))
      expect(yield* pending(pool)).toBe(0)
      yield* frames(1)
      yield* Effect.scoped(pool.allocate(KiB))
      yield* frames(2)
      expect(yield* pending(pool)).toBe(KiB)
      yield* frames(1)
      expect(yield* pending(pool)).toBe(0)
    }
  )

  test("keep a closed pool's buffers for those in flight", {}, function* (sim) {
    yield* Effect.scoped(Effect.flatMap(BufferPool.make({ usage, framesInUse: 2 }), (pool) => pool.allocate(KiB)))
    yield* frames(1)
    expect((yield* sim.live).buffers).toHaveLength(1)
    yield* frames(1)
    expect((yield* sim.live).buffers).toEqual([])
  })
})

describe("a fence", () => {
  test("keeps a slice from being moved or reused", manual, function* (sim) {
    const pool = yield* BufferPool.make({ usage })
    const slice = yield* pool.allocate(KiB, { movable: true })
    const complete = yield* work(sim, pool, slice)
    expect(yield* pool.compact).toEqual([])
    yield* pool.free(slice)
    expect((yield* pool.allocate(KiB)).offset).toBe(KiB)
    yield* complete
    expect((yield* pool.allocate(KiB)).offset).toBe(0)
  })

  test("is looked at before the pool grows, in a loop that never yields", {}, function* () {
    const device = yield* Device.Device
    const [fence, watches] = [device.submit([]), []]
    yield* settle
    const deaf = { ...device, watchFence: (fence) => (watches.push(fence), () => {}) }
    yield* Effect.gen(function* () {
      const pool = yield* BufferPool.make({ usage, budget: KiB })
      yield* Effect.scoped(Effect.tap(pool.allocate(KiB), (slice) => pool.afterFence(slice, fence)))
      yield* pool.unsafeAllocate(KiB)
    }).pipe(Effect.scoped, Effect.provide(Allocator.layer()), Effect.provideService(Device.Device, deaf))
    expect(watches).toEqual([fence])
    device.destroyFence(fence)
  })

  for (const [name, profile] of Object.entries({ staged: discrete(), "non-coherent": nonCoherent() })) {
    test(
      `comes before a read, and a write next to it spoils nothing (${name})`,
      { ...manual, profile },
      function* (sim) {
        const pool = yield* BufferPool.make({ usage })
        const [slice, next] = yield* Effect.replicateEffect(pool.allocate(8), 2)
        const complete = yield* work(sim, pool, slice, bytes(8, 1))
        const fiber = yield* Effect.fork(Effect.zipRight(pool.write(next, bytes(8, 2)), pool.read([slice, next])))
        yield* settle
        expect(fiber.unsafePoll()).toBeNull()
        yield* complete
        expect(yield* finish(sim, fiber)).toEqual([bytes(8, 1), bytes(8, 2)])
      }
    )
  }

  test("keeps the buffer of a closed pool", manual, function* (sim) {
    const complete = yield* Effect.gen(function* () {
      const pool = yield* BufferPool.make({ usage })
      return yield* work(sim, pool, yield* pool.allocate(KiB))
    }).pipe(Effect.scoped)
    expect((yield* sim.live).buffers).toHaveLength(1)
    yield* complete
    expect((yield* sim.live).buffers).toEqual([])
  })

  test("must be a handle, for a live slice", {}, function* () {
    const pool = yield* BufferPool.make({ usage })
    yield* failure("InvalidRequest", pool.afterFence(yield* pool.allocate(4), 1))
    yield* failure("InvalidHandle", pool.afterFence(yield* Effect.scoped(pool.allocate(4)), 1n))
  })
})

describe("unfinished work of the pool's own", () => {
  for (const [name, use] of Object.entries({
    clear: (pool) => pool.allocate(KiB, { zeroed: true }),
    write: (pool) => Effect.tap(pool.allocate(KiB), (slice) => pool.write(slice, bytes(KiB))),
    read: (pool) =>
      Effect.tap(pool.unsafeAllocate(KiB, { zeroed: true }), (slice) =>
        Effect.ensuring(pool.read([slice]), pool.free(slice))
      )
  })) {
    test(`spoils no later slice when a ${name} is interrupted`, manual, function* (sim) {
      const pool = yield* BufferPool.make({ usage })
      const fiber = yield* Effect.fork(Effect.scoped(use(pool)))
      yield* Effect.zip(sim.awaitPendingFence, settle)
      expect(Exit.isInterrupted(yield* Fiber.interrupt(fiber))).toBe(true)
      const slice = yield* pool.allocate(KiB)
      expect(yield* driven(sim, Effect.zipRight(pool.write(slice, bytes(KiB, 9)), pool.read([slice])))).toEqual([
        bytes(KiB, 9)
      ])
      expect(yield* pool.statistics).toMatchObject({ sliceCount: 1, pendingBytes: 0 })
    })
  }

  test("keeps a slice that is being cleared from its next owner", manual, function* (sim) {
    const pool = yield* BufferPool.make({ usage })
    yield* pool.free(yield* pool.unsafeAllocate(KiB, { zeroed: true }))
    expect(yield* pending(pool)).toBe(KiB)
    yield* Effect.zip(sim.completeAll, settle)
    expect(yield* pending(pool)).toBe(0)
  })
})

describe("a device that fails", () => {
  test("gets asked for smaller buffers", { profile: oneType(), device: { heapRoom: { 0: 300 * KiB } } }, function* () {
    const pool = yield* BufferPool.make({ usage })
    yield* failure("OutOfDeviceMemory", Effect.forever(pool.allocate(16 * KiB)))
    expect((yield* pool.statistics).usedBytes).toBeGreaterThanOrEqual(256 * KiB)
  })

  test("gets the pool's empty buffers back for others", { profile: oneType(16 * MiB) }, function* () {
    const pool = yield* BufferPool.make({ usage })
    yield* Effect.scoped(pool.allocate(10 * MiB))
    yield* Allocator.allocate({ size: 12 * MiB })
    expect((yield* pool.statistics).bufferCount).toBe(0)
  })

  test("moves nothing, if it refuses the copies", {}, function* (sim) {
    const pool = yield* BufferPool.make({ usage })
    const slice = yield* pool.allocate(KiB, { movable: true })
    yield* pool.write(slice, bytes(KiB))
    const before = yield* pool.buffers
    yield* sim.failCall({ call: "submit", nth: 1, failure: "OutOfHostMemory" })
    yield* failure("OutOfHostMemory", pool.compact)
    expect(yield* pool.buffers).toEqual(before)
    expect(yield* pool.compact).toHaveLength(1)
    expect(yield* pool.read([slice])).toEqual([bytes(KiB)])
  })

  test("gives DeviceLost to a call that waits, and to every later one", manual, function* (sim) {
    const pool = yield* BufferPool.make({ usage })
    const slice = yield* pool.allocate(KiB)
    const fiber = yield* Effect.fork(pool.allocate(KiB, { zeroed: true }))
    yield* Effect.zip(sim.awaitPendingFence, sim.loseDevice)
    for (const use of [
      Fiber.join(fiber),
      pool.allocate(4),
      pool.write(slice, bytes(4)),
      pool.read([slice]),
      pool.compact
    ])
      yield* failure("DeviceLost", use)
  })
})

describe("the allocator under a pool", () => {
  test("is called only for buffers, through a wrapper", {}, function* (sim) {
    const seen = []
    const through = Effect.updateService(Allocator.Allocator, (real) => ({
      ...real,
      unsafeAllocate: (request) =>
        request.size > 2 * MiB
          ? Either.left(new OutOfDeviceMemory({ call: "the wrapper", attempts: [] }))
          : (seen.push("take"), real.unsafeAllocate(request)),
      unsafeFree: (allocation) => (seen.push("give"), real.unsafeFree(allocation))
    }))
    yield* Effect.gen(function* () {
      const pool = yield* BufferPool.make({ usage })
      yield* Effect.replicateEffect(pool.allocate(KiB), 100)
      expect(yield* callsOf(sim, "createBuffer")).toHaveLength(1)
      expect((yield* failure("OutOfDeviceMemory", pool.allocate(3 * MiB))).call).toBe("the wrapper")
    }).pipe(Effect.scoped, through)
    expect(seen).toEqual(["take", "give"])
    expect((yield* Statistics.totals).allocationCount).toBe(0)
  })

  it.effect("may close first", () =>
    onDevice({}, function* () {
      const scope = yield* Scope.make()
      const context = yield* Layer.buildWithScope(Allocator.layer({ onLeak: () => Effect.void }), scope)
      const pool = yield* Effect.provide(BufferPool.make({ usage, framesInUse: 2 }), context)
      const slice = yield* pool.allocate(KiB)
      yield* Scope.close(scope, Exit.void)
      for (const use of [pool.allocate(4), pool.read([slice]), Effect.provide(BufferPool.make({ usage }), context)])
        yield* failure("InvalidHandle", use)
    })
  )

  test("may close the pool of memory that the buffers are in", {}, function* () {
    const scope = yield* Scope.make()
    const memory = { pool: yield* Scope.extend(Pool.make({ memoryTypeIndex: 0 }), scope) }
    const pool = yield* BufferPool.make({ usage, memory })
    const slice = yield* pool.allocate(KiB)
    yield* Scope.close(scope, Exit.void)
    for (const use of [pool.allocate(4), pool.read([slice]), BufferPool.make({ usage, memory })])
      yield* failure("InvalidHandle", use)
  })

  test("refuses bad options before any call of the device", {}, function* (sim) {
    const calls = yield* sim.callCount
    for (const options of [
      undefined,
      { usage, framesInUse: -1 },
      { usage, memory: null },
      { usage, memory: { movable: true } },
      { usage, memory: { canBecomeLost: true } },
      { usage, memory: { usage: "fast" } }
    ])
      yield* failure("InvalidRequest", BufferPool.make(options))
    expect(yield* sim.callCount).toBe(calls)
  })
})
