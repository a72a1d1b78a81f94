/** What comes after what: copies and fills, the user's own work, leftovers and aliases, on the simulator and both drivers. */
import { assert, describe } from "@effect/vitest"
import { Effect, Fiber } from "effect"
import { Allocator, Device, Mapping, Release, Resource, Statistics, Transfer } from "heapwright/allocator"
import { ImageUsage } from "heapwright/core"
import { bufferOf, copyable, KiB, MiB, noise, sameBytes, withAllocator } from "./allocatorSuite.js"
import * as Raw from "./rawObjects.js"

const mappable = { usage: "gpu-to-cpu" } as const
const texture = { format: "R8G8B8A8_UNORM", width: 64, height: 64, usage: copyable | ImageUsage.Sampled } as const
const words = (word: number, bytes: number) => new Uint8Array(new Uint32Array(bytes / 4).fill(word).buffer)

const filled = (data: Uint8Array, memory: Resource.MemoryOptions = {}) =>
  Effect.tap(bufferOf(data.length, memory), (buffer) => Transfer.upload(buffer, data))

/** Resources that all start at the first byte of one allocation. */
const aliased = (...descriptions: ReadonlyArray<Resource.BufferDescription | Resource.ImageDescription>) =>
  Effect.gen(function* () {
    const unbound = yield* Effect.forEach(descriptions, (description) => Resource.createUnbound(description))
    const allocation = yield* Resource.allocateFor(unbound, mappable)
    return yield* Effect.forEach(unbound, (resource) => Resource.bind(resource, allocation))
  })

/** Queues a copy behind enough work that a driver is still busy when the next call comes. */
const copyLate = (source: Resource.Buffer, target: Resource.Buffer) =>
  Effect.gen(function* () {
    const device = yield* Device.Device
    const [from, to] = [yield* bufferOf(16 * MiB), yield* bufferOf(16 * MiB)]
    yield* Transfer.fill(from, 0)
    const busy = Array.from({ length: 4 }, () => [Raw.copy(from, to, 16 * MiB), { _tag: "Barrier" } as const]).flat()
    const fence = Raw.ok(device.submit([...busy, Raw.copy(source, target, source.info.size)]))
    for (const buffer of [from, to, source, target]) yield* Release.afterFence(buffer, fence)
    yield* Effect.addFinalizer(() =>
      Raw.idle(device).pipe(
        Effect.zipRight(Release.collect),
        Effect.map(() => device.destroyFence(fence))
      )
    )
  })

describe("copies and fills", () => {
  withAllocator("change their bytes and no others, between buffers and within one", {}, function* () {
    for (const usage of ["gpu-only", "gpu-to-cpu"] as const) {
      const [data, expected] = [noise(1001), noise(2003)]
      const [source, target] = [yield* filled(data, { usage }), yield* filled(expected.slice(), { usage })]
      yield* Transfer.copy(source, target, { targetOffset: 3 })
      expected.set(data, 3)
      yield* Transfer.fill(target, 0xfedcba98, { offset: 900, size: 400 })
      expected.set(words(0xfedcba98, 400), 900)
      yield* Transfer.copy(target, target, { sourceOffset: 891, targetOffset: 1392, size: 501 })
      expected.copyWithin(1392, 891, 1392)
      sameBytes(yield* Transfer.download(target), expected)
      sameBytes(yield* Transfer.download(source), data)
    }
  })

  withAllocator("come after what a view has written", {}, function* () {
    const [source, target, data] = [yield* bufferOf(500, mappable), yield* bufferOf(500), noise(500)]
    yield* (yield* Mapping.map(source.allocation, { access: "write" })).write(data.buffer)
    yield* Transfer.copy(source, target)
    sameBytes(yield* Transfer.download(target), data)
  })

  withAllocator("are refused, with nothing changed, when they overlap, overrun or split a word", {}, function* () {
    const data = noise(256)
    const [first, second] = (yield* aliased(
      ...[256, 256].map((size) => ({ size, usage: copyable }))
    )) as Array<Resource.Buffer>
    yield* Transfer.upload(first, data)
    const attempts = {
      targetOffset: Transfer.copy(first, second, { targetOffset: 99, size: 100 }),
      size: Transfer.copy(first, yield* bufferOf(255)),
      offset: Transfer.fill(first, 0, { offset: 2, size: 4 })
    }
    for (const [field, attempt] of Object.entries(attempts)) {
      assert.include(yield* Effect.flip(attempt), { _tag: "InvalidRequest", field })
    }
    sameBytes(yield* Transfer.download(second), data)
  })
})

