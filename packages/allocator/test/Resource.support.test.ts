/** What a device can and cannot make, and how a refusal is put. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Allocator, Defragmentation, Resource, Transfer } from "heapwright/allocator"
import { BufferCreate, BufferUsage, Format, ImageCreate, ImageUsage } from "heapwright/core"
import { Profiles } from "heapwright/device-sim"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import { books, discrete, failure, GiB, MiB, onAllocator, oneType, untyped } from "./harness.js"

const buffer = { size: 1024, usage: copyable }

/** Every call that makes the driver create a resource. */
const creations = (description) => {
  const kind = "format" in description ? "Image" : "Buffer"
  return [
    Resource[`create${kind}`](description),
    Resource[`create${kind}`](description, { dedicated: true }),
    Effect.flatMap(Allocator.Allocator, (service) => Resource[`unsafeCreate${kind}`](service, description)),
    Resource.createUnbound(description),
    Resource.findMemoryTypeIndex(description)
  ]
}

/** Each of them fails so, and the device hears of none. */
const expectRefused = (sim, description, tag, text) =>
  Effect.gen(function* () {
    const before = yield* books(sim)
    for (const creation of creations(description)) expect((yield* failure(tag, creation)).message).toMatch(text)
    expect(yield* books(sim)).toEqual(before)
  })

describe("the device's limits", () => {
  const limits = { maxBufferSize: MiB, maxFramebufferWidth: 512, maxFramebufferHeight: 256 }

  it.effect("are checked on every path that creates, and can be reached", () =>
    onAllocator({ profile: oneType(GiB, limits) }, function* (sim) {
      const attachment = { ...texture, width: 512, height: 256, usage: ImageUsage.ColorAttachment }
      yield* expectRefused(sim, { ...buffer, size: MiB + 1 }, "InvalidRequest", /maxBufferSize is 1048576/)
      yield* expectRefused(sim, { ...attachment, width: 513 }, "FormatNotSupported", /512 .*maxFramebufferWidth/)
      yield* expectRefused(sim, { ...attachment, height: 257 }, "FormatNotSupported", /256 .*maxFramebufferHeight/)
      yield* Resource.createBuffer({ ...buffer, size: MiB })
      yield* Resource.createImage(attachment)
      yield* Resource.createImage({ ...texture, width: 513 })
    })
  )

  it.effect("bind Heapwright's own buffers: staging, and those that move raw bytes", () =>
    onAllocator({ profile: discrete(GiB, GiB, limits) }, function* (sim) {
      const data = noise(4 * MiB)
      const image = yield* Resource.createImage({ ...texture, width: 1024, height: 1024 })
      yield* Transfer.upload(image, data)
      expectBytes(yield* Transfer.download(image), data)
      const raw = yield* Effect.replicateEffect(Allocator.allocate({ size: 2 * MiB, movable: true }), 6)
      yield* Effect.forEach(raw.slice(0, 5), Allocator.free)
      yield* sim.write(raw[5], data.subarray(0, 2 * MiB))
      yield* Defragmentation.run()
      expectBytes(yield* sim.read(raw[5]), data.subarray(0, 2 * MiB))
    })
  )

  it.effect.each([
    ["imageView2DOn3DImage", { ...texture, depth: 4, flags: ImageCreate.Array2DCompatible }],
    ["multisampleArrayImage", { ...texture, samples: 4, arrayLayers: 2, usage: ImageUsage.ColorAttachment }]
  ])("include the portability features: %j", ([feature, description]) =>
    Effect.all([
      onAllocator({ device: { portability: {} } }, function* (sim) {
        yield* expectRefused(sim, description, "FeatureNotPresent", feature)
      }),
      onAllocator({ device: { portability: { [feature]: true } } }, function* () {
        yield* Resource.createImage(description)
      })
    ])
  )
})

describe("create flags", () => {
  it.effect("reach the device, and are held to their rules", () =>
    onAllocator({}, function* (sim) {
      const cube = { ...texture, arrayLayers: 6, flags: ImageCreate.CubeCompatible | ImageCreate.MutableFormat }
      yield* Resource.createImage(cube)
      expect((yield* sim.live).images[0].info.flags).toBe(0x18)
      yield* expectRefused(sim, { ...cube, arrayLayers: 5 }, "InvalidRequest", /six layers/)
      yield* expectRefused(sim, { ...buffer, flags: BufferCreate.Protected }, "FeatureNotPresent", /protectedMemory/)
    })
  )
})

describe.each([buffer, texture])("sharing between queue families, of %j,", (description) => {
  const family = { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }
  const profile = { ...discrete(), queueFamilies: [family, family, family] }
  const create = "format" in description ? Resource.createImage : Resource.createBuffer

  it.effect("reaches the device, and lasts through a move", () =>
    onAllocator({ profile }, function* (sim) {
      const queueFamilies = [2, 0]
      const all = yield* Effect.replicateEffect(create({ ...description, queueFamilies }, { movable: true }), 3)
      queueFamilies.pop()
      const shared = all.pop()
      yield* Effect.all([Transfer.upload(shared, noise(1024)), ...all.map(Resource.free)])
      expect((yield* Defragmentation.run()).moves).toBe(1)
      const { buffers, images } = yield* sim.live
      expect([...buffers, ...images].find(({ handle }) => handle === shared.handle).info.queueFamilies).toEqual([2, 0])
      expectBytes(yield* Transfer.download(shared), noise(1024))
    })
  )

  it.effect("takes two or more families that exist, each once", () =>
    onAllocator({ profile }, function* (sim) {
      for (const [queueFamilies, text] of [
        [[0, 3], /queueFamilies.1 \(3\)/],
        [[-1, 0], /queueFamilies.0 \(-1\)/],
        [[0, undefined], /queueFamilies.1/],
        [[0, 1, 0], /twice/],
        [[1], /at least two/],
        [[], /at least two/],
        [3, /array/]
      ]) {
        yield* expectRefused(sim, { ...description, queueFamilies }, "InvalidRequest", text)
      }
    })
  )

  it.effect("needs the family of the queue that copies, for a copy", () =>
    onAllocator({ profile }, function* () {
      const foreign = yield* create({ ...description, queueFamilies: [1, 2] })
      expect((yield* failure("InvalidRequest", Transfer.upload(foreign, noise(1024)))).field).toBe("queueFamilies")
    })
  )
})

