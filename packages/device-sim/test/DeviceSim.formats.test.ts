import { assert, describe, it } from "@effect/vitest"
import { BufferUsage, ImageCreate, ImageUsage } from "@heapwright/core"
import { Profiles } from "../src/index.js"
import { imageInfo, rig } from "./rig.js"

const same = assert.deepStrictEqual
const { ColorAttachment, DepthStencilAttachment, InputAttachment, Sampled, Storage, TransferDst } = ImageUsage
const gpus = Object.values(Profiles.byId).map((profile) => rig({}, profile))
const limitsOn = (changes, info) => rig({}, changes).device.imageLimits(imageInfo(info))

describe("formats", () => {
  // Counted in the 28 reports of vulkan.gpuinfo.org.
  it.each([
    ["R8G8B8_UNORM", Sampled, 23],
    ["R8G8B8A8_SRGB", Storage, 23],
    ["ASTC_4x4_UNORM_BLOCK", Sampled, 15],
    ["D24_UNORM_S8_UINT", DepthStencilAttachment, 10],
    ["BC7_UNORM_BLOCK", Sampled, 7],
    ["R8G8B8A8_UNORM", Sampled | Storage | ColorAttachment | TransferDst, 0]
  ])("%s with usage %i is refused by %i of the built-in GPUs", (format, usage, count) => {
    const refusing = gpus.filter((r) => r.device.imageLimits(imageInfo({ format, usage })) === undefined)
    assert.lengthOf(refusing, count)
    for (const r of refusing) assert.throws(() => r.image({ format, usage }), "02251")
  })

  it.each([
    [0x4000, [1]],
    [0x8000, [2]],
    [0x1, [4]],
    [0x2, [8]],
    [0x80, [0x10, 0x80]],
    [0x200, [0x20, 0x80]]
  ])("give for the feature %i the usages %j, in its tiling alone", (feature, usages) => {
    const formats = { D16_UNORM: [feature, 0], R8_UNORM: [0, 0xc000] }
    const taken = (tiling) =>
      [1, 2, 4, 8, 0x10, 0x20, 0x80].filter((usage) => limitsOn({ formats }, { format: "D16_UNORM", tiling, usage }))
    same([taken("linear"), taken("optimal")], [usages, []])
  })

  it("can all be copied on a device from before the transfer features", () => {
    const old = { formats: { R8_UNORM: [0, 0x1] } }
    assert.isObject(limitsOn(old, { format: "R8_UNORM", usage: Sampled | 0x3 }))
    assert.isUndefined(limitsOn(old, { format: "R8_UNORM", usage: 0x3, tiling: "linear" }))
    assert.isUndefined(limitsOn(old, { format: "R8_UNORM", usage: InputAttachment }))
  })

  it("lend their usages to an image whose views may have them", () => {
    const flags = ImageCreate.MutableFormat | ImageCreate.ExtendedUsage
    const takes = (format, flags) => limitsOn(Profiles.rtx4090Rebar, { format, flags, usage: Storage }) !== undefined
    same([takes("R8G8B8A8_SRGB", flags), takes("R8G8B8A8_SRGB", ImageCreate.MutableFormat)], [true, false])
    const blocks = flags | ImageCreate.BlockTexelViewCompatible
    same([takes("BC7_UNORM_BLOCK", blocks), takes("BC7_UNORM_BLOCK", flags)], [true, false])
  })
})

describe("limits", () => {
  const limits = {
    maxImageDimension1D: 100,
    maxImageDimension2D: 32768,
    maxImageDimension3D: 512,
    maxImageDimensionCube: 4096,
    maxImageArrayLayers: 256,
    framebufferColorSampleCounts: 0b11101,
    framebufferDepthSampleCounts: 0b1111,
    framebufferStencilSampleCounts: 0b111,
    sampledImageColorSampleCounts: 0b10111,
    sampledImageIntegerSampleCounts: 0b11,
    sampledImageDepthSampleCounts: 0b1101,
    storageImageSampleCounts: 1,
    minUniformBufferOffsetAlignment: 64,
    minStorageBufferOffsetAlignment: 8
  }

  it.each([
    [{ dimensions: 1 }, [100, 1, 1, 7, 256, 1]],
    [{ usage: Storage }, [32768, 32768, 1, 16, 256, 1]],
    [{ dimensions: 3 }, [512, 512, 512, 10, 1, 1]],
    [{ flags: ImageCreate.CubeCompatible }, [4096, 4096, 1, 13, 256, 1]]
  ])("bound the image %j", (info, expected) => same(Object.values(limitsOn({ limits }, info)), expected))

  it.each([
    ["R8_UNORM", ColorAttachment, 0b11101],
    ["R8_UNORM", ColorAttachment | Sampled, 0b10101],
    ["R8_UINT", Sampled, 0b11],
    ["D16_UNORM", DepthStencilAttachment | Sampled, 0b1101],
    ["D24_UNORM_S8_UINT", DepthStencilAttachment, 0b111],
    ["BC7_UNORM_BLOCK", Sampled, 1]
  ])("give %s with usage %i the sample counts %i", (format, usage, counts) =>
    same(limitsOn({ limits }, { format, usage }).sampleCounts, counts)
  )

  it("let a GPU create the large images that it takes", () => {
    const r = rig({}, Profiles.maliG720)
    const image = r.image({ width: 65536, height: 65536, mipLevels: 17 })
    assert.isAbove(r.device.imageRequirements(image).size, 4 * 65536 ** 2)
    assert.throws(() => rig({}, Profiles.v3d71).image({ width: 4097 }), "02252")
  })

  it("align a buffer for each of its usages, and to 256 where the profile does not say", () => {
    const r = rig({}, { limits })
    const { Storage, Uniform, UniformTexel, Vertex } = BufferUsage
    const usages = [Storage, Uniform, Uniform | Storage, Uniform | UniformTexel, Vertex]
    same(
      usages.map((usage) => r.device.bufferRequirements(r.buffer({ usage })).alignment),
      [8, 64, 64, 256, 16]
    )
  })
})