describe("a transfer", () => {
  withAllocator("comes after the user's work that reads or writes its buffer", {}, function* () {
    for (const staged of [false, true]) {
      const [old, fresh] = [noise(4 * KiB), noise(4 * KiB)]
      const [source, target] = [yield* filled(old, mappable), yield* filled(noise(4 * KiB), mappable)]
      yield* copyLate(source, target)
      yield* Transfer.upload(source, fresh, { staged })
      sameBytes(yield* Transfer.download(target), old)
      yield* copyLate(source, target)
      sameBytes(yield* Transfer.download(target, { staged }), fresh)
    }
  })

  withAllocator("that was interrupted undoes no later write", {}, function* () {
    const [buffer, large] = [yield* bufferOf(8 * MiB, mappable), noise(8 * MiB)]
    const offset = large.length - KiB
    const writes = [
      (data: Uint8Array) => Transfer.upload(buffer, data, { offset }),
      (data: Uint8Array) => Mapping.write(buffer.allocation, data, offset),
      (data: Uint8Array) =>
        Effect.flatMap(Mapping.map(buffer.allocation, { access: "write" }), (view) => view.write(data, offset))
    ]
    for (const write of writes) {
      const upload = yield* Effect.fork(Transfer.upload(buffer, large, { staged: true }))
      yield* Effect.zipRight(Effect.yieldNow(), Fiber.interrupt(upload))
      const data = noise(KiB)
      yield* Effect.scoped(write(data))
      yield* Raw.idle(yield* Device.Device)
      sameBytes(yield* Transfer.download(buffer, { offset }), data)
      sameBytes(yield* Transfer.download(buffer, { size: KiB }), large.subarray(0, KiB))
    }
  })
})

describe("an aliased image", () => {
  withAllocator("has no contents after any write through another resource, and can be written again", {}, function* () {
    const [image, other, buffer] = (yield* aliased(
      texture,
      { ...texture, width: 32 },
      { size: 64, usage: copyable }
    )) as [Resource.Image, Resource.Image, Resource.Buffer]
    const writes = [
      Transfer.upload(buffer, noise(64)),
      Transfer.upload(buffer, noise(64), { staged: true }),
      Mapping.write(buffer.allocation, noise(64)),
      Transfer.fill(buffer, 7),
      Transfer.copy(yield* filled(noise(64)), buffer),
      Transfer.upload(other, noise(32 * 64 * 4))
    ]
    for (const write of writes) {
      const texels = noise(64 * 64 * 4)
      yield* Transfer.upload(image, texels)
      sameBytes(yield* Transfer.download(image), texels)
      yield* write
      assert.strictEqual(image.layout, "undefined")
      assert.include(yield* Effect.flip(Transfer.download(image)), { _tag: "InvalidRequest", field: "layout" })
    }
  })

  withAllocator("leaves the bytes to the last writer of a batch", {}, function* () {
    const [image, buffer] = yield* aliased(texture, { size: 64 * 64 * 4, usage: copyable })
    for (const staged of [false, true]) {
      for (const targets of [
        [image, buffer],
        [image, buffer, image]
      ]) {
        const uploads = targets.map((target) => ({ target, data: noise(64 * 64 * 4), staged }))
        yield* Transfer.uploadAll(uploads as Array<Transfer.Upload>)
        sameBytes(yield* Transfer.download(targets.at(-1)!), uploads.at(-1)!.data)
      }
    }
  })
})

describe("resources that no scope holds", () => {
  withAllocator("carry bytes, and are gone once they are freed", {}, function* () {
    const allocator = yield* Allocator.Allocator
    for (const memory of [{}, { dedicated: true }, { ...mappable, mapped: true }] as const) {
      const buffer = yield* Resource.unsafeCreateBuffer(allocator, { size: 64 * 64 * 4, usage: copyable }, memory)
      const image = yield* Resource.unsafeCreateImage(allocator, texture, memory)
      for (const resource of [buffer, image]) {
        const data = noise(64 * 64 * 4)
        yield* Transfer.upload(resource, data.buffer)
        sameBytes(yield* Transfer.download(resource), data)
        yield* Resource.unsafeFree(allocator, resource)
        yield* Resource.unsafeFree(allocator, resource)
        assert.include(yield* Effect.flip(Transfer.download(resource)), { _tag: "InvalidHandle" })
      }
    }
    const names = (yield* Statistics.detailed).names.map(({ name }) => name)
    assert.deepStrictEqual(names, ["heapwright staging"])
  })
})