describe("the message of a refused value", () => {
  it.effect("names its real fault", () =>
    onAllocator({}, function* (sim) {
      for (const [description, text] of [
        [{ ...buffer, size: 1024n }, /size \(1024n\).*bigint/],
        [{ ...texture, width: 16n }, /width \(16n\).*bigint/],
        [{ ...texture, format: "VK_FORMAT_R8G8B8A8_SRGB" }, /write it as "R8G8B8A8_SRGB"/],
        [{ ...texture, format: "VK_FORMAT_ASTC_4x4_UNORM_BLOCK" }, /write it as "ASTC_4x4_UNORM_BLOCK"/],
        [{ ...texture, format: 37 }, /write it as "R8G8B8A8_UNORM"/],
        [{ ...texture, format: 1e9 }, /name of a Vulkan 1.0 format/]
      ]) {
        yield* expectRefused(sim, description, "InvalidRequest", text)
      }
      expect((yield* failure("InvalidRequest", Allocator.allocate({ size: untyped(8n) }))).reason).toContain("bigint")
    })
  )

  it.effect("shows usage flags by name", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const mesh = yield* Resource.createBuffer({ size: 4, usage: BufferUsage.Vertex | BufferUsage.Index })
      for (const call of [Transfer.upload(mesh, noise(4)), Resource.address(mesh)]) {
        expect((yield* failure("InvalidRequest", call)).value).toBe("Index | Vertex")
      }
      const usage = ImageUsage.TransientAttachment | ImageUsage.Sampled
      yield* expectRefused(sim, { ...texture, usage }, "InvalidRequest", /Sampled \| TransientAttachment/)
    })
  )
})

describe("formats", () => {
  const depth = { usage: ImageUsage.DepthStencilAttachment }
  const both = ["D24_UNORM_S8_UINT", "D32_SFLOAT_S8_UINT"] as const

  it.effect.each([
    [Profiles.rtx4090Rebar, both],
    [Profiles.rx6800XtRadv, ["D32_SFLOAT_S8_UINT"]]
  ])("that a GPU takes are listed in the order given, and nothing is created, case %#", ([profile, expected]) =>
    onAllocator({ profile }, function* (sim) {
      expect(yield* Resource.supportedFormats(both, depth)).toEqual(expected)
      expect(yield* Resource.supportedFormats(both.toReversed(), depth)).toEqual(expected.toReversed())
      expect(yield* Resource.supportedFormats(both, { ...depth, width: 2 ** 20 })).toEqual([])
      expect(yield* Resource.supportedFormats([], depth)).toEqual([])
      expect(yield* sim.callCount).toBe(0)
    })
  )

  it.effect.each([{ usage: ImageUsage.Storage }, { usage: ImageUsage.Sampled, tiling: "linear" }])(
    "are listed exactly where an image can be made: %j",
    (description) =>
      onAllocator({ profile: Profiles.maliG52 }, function* () {
        const makes = (format) => Effect.isSuccess(Resource.createUnbound({ ...description, format, width: 1 }))
        const listed = yield* Resource.supportedFormats(Format.all, description)
        expect(listed).toEqual(yield* Effect.filter(Format.all, makes))
        expect(listed).toContain("R8G8B8A8_UNORM")
        expect(listed).not.toContain("BC7_UNORM_BLOCK")
      })
  )

  it.effect("that it lacks are refused with what it lacks", () =>
    onAllocator({ profile: Profiles.rx6800XtRadv }, function* (sim) {
      const srgb = { ...texture, format: "R8G8B8A8_SRGB", usage: ImageUsage.Sampled | ImageUsage.Storage }
      yield* expectRefused(
        sim,
        srgb,
        "FormatNotSupported",
        /R8G8B8A8_SRGB.*optimal.*Sampled \| Storage.*lacks StorageImage\.$/
      )
      const d24 = { ...texture, ...depth, format: both[0] }
      yield* expectRefused(sim, d24, "FormatNotSupported", /lacks DepthStencilAttachment/)
    })
  )

  it.effect("are asked about with checked input, and a failed query is an error", () =>
    onAllocator({}, function* (sim) {
      for (const [field, formats, description] of [
        ["formats", "R8_UNORM", depth],
        ["formats.1", ["R8_UNORM", "VK_FORMAT_R8_UNORM"], depth],
        ["description", both, undefined],
        ["usage", both, {}]
      ]) {
        expect((yield* failure("InvalidRequest", Resource.supportedFormats(formats, description))).field).toBe(field)
      }
      yield* sim.failCall({ call: "imageLimits", failure: "OutOfHostMemory" })
      yield* failure("OutOfHostMemory", Resource.supportedFormats(both, depth))
    })
  )
})
