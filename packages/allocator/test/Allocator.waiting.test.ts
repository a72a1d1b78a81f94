import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import * as TestClock from "effect/TestClock"
import { Allocator, Block, Pool, Resource, Statistics, Transfer } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { DeviceSim } from "heapwright/device-sim"
import { callsDuring, discrete, failure, frames, GiB, MiB, onAllocator, onDevice, oneType, settle } from "./harness.js"

const waiting = Effect.map(Statistics.totals, (totals) => totals.waitingRequests)
const start = (request: Allocator.Request) => Effect.zipLeft(Effect.fork(Allocator.allocateOrWait(request)), settle)
/** The outcome of a fiber that must have ended by now. */
const outcome = <A, E>(fiber: Fiber.RuntimeFiber<A, E>) =>
  Effect.flatMap(settle, () => fiber.unsafePoll() ?? Effect.die("it is still waiting"))

const fullPool = Effect.gen(function* () {
  const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 1024, maxBlocks: 1 })
  return { pool, held: yield* Effect.replicateEffect(Allocator.allocate({ size: 256, pool }), 4) }
})

describe("allocateOrWait", () => {
  it.effect("does not wait when there is room", () =>
    onAllocator({}, function* () {
      expect((yield* Effect.scoped(Allocator.allocateOrWait({ size: 7 }))).size).toBe(7)
      expect(yield* Statistics.totals).toMatchObject({ allocationCount: 0, waitingRequests: 0 })
    })
  )

  it.effect("serves in order, so that small requests do not starve a large one", () =>
    onAllocator({}, function* () {
      const { held, pool } = yield* fullPool
      const fibers = yield* Effect.forEach([512, 256], (size) => start({ size, pool }))
      yield* Allocator.free(held[0]!)
      fibers.push(yield* start({ size: 1, pool }))
      const served = Effect.map(settle, () => fibers.map((fiber) => fiber.unsafePoll() !== null))
      expect(yield* served).toEqual([false, false, false])
      yield* Allocator.free(held[1]!)
      expect(yield* served).toEqual([true, false, false])
      yield* Allocator.free(held[2]!)
      expect(yield* served).toEqual([true, true, false])
      yield* (yield* Allocator.Allocator).unsafeFree(held[3]!)
      expect(yield* served).toEqual([true, true, true])
    })
  )

  it.effect("passes one slot through hundreds of fibers in order", () =>
    onAllocator({ profile: oneType(MiB) }, function* () {
      const order: Array<number> = []
      const turn = (index: number) =>
        Effect.scoped(Effect.map(Allocator.allocateOrWait({ size: MiB }), () => order.push(index)))
      const first = yield* Allocator.allocate({ size: MiB })
      const indices = Array.from({ length: 200 }, (_, index) => index)
      const fibers = yield* Effect.forEach(indices, (index) => Effect.fork(turn(index)))
      yield* Effect.all([settle, Allocator.free(first), Fiber.joinAll(fibers)])
      expect(order).toEqual(indices)
    })
  )

  it.effect("does not hold up a request for another heap", () =>
    onAllocator({ profile: discrete(MiB) }, function* () {
      yield* Allocator.allocate({ size: MiB, memoryTypeBits: 1 })
      const blocked = yield* start({ size: 1, memoryTypeBits: 1 })
      expect((yield* outcome(yield* start({ size: 1, usage: "cpu-only" }))).memoryTypeIndex).toBe(1)
      yield* Fiber.interrupt(blocked)
    })
  )

  it.effect("lets the next in line go when the first is interrupted", () =>
    onAllocator({}, function* () {
      const { held, pool } = yield* fullPool
      yield* Allocator.free(held[0]!)
      const [large, small] = [yield* start({ size: 1024, pool }), yield* start({ size: 256, pool })]
      expect(yield* waiting).toBe(2)
      yield* Fiber.interrupt(large)
      expect((yield* outcome(small)).offset).toBe(0)
      expect(yield* waiting).toBe(0)
    })
  )

  it.effect("gives back what it was served in the instant before an interruption", () =>
    onAllocator({ profile: oneType(MiB) }, function* (sim) {
      const held = yield* Allocator.allocate({ size: MiB, dedicated: true })
      const fiber = yield* start({ size: MiB, dedicated: true })
      yield* sim.beforeCall({ call: "allocateMemory" }, () => fiber.unsafeInterruptAsFork(fiber.id()))
      yield* Allocator.free(held)
      expect(Exit.isInterrupted(yield* Fiber.await(fiber))).toBe(true)
      expect(yield* sim.counters).toMatchObject({ allocateCalls: 2, liveBytes: 0 })
    })
  )

  it.effect("can be timed out, and then takes nothing", () =>
    onAllocator({}, function* () {
      const { held, pool } = yield* fullPool
      const fiber = yield* Effect.fork(Effect.timeoutOption(Allocator.allocateOrWait({ size: 1, pool }), "2 seconds"))
      yield* TestClock.adjust("1999 millis")
      expect(yield* waiting).toBe(1)
      yield* TestClock.adjust("1 millis")
      expect(yield* Fiber.join(fiber)).toEqual(Option.none())
      yield* Effect.all([Allocator.free(held[0]!), settle])
      expect(yield* Statistics.totals).toMatchObject({ allocationCount: 3, waitingRequests: 0 })
    })
  )

  it.effect("fails at once for what could never fit, even behind other waiters", () =>
    onAllocator(
      { profile: discrete(GiB, GiB, { maxMemoryAllocationSize: 512 * MiB }), allocator: { heapLimits: { 0: MiB } } },
      function* () {
        const { pool } = yield* fullPool
        const ahead = yield* start({ size: 1, pool })
        for (const request of [{ size: 1025, pool }, { size: MiB + 1, memoryTypeBits: 1 }, { size: 512 * MiB + 1 }]) {
          yield* failure("OutOfDeviceMemory", outcome(yield* start(request)))
        }
        yield* failure("FeatureNotPresent", outcome(yield* start({ size: 1, usage: "gpu-lazily-allocated" })))
        yield* Fiber.interrupt(ahead)
      }
    )
  )

  it.effect("fails at once for more than a budget that is an estimate, and so can never grow", () =>
    onAllocator({ device: { capabilities: { memoryBudget: false } } }, function* () {
      yield* failure("OutOfDeviceMemory", outcome(yield* start({ size: GiB, withinBudget: true })))
    })
  )

  it.effect("notices that another process has given up some of the budget", () =>
    onAllocator({}, function* (sim) {
      yield* sim.setBudget(0, { budget: MiB })
      const fiber = yield* start({ size: 2 * MiB, withinBudget: true })
      expect(yield* waiting).toBe(1)
      yield* sim.setBudget(0, {})
      yield* TestClock.adjust("1 second")
      expect((yield* outcome(fiber)).size).toBe(2 * MiB)
    })
  )

  it.effect("is served when something ages enough to evict", () =>
    onAllocator({ profile: oneType(MiB) }, function* () {
      yield* Allocator.allocate({ size: MiB, canBecomeLost: true })
      const fiber = yield* start({ size: MiB, canMakeOtherLost: true })
      yield* Effect.all([frames(2), settle])
      expect(yield* waiting).toBe(1)
      yield* Allocator.nextFrame
      expect((yield* outcome(fiber)).size).toBe(MiB)
    })
  )

  it.effect("is served when a linear pool is reset, and when a memory object comes free", () =>
    onAllocator({ profile: oneType(GiB, { maxMemoryAllocationCount: 2 }) }, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 64, algorithm: "linear" })
      const [, dedicated] = yield* Allocator.allocateAll([
        { size: 64, pool },
        { size: 1, dedicated: true }
      ])
      const fibers = [yield* start({ size: 64, pool }), yield* start({ size: 2, dedicated: true })] as const
      expect(yield* waiting).toBe(2)
      yield* Pool.reset(pool)
      expect((yield* outcome(fibers[0])).size).toBe(64)
      yield* Allocator.free(dedicated)
      expect((yield* outcome(fibers[1])).size).toBe(2)
    })
  )

  it.effect("waits for the request as it was, whatever the caller does to the object", () =>
    onAllocator({}, function* () {
      const { held, pool } = yield* fullPool
      const request = { size: 256, pool }
      const fiber = yield* start(request)
      request.size = -1
      yield* Allocator.free(held[0]!)
      expect((yield* outcome(fiber)).size).toBe(256)
    })
  )

  it.effect("fails with a driver's error that no waiting would cure", () =>
    onAllocator({ profile: oneType(MiB) }, function* (sim) {
      const held = yield* Allocator.allocate({ size: MiB, dedicated: true })
      const [first, second] = [yield* start({ size: 1 }), yield* start({ size: 2 })]
      yield* sim.failCall({ call: "allocateMemory", failure: "Unknown" })
      yield* Allocator.free(held)
      yield* failure("DriverError", outcome(first))
      expect((yield* outcome(second)).size).toBe(2)
    })
  )

  it.effect.each(["pool", "allocator"] as const)("fails every waiter when its %s closes", (closing) =>
    onDevice({}, function* () {
      const scopes = yield* Effect.all({ pool: Scope.make(), allocator: Scope.make() })
      const context = yield* Layer.buildWithScope(Allocator.layer({ onLeak: () => Effect.void }), scopes.allocator)
      const { pool } = yield* fullPool.pipe(Scope.extend(scopes.pool), Effect.provide(context))
      const fibers = yield* Effect.provide(Effect.replicateEffect(start({ size: 1024, pool }), 3), context)
      yield* Scope.close(scopes[closing], Exit.void)
      for (const fiber of fibers) yield* failure("InvalidHandle", outcome(fiber))
      yield* Scope.close(scopes.allocator, Exit.void)
    })
  )
})

