import { assert, describe, it } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { DeviceSim } from "../src/index.js"
import { copyBuffer, fromImage, imageInfo, pattern, profile, refusal, rig, run, toImage, Type } from "./rig.js"
import { later, rule } from "./rule.js"

const same = assert.deepStrictEqual
const family = (queueFlags, ...minImageTransferGranularity) => ({ queueFlags, minImageTransferGranularity })
const gpu = {
  queueFamilies: [family(32, 0, 0, 0), family(2, 0, 0, 0), family(7, 1, 1, 1), family(4, 16, 16, 8), family(4, 0, 0, 0)]
}
const [compute, transfer, wholeLevels] = [1, 3, 4].map((queueFamily) => ({ queueFamily }))

describe("the queue", () => {
  it("is of the first family with graphics, or of the one chosen", () => {
    same(rig({}, gpu).device.queue, { familyIndex: 2, familyCount: 5, ...family(7, 1, 1, 1) })
    same(rig(transfer, gpu).device.queue, { familyIndex: 3, familyCount: 5, ...family(4, 16, 16, 8) })
    same(rig(compute, gpu).device.queue.minImageTransferGranularity, [1, 1, 1])
    same(rig().device.queue, { familyIndex: 0, familyCount: 1, ...family(7, 1, 1, 1) })
  })

  it.each([0, 5, -1, "2"])("cannot be of family %j", (queueFamily) => {
    const error = refusal(Effect.scoped(Layer.build(DeviceSim.layer({ ...profile, ...gpu }, { queueFamily }))))
    assert.include(error.message, "can copy on this device are 1, 2, 3, 4")
  })
})

describe("copies of texels", () => {
  const copies = (r, info, box) => {
    const buffer = r.boundBuffer({ size: 65536 })
    return [
      later(r.device.submit, [toImage(buffer, r.boundImage(info, "transfer-dst"), box)]),
      later(r.device.submit, [fromImage(r.boundImage(info, "transfer-src"), buffer, box)])
    ]
  }
  const both = (up, down, options, info, box) => {
    rule(`vkCmdCopyBufferToImage-${up}`, (r) => copies(r, info, box)[0], options, gpu)
    rule(`vkCmdCopyImageToBuffer-${down}`, (r) => copies(r, info, box)[1], options, gpu)
  }
  const plane = { width: 40, height: 40 }
  const blocks = { format: "BC1_RGB_UNORM_BLOCK", width: 100, height: 100 }
  const volume = { dimensions: 3, depth: 12 }
  for (const [options, info, box] of [
    [transfer, plane, { x: 8, width: 32, height: 16 }],
    [transfer, plane, { width: 16, height: 20 }],
    [transfer, blocks, { width: 16, height: 64 }],
    [transfer, volume, { z: 4, depth: 8 }],
    [wholeLevels, plane, { width: 40, height: 32 }]
  ]) {
    both("imageOffset-07738", "imageOffset-07747", options, info, box)
  }
  both("commandBuffer-07739", "commandBuffer-10216", compute, { format: "D16_UNORM" }, { aspect: "depth" })
  both("commandBuffer-07737", "commandBuffer-07746", transfer, { format: "R8_UNORM" }, { bufferOffset: 2 })

  it.each([
    [transfer, plane, { x: 16, y: 32, width: 16, height: 8 }],
    [transfer, { ...plane, mipLevels: 3 }, { mipLevel: 2, width: 10, height: 10 }],
    [transfer, blocks, { x: 64, width: 36, height: 64 }],
    [transfer, volume, { z: 8, depth: 4 }],
    [wholeLevels, plane, plane],
    [compute, { format: "R8_UNORM" }, { bufferOffset: 1, x: 1, width: 3 }]
  ])("take %j %j %j", (options, info, box) => {
    for (const copy of copies(rig(options, gpu), info, box)) assert.typeOf(copy(), "bigint")
  })

  const relocate = (changes) => (r) => {
    const [source, target] = ["transfer-src", "transfer-dst"].map((layout) => r.boundImage(changes, layout).handle)
    return later(r.device.submit, [{ _tag: "CopyImage", source, target, info: imageInfo(changes) }])
  }
  rule("vkCmdCopyImage-commandBuffer-12449", relocate({ format: "D16_UNORM", samples: 4 }), compute, gpu)
  it("move a multisampled depth image where there is graphics", () => {
    assert.typeOf(relocate({ format: "D16_UNORM", samples: 4 })(rig({}, gpu))(), "bigint")
  })
})

