/** The synchronous calls for buffers and images. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { Allocator, Pool, Release, Resource, Statistics, Transfer } from "heapwright/allocator"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import { books, failure, frames, MiB, nonCoherent, onAllocator, onDevice, oneType, untyped } from "./harness.js"

const count = Effect.map(Statistics.totals, (totals) => totals.allocationCount)

describe.each([
  ["Buffer", Resource.unsafeCreateBuffer, { size: 1024, usage: copyable, name: "mine" }],
  ["Image", Resource.unsafeCreateImage, { ...texture, name: "mine" }]
])("unsafeCreate%s", (kind, create, description) => {
  it.effect("gives a bound resource that no scope frees, and that works as any other", () =>
    onAllocator({ profile: nonCoherent() }, function* (sim) {
      const service = yield* Allocator.Allocator
      const pool = yield* Pool.make({ memoryTypeIndex: 0 })
      for (const memory of [undefined, { pool }, { dedicated: true }, { mapped: true }, undefined]) {
        const made = yield* Effect.scoped(Effect.suspend(() => create(service, description, memory)))
        expect(made).toMatchObject({ _tag: kind, name: "mine", allocation: { name: "mine" } })
        yield* Transfer.upload(made, noise(1024))
        expectBytes(yield* Transfer.download(made), noise(1024))
        expect([1, 2].map(() => Resource.unsafeFree(service, made))).toEqual([Either.void, Either.void])
        yield* failure("InvalidHandle", Transfer.download(made))
        const { buffers, images } = yield* sim.live
        expect([...buffers, ...images].map(({ handle }) => handle)).not.toContain(made.handle)
      }
      expect((yield* Statistics.detailed).names.map(({ name }) => name)).not.toContain("mine")
    })
  )

  it.effect("makes every check, also after the same call has succeeded", () =>
    onAllocator({}, function* (sim) {
      const service = yield* Allocator.Allocator
      const extent = kind === "Buffer" ? "size" : "width"
      for (const [field, value, target] of [
        [extent, 0, "description"],
        [extent, 1.5, "description"],
        ["usage", 0, "description"],
        ["flags", 1, "description"],
        ["name", 7, "description"],
        ["usage", "gpu", "memory"],
        ["alignment", 3, "memory"],
        ["priority", 2, "memory"],
        ["fromTop", true, "memory"],
        ["allowTransferInstead", true, "memory"]
      ]) {
        const given = { description: { ...description }, memory: {} }
        const call = () => create(service, given.description, given.memory)
        for (let turn = 0; turn < 3; turn++) yield* Resource.unsafeFree(service, yield* call())
        given[target][field] = value
        const before = yield* books(sim)
        expect((yield* failure("InvalidRequest", call())).field).toBe(field)
        expect((yield* books(sim)).totals).toEqual(before.totals)
        expect(yield* sim.live).toMatchObject({ buffers: [], images: [] })
      }
      yield* failure("InvalidRequest", create(service, untyped(null)))
      yield* failure("InvalidRequest", create(service, description, untyped(null)))
    })
  )

  it.effect.each([`create${kind}`, "allocateMemory", "mapMemory", `bind${kind}`])(
    "leaves nothing when %s fails",
    (call) =>
      onAllocator({}, function* (sim) {
        yield* sim.failCall({ call, failure: "OutOfHostMemory", times: Infinity })
        yield* failure("OutOfHostMemory", create(yield* Allocator.Allocator, description, { mapped: true }))
        expect(yield* count).toBe(0)
        expect(yield* sim.live).toMatchObject({ buffers: [], images: [] })
      })
  )

  it.effect("has its release deferred as any other", () =>
    onAllocator({}, function* () {
      const service = yield* Allocator.Allocator
      const made = yield* create(service, description)
      yield* Release.afterFrames(made, 2)
      yield* Resource.unsafeFree(service, made)
      expect([yield* count, yield* Effect.zipRight(frames(2), count)]).toEqual([1, 0])
    })
  )

  it.effect("is named as a leak if nobody frees it, and is refused after the close", () =>
    onDevice({}, function* () {
      const leaks = []
      const layer = Allocator.layer({ onLeak: (found) => Effect.sync(() => leaks.push(...found)) })
      const [service, made] = yield* Effect.provide(
        Effect.flatMap(Allocator.Allocator, (service) =>
          Effect.map(create(service, description), (made) => [service, made])
        ),
        layer
      )
      expect(leaks).toMatchObject([{ name: "mine" }])
      yield* failure("InvalidHandle", create(service, description))
      expect(Resource.unsafeFree(service, made)).toEqual(Either.void)
    })
  )
})

describe("Resource.unsafeFree", () => {
  it.effect("frees a scoped resource early, and leaves an alias its memory", () =>
    onAllocator({ profile: oneType(MiB) }, function* () {
      const service = yield* Allocator.Allocator
      const owner = yield* Resource.createBuffer({ size: 1024, usage: copyable })
      const alias = yield* Resource.bind(yield* Resource.createUnbound({ size: 16, usage: copyable }), owner.allocation)
      yield* Resource.unsafeFree(service, alias)
      expect(yield* count).toBe(1)
      yield* Resource.unsafeFree(service, owner)
      expect(yield* count).toBe(0)
    })
  )

  it.effect("refuses what is no resource of this allocator", () =>
    onAllocator({}, function* () {
      const mine = yield* Resource.createBuffer({ size: 1024, usage: copyable })
      const other = yield* Effect.provide(Allocator.Allocator, Allocator.layer())
      yield* failure("InvalidHandle", Resource.unsafeFree(other, mine))
      for (const value of [undefined, mine.allocation, mine.handle, { ...mine }]) {
        yield* failure("InvalidHandle", Resource.unsafeFree(yield* Allocator.Allocator, untyped(value)))
      }
      expect(yield* count).toBe(1)
    })
  )
})
