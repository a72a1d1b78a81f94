import { describe, expect, it } from "@effect/vitest"
import { Effect, Exit, Fiber, Layer, Scope } from "effect"
import {
  type Allocation,
  Allocator,
  Block,
  Defragmentation,
  Pool,
  Release,
  Resource,
  Statistics
} from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"
import { copyable, texture } from "./contents.js"
import { failure, frames, MiB, onAllocator, onDevice, oneType, settle, type Sim, untyped } from "./harness.js"

const manual = { profile: oneType(MiB), device: { fences: "manual" } } as const
const description = { size: MiB, usage: copyable }

const counts = Effect.map(Statistics.totals, ({ allocationCount, pendingReleases }) => ({
  allocationCount,
  pendingReleases
}))
const [pending, released] = [1, 0].map((count) => ({ allocationCount: count, pendingReleases: count }))

/** Pretends to draw with the allocation, and keeps the target until that is done. */
const draw = (sim: Sim, allocation: Allocation.Allocation, target: Release.Target = allocation) =>
  Effect.tap(sim.submit({ uses: [allocation] }), (fence) => Release.afterFence(target, fence))

/** A buffer that takes the whole heap, whose scope has closed while the device uses it. Gives the fence. */
const inFlight = (sim: Sim) =>
  Effect.scoped(Effect.flatMap(Resource.createBuffer(description), (buffer) => draw(sim, buffer.allocation, buffer)))

describe("afterFence", () => {
  it.effect("lets the scope close at once, and keeps the buffer and its memory until the fence is signalled", () =>
    onAllocator(manual, function* (sim) {
      const fence = yield* inFlight(sim)
      yield* Effect.all([frames(100), Block.trim, Release.collect])
      expect(yield* counts).toEqual(pending)
      expect((yield* sim.live).buffers).toHaveLength(1)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1 }))
      yield* sim.complete(fence)
      expect(yield* counts).toEqual(released)
      expect((yield* sim.live).buffers).toEqual([])
    })
  )

  it.effect("ends the handle at the free, not at the release", () =>
    onAllocator(manual, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 64 })
      const fence = yield* draw(sim, allocation)
      yield* Effect.replicateEffect(Allocator.free(allocation), 2)
      yield* failure("InvalidHandle", Allocator.touch(allocation))
      yield* failure("InvalidHandle", Release.afterFence(allocation, fence))
      expect(yield* counts).toEqual(pending)
    })
  )

  it.effect("waits for the last of several fences, and on an allocation covers its resources", () =>
    onAllocator(manual, function* (sim) {
      const image = yield* Resource.createImage(texture)
      const fences = yield* Effect.replicateEffect(draw(sim, image.allocation), 2)
      yield* Resource.free(image)
      yield* sim.complete(fences[0])
      expect([yield* counts, (yield* sim.live).images.length]).toEqual([pending, 1])
      yield* sim.complete(fences[1])
      expect([yield* counts, (yield* sim.live).images.length]).toEqual([released, 0])
    })
  )

  it.effect("does not free what its owner still holds", () =>
    onAllocator(manual, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 64 })
      yield* sim.complete(yield* draw(sim, allocation))
      expect(yield* counts).toEqual({ allocationCount: 1, pendingReleases: 0 })
      yield* Allocator.free(allocation)
      expect(yield* counts).toEqual(released)
    })
  )

  it.effect("keeps an old allocation from being evicted", () =>
    onAllocator(manual, function* (sim) {
      const fence = yield* draw(sim, yield* Allocator.allocate({ size: MiB, canBecomeLost: true }))
      yield* frames(10)
      const evict = Allocator.allocate({ size: MiB, canMakeOtherLost: true })
      yield* failure("OutOfDeviceMemory", evict)
      yield* sim.complete(fence)
      yield* evict
    })
  )

  it.effect("keeps a range through its pool's reset, and its block through the pool's close", () =>
    Effect.forEach(["general", "linear"] as const, (algorithm) =>
      onAllocator(manual, function* (sim) {
        const scope = yield* Scope.make()
        const pool = yield* Scope.extend(Pool.make({ memoryTypeIndex: 0, blockSize: 1024, algorithm }), scope)
        const fence = yield* draw(sim, yield* Allocator.allocate({ size: 512, pool }))
        yield* Pool.reset(pool)
        expect((yield* Allocator.allocate({ size: 512, pool })).offset).toBe(512)
        yield* Scope.close(scope, Exit.void)
        expect((yield* sim.counters).liveBytes).toBe(1024)
        yield* sim.complete(fence)
        expect((yield* sim.counters).liveBytes).toBe(0)
      })
    )
  )

  const looks = {
    "before a request fails": Allocator.allocate({ size: MiB }),
    "before a pool fails": Pool.make({ memoryTypeIndex: 0, blockSize: MiB, minBlocks: 1 }),
    "at the next frame": Allocator.nextFrame,
    "on demand": Release.collect
  }
  for (const [when, look] of Object.entries(looks)) {
    it.effect(`is collected ${when}, in a loop that gives the watchers no turn`, () =>
      onAllocator(manual, function* (sim) {
        // A fence that is signalled before it is watched is reported only on a timer.
        const fence = yield* Effect.tap(sim.submit(), () => sim.completeAll)
        yield* Effect.scoped(Effect.flatMap(Allocator.allocate({ size: MiB }), (it) => Release.afterFence(it, fence)))
        expect(yield* counts).toEqual(pending)
        yield* look
        expect((yield* counts).pendingReleases).toBe(0)
      })
    )
  }

  it.effect("serves a request that waits for the room", () =>
    onAllocator(manual, function* (sim) {
      const fence = yield* inFlight(sim)
      const waiter = yield* Effect.fork(Allocator.allocateOrWait({ size: MiB }))
      yield* settle
      expect(waiter.unsafePoll()).toBeNull()
      yield* sim.complete(fence)
      expect((yield* Fiber.join(waiter)).size).toBe(MiB)
    })
  )

  it.effect("keeps waiting when the fence cannot be read", () =>
    onAllocator(manual, function* (sim) {
      yield* inFlight(sim)
      yield* sim.failCall({ call: "fenceStatus", failure: "OutOfHostMemory" })
      yield* Release.collect
      expect(yield* counts).toEqual(pending)
    })
  )

  it.effect("releases when the device is lost", () =>
    onAllocator(manual, function* (sim) {
      yield* inFlight(sim)
      yield* Effect.zip(sim.loseDevice, Release.collect)
      expect(yield* counts).toEqual(released)
    })
  )
})

