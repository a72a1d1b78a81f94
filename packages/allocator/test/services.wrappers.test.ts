/** `{ ...real, unsafeAllocate, unsafeFree }` in place of the real service. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Fiber from "effect/Fiber"
import { Allocator, Block, External, Pool, Release, Resource, Statistics, Transfer } from "heapwright/allocator"
import { OutOfDeviceMemory } from "heapwright/core"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import { defect, discrete, failure, frames, KiB, MiB, onAllocator, oneType, settle } from "./harness.js"

const refusal = new OutOfDeviceMemory({ call: "the wrapper", attempts: [] })
const buffer = { size: 256, usage: copyable }

/** A wrapper that lists what passes, and grants only so many requests. */
const watcher = (grants = Infinity) => {
  const seen = { taken: [], freed: [] }
  const through = Effect.updateService(Allocator.Allocator, (real) => ({
    ...real,
    unsafeAllocate: (request) =>
      seen.taken.length >= grants
        ? Either.left(refusal)
        : Either.map(real.unsafeAllocate(request), (allocation) => (seen.taken.push(allocation), allocation)),
    unsafeFree: (allocation) => (seen.freed.push(allocation), real.unsafeFree(allocation))
  }))
  return { ...seen, through }
}

const synchronously = (create, description) =>
  Effect.flatMap(Allocator.Allocator, (service) =>
    Effect.acquireRelease(create(service, description), (made) => Effect.orDie(Resource.unsafeFree(service, made)))
  )

const ways = Object.entries({
  allocate: Allocator.allocate({ size: 256 }),
  allocateAll: Effect.map(Allocator.allocateAll([{ size: 256 }]), ([only]) => only),
  allocateOrWait: Allocator.allocateOrWait({ size: 256 }),
  "allocate in a pool": Effect.flatMap(Pool.make({ memoryTypeIndex: 0 }), (pool) =>
    Allocator.allocate({ size: 1, pool })
  ),
  "Block.allocate": Block.allocate({ memoryTypeIndex: 0, size: 256 }),
  createBuffer: Resource.createBuffer(buffer),
  "createBuffer, dedicated and mapped": Resource.createBuffer(buffer, { dedicated: true, mapped: true }),
  createImage: Resource.createImage(texture),
  unsafeCreateBuffer: synchronously(Resource.unsafeCreateBuffer, buffer),
  unsafeCreateImage: synchronously(Resource.unsafeCreateImage, texture),
  allocateFor: Effect.flatMap(Resource.createUnbound(buffer), (unbound) => Resource.allocateFor(unbound))
})

describe.each(ways)("a wrapper of the allocator, with %s,", (_, take) => {
  it.effect("is asked once, and hears once of the free", () =>
    onAllocator({}, function* () {
      yield* Effect.scoped(take)
      const { freed, taken, through } = watcher()
      const result = yield* through(Effect.scoped(take))
      expect(taken).toHaveLength(1)
      expect(taken[0]).toBe(result.allocation ?? result)
      expect(freed).toHaveLength(1)
      expect(freed[0]).toBe(taken[0])
    })
  )

  it.effect("hears once of an early free", () =>
    onAllocator({}, function* () {
      const { freed, through } = watcher()
      const free = (made) => (made.allocation === undefined ? Allocator.free(made) : Resource.free(made))
      yield* through(Effect.scoped(Effect.flatMap(take, (made) => Effect.repeatN(free(made), 1))))
      expect(freed).toHaveLength(1)
    })
  )

  it.effect("can refuse, and nothing is left", () =>
    onAllocator({}, function* (sim) {
      expect(yield* failure("OutOfDeviceMemory", watcher(0).through(Effect.scoped(take)))).toMatchObject({
        call: refusal.call
      })
      expect(yield* sim.live).toMatchObject({ memory: [], buffers: [], images: [] })
    })
  )
})

