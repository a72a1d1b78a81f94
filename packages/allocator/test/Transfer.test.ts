import { describe, expect, it } from "@effect/vitest"
import { Effect, Exit, Fiber, Layer, Scope, Stream } from "effect"
import { Allocator, Block, Device, Mapping, Resource, Statistics, Transfer } from "heapwright/allocator"
import { BufferUsage, ImageUsage } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import {
  callsOf,
  discrete,
  failure,
  frames,
  KiB,
  MiB,
  nonCoherent,
  onAllocator,
  onDevice,
  settle,
  type Sim,
  untyped
} from "./harness.js"

/** Device memory that cannot be mapped, and staging memory that is not coherent. */
const card = { profile: discrete() }
const tiny = { ...card, allocator: { stagingBytes: 128 * KiB } }
const manual = { ...tiny, device: { fences: "manual" } } as const

const bufferOf = (size: number, memory: Resource.MemoryOptions = {}) =>
  Resource.createBuffer({ size, usage: copyable }, memory)
const submissions = (sim: Sim) => Effect.map(callsOf(sim, "submit"), (calls) => calls.length)
const onDeviceSide = (sim: Sim, { allocation, info, offset }: Resource.Buffer) =>
  sim.read({ memory: allocation.memory, offset: allocation.offset + offset, size: info.size })

/** Completes fences until the fiber ends. */
const drive = <A, E>(sim: Sim, fiber: Fiber.Fiber<A, E>) =>
  Effect.raceFirst(Fiber.join(fiber), Effect.forever(Effect.flatMap(sim.awaitPendingFence, () => sim.completeAll)))

describe("buffers", () => {
  it.effect("go up and down on every device, wherever their memory is", () =>
    Effect.forEach(Object.values(Profiles.byId), (profile) =>
      onAllocator({ profile }, function* (sim) {
        for (const usage of ["gpu-only", "cpu-to-gpu", "gpu-to-cpu"] as const) {
          const buffer = yield* bufferOf(3001, { usage })
          const expected = noise(3001)
          yield* Transfer.upload(buffer, expected)
          yield* Transfer.upload(buffer, noise(77, 2), { offset: 1001 })
          expected.set(noise(77, 2), 1001)
          expectBytes(yield* onDeviceSide(sim, buffer), expected)
          expectBytes(yield* Transfer.download(buffer, { offset: 999, size: 101 }), expected.subarray(999, 1100))
          yield* sim.write(buffer.allocation, noise(3001, 3))
          expectBytes(yield* Transfer.download(buffer), noise(3001, 3))
        }
      })
    )
  )

  it.effect("in mappable memory need no submission, no staging and no transfer usage", () =>
    onAllocator({ profile: nonCoherent() }, function* (sim) {
      const buffer = yield* Resource.createBuffer({ size: 64, usage: BufferUsage.Uniform })
      yield* Transfer.upload(buffer, noise(64))
      expectBytes(yield* Transfer.download(buffer), noise(64))
      expect([yield* submissions(sim), (yield* Statistics.totals).allocationCount]).toEqual([0, 1])
    })
  )

  it.effect("take any typed array, and nothing at all", () =>
    onAllocator(card, function* (sim) {
      const buffer = yield* bufferOf(12)
      yield* Transfer.upload(buffer, new Uint8Array(0), { offset: 12 })
      expect(yield* Transfer.download(buffer, { size: 0 })).toHaveLength(0)
      expect(yield* submissions(sim)).toBe(0)
      yield* Transfer.upload(buffer, new Float32Array([0, 1, 2, 3]).subarray(1))
      expect([...new Float32Array((yield* Transfer.download(buffer)).buffer)]).toEqual([1, 2, 3])
    })
  )

  it.effect("keep the order of an open view's writes and staged copies, within one atom too", () =>
    onAllocator({ profile: nonCoherent() }, function* (sim) {
      const buffer = yield* bufferOf(64)
      const expected = noise(64)
      yield* Transfer.upload(buffer, expected)
      yield* Effect.scoped(
        Effect.gen(function* () {
          const view = yield* Mapping.map(buffer.allocation, { access: "write" })
          yield* view.write(Uint8Array.of(1, 2), 0)
          yield* Transfer.upload(buffer, Uint8Array.of(3, 4, 5), { offset: 1, staged: true })
          yield* view.write(Uint8Array.of(6), 3)
        })
      )
      expected.set([1, 3, 4, 6])
      expectBytes(yield* onDeviceSide(sim, buffer), expected)
    })
  )

  it.effect("count as used by a transfer, so they are not evicted", () =>
    onAllocator({ allocator: { heapLimits: { 0: MiB } } }, function* () {
      const buffer = yield* bufferOf(MiB, { canBecomeLost: true })
      yield* frames(3)
      yield* Transfer.upload(buffer, noise(4))
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: MiB, canMakeOtherLost: true }))
    })
  )
})