describe("concurrent sharing", () => {
  for (const [queueFamilies, buffer, image] of [
    [[2], "00914", "00942"],
    [[2, 2], "01419", "01420"],
    [[2, 5], "01419", "01420"]
  ]) {
    rule(`VkBufferCreateInfo-sharingMode-${buffer}`, (r) => later(r.buffer, { queueFamilies }), {}, gpu)
    rule(`VkImageCreateInfo-sharingMode-${image}`, (r) => later(r.image, { queueFamilies }), {}, gpu)
  }
  const copy = (r) => {
    const queueFamilies = [1, 3]
    const command = copyBuffer(r.boundBuffer({ queueFamilies }), r.boundBuffer())
    queueFamilies.fill(2)
    return later(r.device.submit, [command])
  }
  rule("vkQueueSubmit-pSubmits-04626", copy, {}, gpu)
  it("lets each family that it names use the resource", () => assert.typeOf(copy(rig(transfer, gpu))(), "bigint"))
})

describe("a fill", () => {
  const fill = (changes, info, type) => (r, d) =>
    later(d.submitFill, { buffer: r.boundBuffer(info, type).handle, offset: 0, size: 8, value: 0, ...changes })
  rule("vkCmdFillBuffer-dstOffset-00024", fill({ offset: 1024 }))
  rule("vkCmdFillBuffer-dstOffset-00025", fill({ offset: 2 }))
  rule("vkCmdFillBuffer-size-00026", fill({ size: 0 }))
  rule("vkCmdFillBuffer-size-00027", fill({ offset: 1020 }))
  rule("vkCmdFillBuffer-size-00028", fill({ size: 6 }))
  rule("vkCmdFillBuffer-dstBuffer-00029", fill({}, { usage: 1 }))
  rule("vkCmdFillBuffer-commandBuffer-01811", fill({}, { flags: 8 }, Type.protected))
  rule("UNASSIGNED-BufferFill-value", fill({ value: -1 }))
  rule("vkCmdFillBuffer-dstBuffer-00031", (r, d) => later(d.submitFill, { buffer: r.buffer(), offset: 0, size: 4 }))

  it("writes its words and no others when it runs, also on a queue for transfers alone", () => {
    const r = rig(transfer, gpu)
    const buffer = r.boundBuffer({ size: 40000 })
    run(r.sim.write(buffer, pattern(40000)))
    const fill = { buffer: buffer.handle, offset: 4, size: 39992, value: 0xfe030201 }
    const fence = r.device.submitFill(fill)
    same(run(r.sim.read(buffer)), pattern(40000))
    assert.throws(() => r.device.destroyBuffer(buffer.handle), "00922")
    run(r.sim.complete(fence))
    const expected = pattern(40000).map((byte, at) => (at < 4 || at >= 39996 ? byte : [1, 2, 3, 0xfe][at % 4]))
    same(run(r.sim.read(buffer)), expected)
    assert.deepInclude(run(r.sim.calls).at(-2), { name: "submit", fill, handle: fence })
  })

  it("fails as a submit does, or alone", () => {
    const r = rig()
    const call = fill({})(r, r.device)
    run(r.sim.failCall({ call: "submit" }))
    same(call(), "OutOfDeviceMemory")
    run(r.sim.failCall({ call: "submitFill", failure: "DeviceLost" }))
    assert.typeOf(r.device.submit([]), "bigint")
    same([call(), r.device.submit([])], ["DeviceLost", "DeviceLost"])
  })
})

describe("limits and portability", () => {
  const small = { limits: { maxBufferSize: 4096, maxFramebufferWidth: 64, maxFramebufferHeight: 32 } }
  const volume = { dimensions: 3, flags: 0x20 }
  const layers = { samples: 4, arrayLayers: 2 }
  rule("VkBufferCreateInfo-size-06409", (r) => later(r.buffer, { size: 4097 }), {}, small)
  rule("VkImageCreateInfo-usage-00964", (r) => later(r.image, { usage: 0x10, width: 65 }), {}, small)
  rule("VkImageCreateInfo-usage-00965", (r) => later(r.image, { usage: 0x80, height: 33 }), {}, small)
  rule("VkImageCreateInfo-imageView2DOn3DImage-04459", (r) => later(r.image, volume), { portability: {} })
  rule("VkImageCreateInfo-multisampleArrayImage-04460", (r) => later(r.image, layers), { portability: {} })

  it("allow what is just inside them", () => {
    const portability = { imageView2DOn3DImage: true, multisampleArrayImage: true }
    const r = rig({ portability }, small)
    same([r.device.portability, rig().device.portability], [portability, undefined])
    const images = [{ usage: 0x10, width: 64, height: 32 }, { usage: 0x4, width: 65 }, volume, layers]
    for (const handle of [r.buffer({ size: 4096 }), ...images.map(r.image)]) assert.typeOf(handle, "bigint")
  })
})