describe("a wrapper of the allocator", () => {
  it.effect("that refuses part of a batch gets the rest back, and nothing is evicted or reserved for it", () =>
    onAllocator({ profile: discrete(MiB) }, function* (sim) {
      const cached = yield* Allocator.allocate({ size: MiB, memoryTypeBits: 1, canBecomeLost: true })
      yield* frames(5)
      const { freed, taken, through } = watcher(2)
      const batch = Allocator.allocateAll([
        { size: MiB, memoryTypeBits: 1, canMakeOtherLost: true },
        { size: KiB, usage: "cpu-only" },
        { size: 1 }
      ])
      expect(yield* failure("OutOfDeviceMemory", through(batch))).toBe(refusal)
      expect(freed).toHaveLength(2)
      expect(new Set([...taken, ...freed]).size).toBe(2)
      expect(cached.lost).toBe(false)
      expect((yield* sim.live).memory).toHaveLength(1)
    })
  )

  it.effect("hears once of each allocation that its pool ended, in a short scope and in a long one", () =>
    onAllocator({}, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, algorithm: "linear", blockSize: KiB })
      for (const count of [1, 300]) {
        const { freed, through } = watcher()
        const frame = Effect.zipRight(Allocator.allocate({ size: KiB, pool }), Pool.reset(pool))
        yield* through(Effect.scoped(Effect.replicateEffect(frame, count)))
        expect([freed.length, new Set(freed).size]).toEqual([count, count])
      }
    })
  )

  it.effect("hears once of an evicted allocation, and of one whose release is deferred", () =>
    onAllocator({ profile: oneType(MiB) }, function* () {
      const { freed, through } = watcher()
      yield* Effect.gen(function* () {
        yield* Allocator.allocate({ size: MiB, canBecomeLost: true })
        yield* frames(5)
        yield* Release.afterFrames(yield* Allocator.allocate({ size: MiB, canMakeOtherLost: true }), 2)
      }).pipe(Effect.scoped, through)
      yield* frames(3)
      expect(freed.map(({ lost }) => lost)).toEqual([false, true])
    })
  )

  it.effect("is not asked for staging memory, or for a pool's blocks", () =>
    onAllocator({ profile: discrete() }, function* () {
      const target = yield* Resource.createBuffer(buffer)
      const { through } = watcher(0)
      yield* through(Pool.make({ memoryTypeIndex: 0, blockSize: KiB, minBlocks: 2 }))
      yield* through(Transfer.upload(target, noise(256)))
      expectBytes(yield* through(Transfer.download(target)), noise(256))
    })
  )

  it.effect("is asked for an import", () =>
    onAllocator({}, function* () {
      const shared = yield* External.exportMemory(yield* Allocator.allocate({ size: KiB, exportable: "opaque-fd" }))
      const { freed, through } = watcher(1)
      yield* through(Effect.scoped(External.importMemory(shared)))
      expect(yield* failure("OutOfDeviceMemory", through(External.importMemory(shared)))).toBe(refusal)
      expect(freed).toHaveLength(1)
    })
  )

  it.effect("lets allocateOrWait wait for the real allocator's room", () =>
    onAllocator({ profile: oneType(MiB) }, function* () {
      const held = yield* Allocator.allocate({ size: MiB })
      const { taken, through } = watcher()
      const waiter = yield* Effect.fork(through(Allocator.allocateOrWait({ size: MiB })))
      yield* settle
      expect(taken).toEqual([])
      yield* Allocator.free(held)
      expect(yield* Fiber.join(waiter)).toBe(taken[0])
    })
  )

  it.effect("can change requests, and wrap another wrapper", () =>
    onAllocator({}, function* () {
      const { freed, taken, through } = watcher()
      const naming = Effect.updateService(Allocator.Allocator, (real) => ({
        ...real,
        unsafeAllocate: (request) => real.unsafeAllocate({ ...request, name: "audio" })
      }))
      yield* Effect.all([Allocator.allocate({ size: 1 }), Resource.createImage(texture)]).pipe(
        Effect.scoped,
        naming,
        through
      )
      expect(taken.map(({ name }) => name)).toEqual(["audio", "audio"])
      expect(freed).toHaveLength(2)
    })
  )

  it.effect("that gives a resource too little memory gets it back", () =>
    onAllocator({}, function* (sim) {
      const stingy = Effect.updateService(Allocator.Allocator, (real) => ({
        ...real,
        unsafeAllocate: (request) => real.unsafeAllocate({ ...request, size: 1 })
      }))
      yield* failure("InvalidRequest", stingy(Resource.createBuffer(buffer)))
      expect((yield* Statistics.totals).allocationCount).toBe(0)
      expect((yield* sim.live).buffers).toEqual([])
    })
  )

  it.effect("that throws makes the call die, and leaves nothing", () =>
    onAllocator({}, function* (sim) {
      const broken = Effect.updateService(Allocator.Allocator, (real) => ({
        ...real,
        unsafeAllocate: (request) => (request.size === 1 ? real.unsafeAllocate(request) : expect.fail("a bug of mine"))
      }))
      for (const take of [
        Resource.createImage(texture),
        Allocator.allocateAll([{ size: 1 }, { size: 2 }]),
        Allocator.allocateOrWait({ size: 2 })
      ]) {
        expect(yield* defect(broken(take))).toContain("a bug of mine")
        expect(yield* Statistics.totals).toMatchObject({ allocationCount: 0, waitingRequests: 0 })
      }
      expect((yield* sim.live).images).toEqual([])
      yield* Resource.createImage(texture)
    })
  )

  it.effect("leaves the origin of an allocation at the user's call", () =>
    onAllocator({ profile: oneType(MiB), allocator: { debug: true } }, function* () {
      const { origin } = yield* failure("OutOfDeviceMemory", watcher().through(Allocator.allocate({ size: 2 * MiB })))
      const { origin: next } = yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 2 * MiB }))
      const lineOf = (text) => Number(/wrappers\.test\.ts:(\d+)/.exec(text)[1])
      expect(lineOf(origin)).toBe(lineOf(next) - 1)
    })
  )
})