describe("images", () => {
  const layered = { ...texture, width: 5, height: 3, mipLevels: 3, arrayLayers: 2 }

  it.effect("are packed level by level, then layer by layer", () =>
    onAllocator(card, function* () {
      const image = yield* Resource.createImage(layered)
      const data = noise(2 * (60 + 8 + 4))
      yield* Transfer.upload(image, data)
      let at = 0
      for (const [mipLevel, size] of [60, 8, 4].entries()) {
        expectBytes(yield* Transfer.download(image, { mipLevel }), data.subarray(at, at + 2 * size))
        for (const arrayLayer of [0, 1]) {
          expectBytes(yield* Transfer.download(image, { mipLevel, arrayLayer }), data.subarray(at, (at += size)))
        }
      }
    })
  )

  it.effect("are left ready to sample when new, in their layout after that, or in the one asked for", () =>
    onAllocator(card, function* (sim) {
      const image = yield* Resource.createImage(texture)
      const layouts = Effect.map(sim.live, ({ images }) => [image.layout, images[0].layout])
      yield* Transfer.upload(image, noise(1024))
      expect(yield* layouts).toEqual(["shader-read-only", "shader-read-only"])
      yield* Transfer.download(image, { layout: "general" })
      yield* Transfer.upload(image, noise(1024))
      expect(yield* layouts).toEqual(["general", "general"])
    })
  )

  it.effect("start from the layout that their owner reports", () =>
    onAllocator(card, function* () {
      const [image, device] = [yield* Resource.createImage(texture), yield* Device.Device]
      yield* Transfer.upload(image, noise(1024))
      const { format } = texture
      const fence = device.submit([
        { _tag: "Transition", image: image.handle, format, from: image.layout, to: "general" }
      ])
      yield* Resource.setLayout(image, "general")
      expectBytes(yield* Transfer.download(image), noise(1024))
      device.destroyFence(fence as bigint)
    })
  )

  it.effect("that are linear and mappable are written through the map, row by row", () =>
    onAllocator({ profile: nonCoherent() }, function* (sim) {
      const image = yield* Resource.createImage({ ...texture, width: 5, height: 7, tiling: "linear" })
      yield* Transfer.upload(image, noise(140))
      expect((yield* Statistics.totals).allocationCount).toBe(1)
      expect((yield* sim.live).images[0].layout).toBe("general")
      expectBytes(yield* Transfer.download(image, { staged: true }), noise(140))
    })
  )

  it.effect("end a batch in the last layout that it names", () =>
    Effect.forEach([true, false], (staged) =>
      onAllocator({}, function* () {
        const target = yield* Resource.createImage({ ...texture, tiling: "linear" })
        yield* Transfer.uploadAll([
          { target, data: noise(1024), staged, layout: "shader-read-only" },
          { target, data: noise(4), staged, width: 1, height: 1 }
        ])
        expect(target.layout).toBe("shader-read-only")
      })
    )
  )
})

