/** A transfer means the same on every GPU: it comes after all the work that Heapwright knows of. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Stream from "effect/Stream"
import { Defragmentation, Device, Mapping, Release, Resource, Transfer } from "heapwright/allocator"
import { ImageCreate, ImageUsage } from "heapwright/core"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import {
  callsDuring,
  defect,
  discrete,
  driven,
  failure,
  finish,
  nonCoherent,
  onAllocator,
  oneType,
  settle
} from "./harness.js"

const size = 1024
const [before, after] = [noise(size, 1), noise(size, 2)]
const makeBuffer = (memory = {}) => Resource.createBuffer({ size, usage: copyable | 0x80 }, memory)
const started = (effect) => Effect.zipLeft(Effect.fork(effect), settle)
const abandon = (sim, effect) =>
  Effect.flatMap(Effect.fork(effect), (fiber) => Effect.zipRight(sim.awaitPendingFence, Fiber.interrupt(fiber)))

const uploads = Object.entries({
  upload: (target) => Transfer.upload(target, after),
  uploadAll: (target) => Transfer.uploadAll([{ target, data: after }]),
  "a stream of uploads": (target) => Transfer.uploadAll(Stream.make({ target, data: after })),
  uploadBytes: (target) => Transfer.uploadBytes(target, Stream.make(after.subarray(0, 100), after.subarray(100)))
})

describe.each([
  ["coherent", oneType()],
  ["non-coherent", nonCoherent()],
  ["unmappable", discrete()]
])("in %s memory", (kind, profile) => {
  const setup = { profile, device: { fences: "manual" } } as const

  describe.each(uploads)("%s", (_, upload) => {
    it.effect.each(["the buffer", "its allocation"])("waits for the user's read, with a fence on %s", (held) =>
      onAllocator(setup, function* (sim) {
        const device = yield* Device.Device
        const [target, result] = [yield* makeBuffer(), yield* makeBuffer()]
        yield* driven(sim, Transfer.upload(target, before))
        const fence = device.submit([
          { _tag: "CopyBuffer", source: target.handle, target: result.handle, sourceOffset: 0, targetOffset: 0, size }
        ])
        yield* Release.afterFence(held === "the buffer" ? target : target.allocation, fence)
        yield* finish(sim, yield* started(upload(target)))
        yield* Release.collect
        device.destroyFence(fence)
        expectBytes(yield* driven(sim, Transfer.download(result)), before)
        expectBytes(yield* driven(sim, Transfer.download(target)), after)
      })
    )

    it.effect("is not undone by an interrupted one", () =>
      onAllocator(setup, function* (sim) {
        const target = yield* makeBuffer()
        yield* abandon(sim, Transfer.upload(target, before, { staged: true }))
        yield* finish(sim, yield* started(upload(target)))
        expectBytes(yield* driven(sim, Transfer.download(target)), after)
      })
    )
  })

  it.effect("a download waits for the user's write", () =>
    onAllocator(setup, function* (sim) {
      const target = yield* makeBuffer()
      yield* driven(sim, Transfer.upload(target, before))
      yield* Release.afterFence(target, yield* sim.submit({ writes: [{ range: target.allocation, bytes: after }] }))
      expectBytes(yield* finish(sim, yield* started(Transfer.download(target))), after)
    })
  )

  it.effect("a transfer of a linear image waits for an interrupted one", () =>
    onAllocator(setup, function* (sim) {
      const image = yield* Resource.createImage({ ...texture, tiling: "linear" })
      yield* abandon(sim, Transfer.upload(image, before, { staged: true }))
      expectBytes(yield* finish(sim, yield* started(Transfer.download(image))), before)
      yield* abandon(sim, Transfer.upload(image, before, { staged: true }))
      yield* finish(sim, yield* started(Transfer.upload(image, after)))
      expectBytes(yield* driven(sim, Transfer.download(image)), after)
    })
  )

  it.effect("an upload waits for the work on an alias", () =>
    onAllocator(setup, function* (sim) {
      const pair = yield* Effect.replicateEffect(Resource.createUnbound({ size, usage: copyable | 0x80 }), 2)
      const shared = yield* Resource.allocateFor(pair)
      const [first, second] = yield* Effect.forEach(pair, (each) => Resource.bind(each, shared))
      yield* Release.afterFence(first, yield* sim.submit({ writes: [{ range: shared, bytes: before }] }))
      yield* finish(sim, yield* started(Transfer.upload(second, after)))
      expectBytes(yield* driven(sim, Transfer.download(first)), after)
    })
  )

  it.effect("a transfer that waits ends when the device is lost", () =>
    onAllocator(setup, function* (sim) {
      const target = yield* makeBuffer()
      yield* Release.afterFence(target, yield* sim.submit({ uses: [target.allocation] }))
      const upload = yield* started(Transfer.upload(target, after))
      yield* sim.loseDevice
      yield* failure("DeviceLost", Fiber.join(upload))
    })
  )

  if (kind === "unmappable") return

  it.effect("a transfer does not wait for work on a neighbour", () =>
    onAllocator(setup, function* (sim) {
      const [busy, idle] = [yield* makeBuffer(), yield* makeBuffer()]
      yield* Release.afterFence(busy, yield* sim.submit({ uses: [busy.allocation] }))
      yield* Transfer.upload(idle, after)
      expect(yield* sim.pendingFences).toHaveLength(1)
    })
  )

  const leftovers = Object.entries({
    upload: (target) => Transfer.upload(target, before, { staged: true }),
    copy: (target, source) => Transfer.copy(source, target),
    fill: (target) => Transfer.fill(target, 7)
  })
  describe.each(leftovers)("after an interrupted %s", (_, leftover) => {
    it.effect.each([
      ({ allocation }) => Mapping.write(allocation, after),
      ({ allocation }) => allocation.view.write(after),
      ({ allocation }) =>
        Effect.scoped(Effect.flatMap(Mapping.map(allocation, { access: "write" }), (view) => view.write(after))),
      ({ allocation }) =>
        Mapping.map(allocation, { access: "write" }).pipe(
          Effect.flatMap((view) => view.unsafeBytes()),
          Effect.map((bytes) => bytes.set(after)),
          Effect.scoped
        )
    ])("the host's write stands, case %#", (write) =>
      onAllocator(setup, function* (sim) {
        const [target, source] = [yield* makeBuffer({ mapped: true }), yield* makeBuffer()]
        yield* Transfer.upload(source, before)
        yield* abandon(sim, leftover(target, source))
        yield* finish(sim, yield* started(write(target)))
        expectBytes(yield* Mapping.read(target.allocation), after)
      })
    )
  })
})

describe("aliases", () => {
  const wide = { ...texture, format: "R16G16B16A16_SFLOAT", height: 8 } as const
  const aliased = (...descriptions) =>
    Effect.gen(function* () {
      const unbound = yield* Effect.forEach(descriptions, (each) => Resource.createUnbound(each))
      const shared = yield* Resource.allocateFor(unbound)
      return yield* Effect.forEach(unbound, (each) => Resource.bind(each, shared))
    })

  describe.each([
    ["mappable", nonCoherent()],
    ["unmappable", discrete()]
  ])("in %s memory", (_, profile) => {
    it.effect.each([
      (image) => Transfer.upload(image, after),
      (image) => Resource.setLayout(image, "general"),
      (_, buffer) => Transfer.upload(buffer, after),
      (_, buffer) => Transfer.fill(buffer, 0),
      (_, buffer) =>
        Effect.flatMap(makeBuffer(), (source) => Effect.zip(Transfer.fill(source, 1), Transfer.copy(source, buffer)))
    ])("leave an image undefined when another is written, case %#", (write) =>
      onAllocator({ profile }, function* () {
        const [image, ...others] = yield* aliased(texture, wide, { size, usage: copyable })
        yield* Transfer.upload(image, before)
        yield* write(...others)
        expect(image.layout).toBe("undefined")
        expect((yield* failure("InvalidRequest", Transfer.download(image))).message).toContain("no contents")
        yield* Transfer.upload(image, before)
        expectBytes(yield* Transfer.download(image), before)
      })
    )

    it.effect.each([wide, { size, usage: copyable }])("keep the last write of a batch: %j", (description) =>
      onAllocator({ profile }, function* () {
        const [first, last] = yield* aliased(texture, description)
        yield* Transfer.uploadAll([
          { target: first, data: before },
          { target: last, data: after }
        ])
        expect(first.layout).toBe("undefined")
        expectBytes(yield* Transfer.download(last), after)
      })
    )
  })

  it.effect("leave an image alone that lies elsewhere in the allocation, or whose alias is only read", () =>
    onAllocator({ profile: discrete() }, function* () {
      const [image, buffer] = yield* aliased(texture, { size: 2 ** 18, usage: copyable })
      const far = yield* Resource.bind(yield* Resource.createUnbound(texture), buffer.allocation, 2 ** 17)
      yield* Transfer.upload(buffer, noise(2 ** 18))
      yield* Effect.all([Transfer.upload(image, before), Transfer.upload(far, after)])
      yield* Transfer.download(buffer, { offset: 2 ** 16, size: 16 })
      expectBytes(yield* Transfer.download(image), before)
    })
  )

  it.effect("leave an optimal image undefined when the host writes over it", () =>
    onAllocator({ profile: nonCoherent() }, function* () {
      const [image, buffer] = yield* aliased(texture, { size, usage: copyable })
      yield* Effect.zipRight(Transfer.upload(image, before), Mapping.write(buffer.allocation, after))
      expect(image.layout).toBe("undefined")
      expectBytes(yield* Transfer.download(buffer), after)
    })
  )

  it.effect("share contents and layout if they are made alike with ImageCreate.Alias", () =>
    onAllocator({}, function* () {
      const twin = { ...texture, flags: ImageCreate.Alias }
      const [first, second] = yield* aliased(twin, twin)
      yield* Transfer.upload(first, before)
      expect(second.layout).toBe("shader-read-only")
    })
  )
})

describe("what the host cannot read as it lies", () => {
  it.effect("is staged: a linear image with depth and stencil", () => {
    const limits = { maxWidth: 64, maxHeight: 64, maxDepth: 1, maxMipLevels: 1, maxArrayLayers: 1, sampleCounts: 1 }
    return onAllocator({ device: { imageLimits: () => limits } }, function* (sim) {
      const image = yield* Resource.createImage({ ...texture, format: "D32_SFLOAT_S8_UINT", tiling: "linear" })
      expect(yield* callsDuring(sim, "submit", Transfer.upload(image, noise(256), { aspect: "stencil" }))).toBe(1)
      expect(yield* callsDuring(sim, "submit", Transfer.download(image, { aspect: "stencil" }))).toBe(1)
      expectBytes(yield* Transfer.download(image, { aspect: "stencil" }), noise(256))
    })
  })

  it.effect("is staged: a large download from uncached memory, where it can be", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const data = noise(2 ** 20)
      const uncached = { memoryTypeBits: 0b010 }
      const submits = (target, options?) =>
        Effect.zipRight(Transfer.upload(target, data), callsDuring(sim, "submit", Transfer.download(target, options)))
      const buffer = (usage, memory) => Resource.createBuffer({ size: data.length, usage }, memory)
      const linear = { ...texture, width: 512, height: 512, tiling: "linear" } as const
      expect(yield* submits(yield* buffer(copyable, uncached))).toBeGreaterThan(0)
      expect(yield* submits(yield* Resource.createImage(linear, uncached))).toBeGreaterThan(0)
      expect(yield* submits(yield* buffer(copyable, uncached), { size: 256 })).toBe(0)
      expect(yield* submits(yield* buffer(0x80, uncached))).toBe(0)
      expect(yield* submits(yield* buffer(copyable, { memoryTypeBits: 0b100 }))).toBe(0)
    })
  )

  it.effect("is left to the user to move: a protected image", () => {
    const memoryTypes = [7, 0x21].map((propertyFlags) => ({ propertyFlags, heapIndex: 0 }))
    return onAllocator({ profile: { ...oneType(), memoryTypes, features: { protectedMemory: true } } }, function* () {
      const secret = { ...texture, usage: ImageUsage.ColorAttachment, flags: ImageCreate.Protected }
      const images = yield* Effect.replicateEffect(Resource.createImage(secret, { movable: true }), 4)
      yield* Effect.forEach(images.slice(0, 3), Resource.free)
      yield* Resource.setLayout(images[3], "general")
      expect((yield* Defragmentation.run({ rehome: true })).moves).toBe(0)
      expect((yield* (yield* Defragmentation.make()).beginPass).moves).toHaveLength(1)
    })
  })
})

describe("a device call that throws", () => {
  it.effect.each(["mapMemory", "flushRanges", "submit", "createBuffer", "bindBuffer"])(
    "in %s keeps no staging lane",
    (call) => {
      let broken = false
      const driver = (device) => ({
        ...device,
        [call]: (...args) => (broken ? expect.fail("it threw") : device[call](...args))
      })
      return onAllocator({ profile: nonCoherent(), driver }, function* () {
        const target = yield* makeBuffer()
        const upload = Transfer.upload(target, after, { staged: true })
        broken = true
        for (let count = 0; count < 3; count++) expect(yield* defect(upload)).toContain("it threw")
        broken = false
        yield* upload
        expectBytes(yield* Transfer.download(target), after)
      })
    }
  )
})