describe("a wait that nothing could end", () => {
  it.effect("fails at once, with the obstacle that allocate gives", () =>
    onAllocator(
      {
        profile: oneType(100 * MiB),
        device: { capabilities: { memoryBudget: false } },
        allocator: { heapLimits: { 0: 95 * MiB } }
      },
      function* () {
        const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 90 * MiB })
        for (const request of [
          { size: 96 * MiB },
          { size: 1, neverAllocate: true },
          { size: 1, pool, withinBudget: true }
        ]) {
          const { attempts } = yield* failure("OutOfDeviceMemory", Allocator.allocateOrWait(request))
          expect(attempts).toEqual((yield* failure("OutOfDeviceMemory", Allocator.allocate(request))).attempts)
        }
      }
    )
  )

  it.effect("with neverAllocate holds up no request that may have a new block", () =>
    onAllocator({}, function* () {
      yield* Allocator.allocate({ size: 1 })
      const [block] = yield* Block.list
      const waiter = yield* Effect.fork(Allocator.allocateOrWait({ size: block!.size, neverAllocate: true }))
      yield* settle
      expect((yield* Allocator.allocateOrWait({ size: 4 })).size).toBe(4)
      expect((yield* Statistics.totals).waitingRequests).toBe(1)
      yield* Fiber.interrupt(waiter)
    })
  )

  it.effect.each(["submit", "fence"])("fails when a %s shows that the device is lost", (seenIn) =>
    onAllocator({ profile: oneType(4 * MiB), device: { fences: "manual" } }, function* (sim) {
      const buffer = yield* Resource.createBuffer({ size: 2 * MiB, usage: BufferUsage.TransferDst })
      const waiter = yield* Effect.fork(Allocator.allocateOrWait({ size: 3 * MiB }))
      if (seenIn === "submit") yield* sim.loseDevice
      const upload = yield* Effect.fork(Transfer.upload(buffer, new Uint8Array(4), { staged: true }))
      if (seenIn === "fence") yield* Effect.andThen(sim.awaitPendingFence, sim.loseDevice)
      for (const fiber of [upload, waiter]) yield* failure("DeviceLost", Fiber.join<unknown, unknown>(fiber))
    })
  )
})