describe("staging", () => {
  it.effect("stays within its bound, whatever the size and however many fibers transfer", () =>
    onAllocator(tiny, function* (sim) {
      const buffers = yield* Effect.replicateEffect(bufferOf(MiB + 16, { dedicated: true }), 5)
      const roundTrip = (buffer: Resource.Buffer, seed: number) =>
        Effect.gen(function* () {
          yield* Transfer.upload(buffer, noise(MiB + 16, seed))
          expectBytes(yield* Transfer.download(buffer), noise(MiB + 16, seed))
        })
      yield* Effect.forEach(buffers, roundTrip, { concurrency: "unbounded" })
      expect((yield* sim.counters).peakBytes).toBeLessThanOrEqual(5 * (MiB + 16) + 128 * KiB)
    })
  )

  it.effect("takes at most 64 MiB by default", () =>
    onAllocator(card, function* (sim) {
      const buffer = yield* bufferOf(100 * MiB)
      yield* Transfer.upload(buffer, new Uint8Array(100 * MiB))
      expect((yield* sim.counters).peakBytes - 100 * MiB).toBeLessThanOrEqual(64 * MiB)
    })
  )

  it.effect("is reused with no new memory or buffer, and given back on demand", () =>
    onAllocator(card, function* (sim) {
      const buffer = yield* bufferOf(4096, { dedicated: true })
      yield* Transfer.upload(buffer, noise(4096))
      yield* sim.clearCalls
      for (let round = 0; round < 5; round++)
        yield* Effect.zip(Transfer.upload(buffer, noise(4096)), Transfer.download(buffer))
      expect([...(yield* callsOf(sim, "allocateMemory")), ...(yield* callsOf(sim, "createBuffer"))]).toEqual([])
      yield* Block.trim
      expect((yield* sim.counters).liveBytes).toBe(4096)
    })
  )

  it.effect("makes do with a nearly full heap, and gives way to a request", () =>
    onAllocator({ profile: discrete(64 * MiB, 100 * KiB) }, function* () {
      const buffer = yield* bufferOf(MiB)
      yield* Transfer.upload(buffer, noise(MiB))
      expectBytes(yield* Transfer.download(buffer), noise(MiB))
      yield* Allocator.allocate({ size: 100 * KiB, usage: "cpu-only" })
      yield* failure("OutOfDeviceMemory", Transfer.download(buffer))
    })
  )
})