describe("afterFrames", () => {
  for (const target of ["buffer", "allocation"]) {
    it.effect(`on a ${target} releases both that many frames after the free, and not one sooner`, () =>
      onAllocator(manual, function* (sim) {
        const buffer = yield* Resource.createBuffer(description)
        yield* Release.afterFrames(target === "buffer" ? buffer : buffer.allocation, 3)
        yield* frames(5)
        yield* Resource.free(buffer)
        yield* frames(2)
        yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1 }))
        expect([yield* counts, (yield* sim.live).buffers.length]).toEqual([pending, 1])
        yield* frames(1)
        expect([yield* counts, (yield* sim.live).buffers.length]).toEqual([released, 0])
      })
    )
  }

  it.effect("with 0 releases at once", () =>
    onAllocator(manual, function* () {
      const allocation = yield* Allocator.allocate({ size: 64 })
      yield* Effect.all([
        Release.afterFrames(allocation, 2),
        Release.afterFrames(allocation, 0),
        Allocator.free(allocation)
      ])
      expect(yield* counts).toEqual(released)
    })
  )

  it.effect("on an alias holds back that resource and, if it is freed, the allocation", () =>
    onAllocator(manual, function* () {
      const unbound = yield* Resource.createUnbound(description)
      const buffer = yield* Resource.bind(unbound, yield* Resource.allocateFor(unbound))
      yield* Effect.zip(Release.afterFrames(buffer, 2), Resource.free(buffer))
      expect(yield* counts).toEqual(pending)
      yield* Effect.zip(frames(1), Allocator.free(buffer.allocation))
      expect(yield* counts).toEqual(pending)
      yield* frames(1)
      expect(yield* counts).toEqual(released)
    })
  )

  it.effect("together with a fence waits for both", () =>
    onAllocator(manual, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 64 })
      const fence = yield* draw(sim, allocation)
      yield* Effect.all([Release.afterFrames(allocation, 1), Allocator.free(allocation), sim.complete(fence)])
      expect(yield* counts).toEqual(pending)
      yield* frames(1)
      expect(yield* counts).toEqual(released)
    })
  )
})

describe("pending releases", () => {
  it.effect("are drained when the allocator closes, after the device and without a frame, and are no leaks", () =>
    onDevice({ device: manual.device }, function* (sim) {
      const program = Effect.gen(function* () {
        yield* inFlight(sim)
        yield* Effect.scoped(Effect.flatMap(Resource.createImage(texture), (image) => Release.afterFrames(image, 1000)))
        expect((yield* counts).pendingReleases).toBe(2)
      })
      yield* Effect.provide(program, Allocator.layer({ onLeak: () => Effect.die("a leak") }))
      expect([yield* sim.pendingFences, (yield* sim.counters).liveBytes]).toEqual([[], 0])
    })
  )

  it.effect("refuse a bad fence, count or target, and change nothing", () =>
    onAllocator(manual, function* () {
      const allocation = yield* Allocator.allocate({ size: 64 })
      for (const fence of [0n, 7, undefined]) {
        expect((yield* failure("InvalidRequest", Release.afterFence(allocation, untyped(fence)))).field).toBe("fence")
      }
      for (const count of [-1, 0.5, NaN, Infinity]) {
        expect((yield* failure("InvalidRequest", Release.afterFrames(allocation, count))).field).toBe("frames")
      }
      yield* failure("InvalidHandle", Release.afterFrames(untyped({}), 1))
      yield* failure("InvalidHandle", Effect.provide(Release.afterFrames(allocation, 1), Allocator.layer()))
      yield* Allocator.free(allocation)
      expect(yield* counts).toEqual(released)
    })
  )
})

describe("a deferred release", () => {
  it.effect("gives back the blocks that defragmentation left, as soon as their frames have passed", () =>
    onAllocator({}, function* () {
      const all = yield* Effect.replicateEffect(Allocator.allocate({ size: MiB, movable: true }), 32)
      for (const [index, allocation] of all.entries()) {
        yield* index % 8 === 0 ? Release.afterFrames(allocation, 2) : Allocator.free(allocation)
      }
      yield* Defragmentation.run()
      yield* frames(2)
      expect((yield* Statistics.totals).reservedBytes).toBe(4 * MiB)
    })
  )

  it.effect("holds nothing for a fence that the device refuses to watch", () =>
    Effect.gen(function* () {
      const allocation = yield* Allocator.allocate({ size: 1 })
      expect((yield* Effect.exit(Release.afterFence(allocation, 12345n)))._tag).toBe("Failure")
      yield* Allocator.free(allocation)
      expect((yield* Statistics.totals).allocationCount).toBe(0)
    }).pipe(Effect.scoped, Effect.provide(Layer.provide(Allocator.layer(), DeviceSim.layer(oneType()))))
  )
})