describe("waiters for a driver that refuses", () => {
  const refusing = { device: { heapRoom: { 0: 0 } } }
  const wait = Allocator.allocateOrWait({ size: MiB })

  it.effect.each([
    wait,
    Effect.uninterruptible(wait),
    Effect.acquireRelease(wait, () => Effect.void),
    Effect.ensuring(Effect.void, Effect.orDie(wait))
  ])("are served once it has room, in an uninterruptible region too, case %#", (waiter) =>
    onAllocator(refusing, function* () {
      const fiber = yield* Effect.zipLeft(Effect.fork(waiter), settle)
      expect(yield* waiting).toBe(1)
      yield* Effect.zipRight(DeviceSim.setRoom(0, undefined), TestClock.adjust("1 second"))
      yield* outcome(fiber)
    })
  )

  it.effect("share one timer and one try, and leave none behind", () =>
    onAllocator(refusing, function* (sim) {
      const idle = (count) =>
        Effect.gen(function* () {
          const fibers = yield* Effect.zipLeft(Effect.replicateEffect(Effect.fork(wait), count), settle)
          expect(yield* TestClock.sleeps()).toHaveLength(1)
          const calls = yield* callsDuring(sim, "allocateMemory", TestClock.adjust("2 seconds"))
          yield* Effect.all([Fiber.interruptAll(fibers), settle, TestClock.adjust("1 second")])
          return calls
        })
      const forOne = yield* idle(1)
      expect(forOne).toBeGreaterThan(0)
      expect(yield* idle(300)).toBeLessThanOrEqual(forOne)
      expect(yield* TestClock.sleeps()).toHaveLength(0)
    })
  )
})