describe("batches and streams", () => {
  it.effect("send many buffers and images in one submission", () =>
    onAllocator(card, function* (sim) {
      const buffers = yield* Effect.replicateEffect(bufferOf(1001), 50)
      const images = yield* Effect.replicateEffect(Resource.createImage({ ...texture, format: "R8G8B8_UNORM" }), 10)
      const uploads = [
        ...buffers.map((target, seed) => ({ target, data: noise(1001, seed) })),
        ...images.map((target, seed) => ({ target, data: noise(768, seed) }))
      ]
      yield* Transfer.uploadAll(uploads)
      expect(yield* submissions(sim)).toBe(1)
      for (const { data, target } of uploads) expectBytes(yield* Transfer.download(target as Resource.Buffer), data)
    })
  )

  it.effect("let the later of two overlapping uploads win, direct or staged, through an alias too", () =>
    onAllocator({}, function* (sim) {
      const unbound = yield* Effect.replicateEffect(Resource.createUnbound({ size: 64, usage: copyable }), 2)
      const allocation = yield* Resource.allocateFor(unbound)
      const [first, alias] = yield* Effect.forEach(unbound, (buffer) => Resource.bind(buffer, allocation))
      let seed = 0
      for (const second of [first, alias]) {
        for (const staged of [0b00, 0b01, 0b10, 0b11]) {
          yield* Transfer.uploadAll([
            { target: first, data: noise(64, ++seed), staged: staged >= 0b10 },
            { target: second, data: noise(64, ++seed), staged: staged % 2 === 1 }
          ])
          expectBytes(yield* onDeviceSide(sim, first), noise(64, seed))
        }
      }
    })
  )

  it.effect("write nothing of an array if any of it is bad", () =>
    onAllocator({}, function* (sim) {
      const target = yield* bufferOf(64)
      yield* Transfer.upload(target, noise(64))
      const good = { target, data: noise(64, 2) }
      for (const bad of [{ target, data: noise(65) }, null, { target }]) {
        yield* failure("InvalidRequest", Transfer.uploadAll([good, untyped(bad)]))
      }
      yield* failure("InvalidRequest", Transfer.uploadAll(untyped(good)))
      expectBytes(yield* onDeviceSide(sim, target), noise(64))
    })
  )

  it.effect("take uploads from a stream, a submission for each chunk", () =>
    onAllocator(card, function* (sim) {
      const target = yield* bufferOf(1200)
      const data = noise(1200)
      const pieces = Stream.range(0, 11).pipe(
        Stream.map((index) => ({ target, offset: index * 100, data: data.subarray(index * 100, index * 100 + 100) })),
        Stream.rechunk(4)
      )
      yield* Transfer.uploadAll(pieces)
      expect(yield* submissions(sim)).toBe(3)
      expectBytes(yield* onDeviceSide(sim, target), data)
    })
  )

  it.effect("fill a buffer from a producer that reuses its array, without a submission for each piece", () =>
    onAllocator(card, function* (sim) {
      const [target, data, piece] = [yield* bufferOf(5 * MiB + 7), noise(5 * MiB), new Uint8Array(64 * KiB)]
      const pieces = Stream.range(0, 79, 1).pipe(
        Stream.map((index) => (piece.set(data.subarray(index * piece.length, (index + 1) * piece.length)), piece))
      )
      expect(yield* Transfer.uploadBytes(target, pieces, { offset: 7 })).toBe(5 * MiB)
      expect(yield* submissions(sim)).toBeLessThan(5)
      expectBytes(yield* Transfer.download(target, { offset: 7 }), data)
    })
  )

  it.effect("pass on a stream's own failure, and refuse one that runs past the end", () =>
    onAllocator(card, function* () {
      const target = yield* bufferOf(100)
      const broken = Stream.concat(Stream.make(noise(10)), Stream.fail("disk"))
      expect(yield* Effect.flip(Transfer.uploadBytes(target, broken))).toBe("disk")
      expect(yield* Effect.flip(Transfer.uploadAll(Stream.map(broken, (data) => ({ target, data }))))).toBe("disk")
      yield* failure("InvalidRequest", Transfer.uploadBytes(target, Stream.make(noise(60), noise(41))))
      yield* failure("InvalidRequest", Transfer.uploadBytes(target, Stream.make(untyped("text"))))
      yield* failure("InvalidRequest", Transfer.uploadBytes(target, untyped([noise(1)])))
    })
  )
})

describe("waiting for the device", () => {
  it.effect("leaves the event loop free, and ends only when the fence is signalled", () =>
    onAllocator(manual, function* (sim) {
      const buffer = yield* bufferOf(64)
      const fiber = yield* Effect.fork(Transfer.upload(buffer, noise(64)))
      const fence = yield* sim.awaitPendingFence
      yield* settle
      expect(fiber.unsafePoll()).toBeNull()
      yield* sim.complete(fence)
      yield* Fiber.join(fiber)
      expectBytes(yield* onDeviceSide(sim, buffer), noise(64))
    })
  )

  for (const direction of ["upload", "download"] as const) {
    const start = (buffer: Resource.Buffer) =>
      Effect.fork(
        direction === "upload" ? Transfer.upload(buffer, noise(MiB)) : Effect.asVoid(Transfer.download(buffer))
      )
    const filled = (sim: Sim) =>
      Effect.tap(bufferOf(MiB, { dedicated: true }), (buffer) => sim.write(buffer.allocation, noise(MiB)))

    it.effect(`releases nothing that an interrupted ${direction} still uses, and all of it afterwards`, () =>
      onAllocator(manual, function* (sim) {
        const buffer = yield* filled(sim)
        const fiber = yield* start(buffer)
        yield* sim.awaitPendingFence
        const before = yield* sim.live
        expect(Exit.isInterrupted(yield* Fiber.interrupt(fiber))).toBe(true)
        yield* Effect.zip(Resource.free(buffer), Block.trim)
        expect(yield* sim.live).toEqual(before)
        expect((yield* Statistics.totals).pendingReleases).toBe(1)
        yield* Effect.zip(sim.completeAll, Block.trim)
        expect(yield* sim.live).toEqual({ memory: [], buffers: [], images: [], fences: [] })
      })
    )

    it.effect(`fails the ${direction} of a buffer that is freed halfway`, () =>
      onAllocator(manual, function* (sim) {
        const buffer = yield* filled(sim)
        const fiber = yield* start(buffer)
        yield* sim.awaitPendingFence
        yield* Resource.free(buffer)
        yield* failure("InvalidHandle", drive(sim, fiber))
      })
    )

    it.effect(`fails every waiting ${direction} when the device is lost, and scopes still close`, () =>
      onAllocator(manual, function* (sim) {
        const buffers = yield* Effect.replicateEffect(filled(sim), 3)
        const fibers = yield* Effect.forEach(buffers, start)
        yield* sim.awaitPendingFence
        yield* sim.loseDevice
        for (const fiber of [...fibers, yield* start(buffers[0])]) yield* failure("DeviceLost", Fiber.join(fiber))
      })
    )

    it.effect(`ends the ${direction}s that are under way when the allocator closes`, () =>
      onDevice(manual, function* (sim) {
        const scope = yield* Scope.make()
        const allocator = yield* Layer.buildWithScope(
          Allocator.layer({ ...manual.allocator, onLeak: () => Effect.void }),
          scope
        )
        const fibers = yield* Effect.provide(Effect.replicateEffect(Effect.flatMap(filled(sim), start), 2), allocator)
        yield* sim.awaitPendingFence
        yield* Scope.close(scope, Exit.void)
        for (const fiber of fibers) yield* failure("InvalidHandle", Fiber.join(fiber))
      })
    )

    const caches = direction === "upload" ? "flushRanges" : "invalidateRanges"
    for (const call of ["createBuffer", "mapMemory", "bindBuffer", caches, "submit"] as const) {
      it.effect(`reports a failed ${call} in a staged ${direction}, and works again afterwards`, () =>
        onAllocator(tiny, function* (sim) {
          const buffer = yield* filled(sim)
          for (const nth of [1, 2]) {
            yield* Block.trim
            yield* sim.failCall({ call, nth, failure: "OutOfHostMemory" })
            yield* failure("OutOfHostMemory", Effect.flatMap(start(buffer), Fiber.join))
            yield* sim.completeAll
          }
          yield* Transfer.upload(buffer, noise(MiB, 2))
          expectBytes(yield* Transfer.download(buffer), noise(MiB, 2))
        })
      )
    }
  }

  it.effect("lets a direct upload wait for an interrupted staged one", () =>
    onAllocator({ device: { fences: "manual" } }, function* (sim) {
      const buffer = yield* bufferOf(64)
      const first = yield* Effect.fork(Transfer.upload(buffer, noise(64), { staged: true }))
      yield* sim.awaitPendingFence
      yield* Fiber.interrupt(first)
      yield* drive(sim, yield* Effect.fork(Transfer.upload(buffer, noise(64, 2))))
      yield* sim.completeAll
      expectBytes(yield* onDeviceSide(sim, buffer), noise(64, 2))
    })
  )

  it.effect("keeps an image's layout when the submission fails", () =>
    onAllocator(card, function* (sim) {
      const image = yield* Resource.createImage(texture)
      for (const result of DeviceSim.failures.submit) {
        yield* sim.failCall({ call: "submit", failure: result })
        const tag = result === "Unknown" || result === "ValidationFailed" ? "DriverError" : result
        yield* failure(tag, Transfer.upload(image, noise(1024)))
        expect(image.layout).toBe("undefined")
      }
    })
  )
})

describe("bad input gets an error that names the field, before any device call", () => {
  const refuses = (
    sim: Sim,
    cases: ReadonlyArray<readonly [string, Effect.Effect<unknown, unknown, Allocator.Allocator>]>
  ) =>
    Effect.gen(function* () {
      const before = yield* sim.callCount
      const errors = yield* Effect.forEach(cases, ([, effect]) => failure("InvalidRequest", effect))
      expect(errors.map(({ field }) => field)).toEqual(cases.map(([field]) => field))
      expect(yield* sim.callCount).toBe(before)
    })

  it.effect("for a buffer", () =>
    onAllocator(card, function* (sim) {
      const buffer = yield* bufferOf(100)
      const sealed = yield* Resource.createBuffer({ size: 100, usage: BufferUsage.Vertex })
      const unbound = yield* Resource.createUnbound({ size: 100, usage: copyable })
      yield* refuses(sim, [
        ["data.byteLength", Transfer.upload(buffer, noise(101))],
        ["data.byteLength", Transfer.upload(buffer, noise(2), { offset: 99 })],
        ...[-1, 0.5, NaN, 101].map((offset) => ["offset", Transfer.download(buffer, { offset })] as const),
        ...[-1, 0.5, NaN, 101].map((size) => ["size", Transfer.download(buffer, { size })] as const),
        ...[[1, 2], "text", undefined].map((data) => ["data", Transfer.upload(buffer, untyped(data))] as const),
        ["mipLevel", Transfer.upload(buffer, noise(1), untyped({ mipLevel: 0 }))],
        ["staged", Transfer.upload(buffer, noise(1), untyped({ staged: 1 }))],
        ["options", Transfer.download(buffer, untyped(null))],
        ["usage", Transfer.upload(sealed, noise(1))],
        ["usage", Transfer.download(sealed)],
        ["usage", Transfer.uploadBytes(sealed, Stream.make(noise(1)))],
        ["resource", Transfer.upload(untyped(unbound), noise(1))]
      ])
      yield* failure("InvalidHandle", Transfer.upload(untyped(buffer.allocation), noise(1)))
    })
  )

  it.effect("for an image", () =>
    onAllocator(card, function* (sim) {
      const make = (change: Partial<Resource.ImageDescription>) => Resource.createImage({ ...texture, ...change })
      const image = yield* make({ mipLevels: 2, arrayLayers: 2 })
      const compressed = yield* make({ format: "BC1_RGB_UNORM_BLOCK" })
      const sealed = yield* make({ usage: ImageUsage.Sampled })
      const depth = yield* make({ format: "D24_UNORM_S8_UINT" })
      const multisampled = yield* make({ samples: 4 })
      const up = (target: Resource.Image, options: object, length = 4) =>
        Transfer.upload(target, noise(length), options)
      yield* refuses(sim, [
        ...[0, 1024, 2559, 2561].map((length) => ["data.byteLength", up(image, {}, length)] as const),
        ["mipLevel", up(image, { mipLevel: 2 })],
        ["mipLevel", up(image, { width: 1, height: 1 })],
        ["arrayLayer", up(image, { arrayLayer: 2 })],
        ["layerCount", up(image, { arrayLayer: 1, layerCount: 2 })],
        ["layerCount", up(image, { layerCount: 2 ** 40 })],
        ["width", up(image, { mipLevel: 0, width: 0 })],
        ["width", up(image, { mipLevel: 1, x: 4, width: 5 })],
        ["y", up(image, { mipLevel: 1, y: 8 })],
        ["z", up(image, { mipLevel: 0, z: 1 })],
        ["offset", up(image, { offset: 0 })],
        ["aspect", up(image, { aspect: "depth" })],
        ["layout", up(image, { layout: "undefined" }, 2560)],
        ["layout", up(image, { layout: "color-attachment" }, 2560)],
        ["layout", Transfer.download(image)],
        ["x", up(compressed, { x: 2, width: 4 })],
        ["height", up(compressed, { height: 6 })],
        ["usage", up(sealed, {}, 1024)],
        ["aspect", up(depth, {}, 1024)],
        ["samples", up(multisampled, {}, 1024)]
      ])
    })
  )
})
