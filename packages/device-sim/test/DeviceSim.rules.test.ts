import { assert, describe, it } from "@effect/vitest"
import { copyBuffer, fromImage, GiB, imageInfo, rig, run, toImage, Type } from "./rig.js"
import { later, rule } from "./rule.js"

const freed = (r) => {
  const memory = r.memory()
  r.device.freeMemory(memory)
  return memory
}

const noCapabilities = { capabilities: { bufferDeviceAddress: false, memoryPriority: false } }

describe("allocate and free", () => {
  const allocate = (info) => (r, d) =>
    later(d.allocateMemory, { size: 1024, memoryTypeIndex: 0, ...(typeof info === "function" ? info(r) : info) })
  rule("vkAllocateMemory-pAllocateInfo-01713", allocate({ size: 32 * GiB + 1 }))
  for (const memoryTypeIndex of [6, -1, 0.5])
    rule("vkAllocateMemory-pAllocateInfo-01714", allocate({ memoryTypeIndex }))
  for (const size of [0, -1, 1.5, NaN]) rule("VkMemoryAllocateInfo-allocationSize-07897", allocate({ size }))
  rule("vkAllocateMemory-deviceCoherentMemory-02790", allocate({ memoryTypeIndex: Type.amd }))
  rule(
    "VkMemoryAllocateInfo-memoryTypeIndex-01872",
    allocate({ memoryTypeIndex: Type.protected }),
    {},
    { features: {} }
  )
  rule(
    "vkAllocateMemory-maxMemoryAllocationCount-04101",
    allocate((r) => (r.memory(), r.memory(), {})),
    {},
    { limits: { maxMemoryAllocationCount: 2 } }
  )
  rule(
    "VkMemoryDedicatedAllocateInfo-image-01432",
    allocate((r) => ({ dedicatedBuffer: r.buffer(), dedicatedImage: r.image() }))
  )
  rule(
    "VkMemoryDedicatedAllocateInfo-image-02964",
    allocate((r) => ({ size: 255, dedicatedImage: r.image() }))
  )
  rule(
    "VkMemoryDedicatedAllocateInfo-buffer-02965",
    allocate((r) => ({ size: 1023, dedicatedBuffer: r.buffer() }))
  )
  rule(
    "VkMemoryDedicatedAllocateInfo-image-parameter",
    allocate((r) => ({ dedicatedImage: r.buffer() }))
  )
  rule(
    "VkMemoryDedicatedAllocateInfo-buffer-parameter",
    allocate((r) => ({ dedicatedBuffer: r.image() }))
  )
  rule(
    "VkMemoryDedicatedAllocateInfo-commonparent",
    allocate(() => ({ dedicatedBuffer: rig().buffer() }))
  )
  rule("VkMemoryAllocateInfo-flags-03331", allocate({ deviceAddress: true }), noCapabilities)
  rule("VkMemoryAllocateInfo-pNext-pNext", allocate({ priority: 0.5 }), noCapabilities)
  rule("VkMemoryPriorityAllocateInfoEXT-priority-02602", allocate({ priority: 1.1 }))
  rule("vkGetDeviceMemoryCommitment-memory-00690", (r, d) => later(d.memoryCommitment, r.memory()))
  rule("vkAllocateMemory-device-parameter", (r, d) => (r.close(), allocate({})(r, d)))
  rule("vkQueueSubmit-queue-parameter", (r, d) => (r.close(), later(d.submit, [])))
  rule("UNASSIGNED-Diagnostics-renew", (r, d) => later(d.diagnostics.renew, r.memory(), 1, 65536))
})

describe("handles", () => {
  const takingMemory = {
    vkFreeMemory: (r, memory) => later(r.device.freeMemory, memory),
    vkMapMemory: (r, memory) => later(r.device.mapMemory, { memory, offset: 0, size: "whole" }),
    vkUnmapMemory: (r, memory) => later(r.device.unmapMemory, memory),
    vkGetDeviceMemoryCommitment: (r, memory) => later(r.device.memoryCommitment, memory),
    vkBindBufferMemory: (r, memory) => later(r.device.bindBuffer, r.buffer(), { memory, offset: 0 }),
    vkBindImageMemory: (r, memory) => later(r.device.bindImage, r.image(), { memory, offset: 0 })
  }
  for (const [command, call] of Object.entries(takingMemory)) {
    rule(`${command}-memory-parameter`, (r) => call(r, freed(r)))
    rule(`${command}-memory-parent`, (r) => (r.memory(), call(r, rig().memory())))
  }
  const fence = (r) => r.device.submit([])
  const takingOthers = [
    ["vkBindBufferMemory-buffer", "bindBuffer", (r) => r.buffer()],
    ["vkBindImageMemory-image", "bindImage", (r) => r.image()],
    ["vkDestroyBuffer-buffer", "destroyBuffer", (r) => r.buffer()],
    ["vkDestroyImage-image", "destroyImage", (r) => r.image()],
    ["vkGetBufferMemoryRequirements-buffer", "bufferRequirements", (r) => r.buffer()],
    ["vkGetImageMemoryRequirements-image", "imageRequirements", (r) => r.image()],
    ["vkGetImageSubresourceLayout-image", "subresourceLayout", (r) => r.image()],
    ["vkDestroyFence-fence", "destroyFence", fence],
    ["vkGetFenceStatus-fence", "fenceStatus", fence],
    ["vkWaitForFences-pFences", "watchFence", fence]
  ]
  for (const [stem, method, make] of takingOthers) {
    rule(`${stem}-parameter`, (r, d) => later(d[method], r.memory(), { memory: r.memory(), offset: 0 }))
    rule(`${stem}-parent`, (r, d) => later(d[method], make(rig()), { memory: r.memory(), offset: 0 }))
  }

  it("takes the null handle wherever something is destroyed", () => {
    const { device, sim } = rig()
    for (const call of [device.freeMemory, device.destroyBuffer, device.destroyImage, device.destroyFence]) call(0n)
    assert.deepStrictEqual(run(sim.violations), [])
  })
})

describe("mapping", () => {
  const map = (offset, size, type) => (r, d) => later(d.mapMemory, { memory: r.memory(type, 1000), offset, size })
  rule("vkMapMemory-memory-00678", (r, d) => {
    const memory = r.memory()
    d.mapMemory({ memory, offset: 0, size: 64 })
    return later(d.mapMemory, { memory, offset: 128, size: 64 })
  })
  rule("vkMapMemory-offset-00679", map(1000, "whole"))
  rule("vkMapMemory-size-00680", map(0, 0))
  rule("vkMapMemory-size-00681", map(1, 1000))
  rule("vkMapMemory-memory-00682", map(0, "whole", Type.local))
  rule("vkUnmapMemory-memory-00689", (r, d) => later(d.unmapMemory, r.memory()))
  rule("UNASSIGNED-MappedMemory-range", (r) => later(r.mapped(Type.cached).read, 65535, 2))
  for (const end of ["unmapMemory", "freeMemory"]) {
    rule("UNASSIGNED-MappedMemory-unmapped", (r, d) => {
      const { memory, view } = r.mapped(Type.coherent)
      d[end](memory)
      if (end === "unmapMemory") d.mapMemory({ memory, offset: 0, size: "whole" })
      return () => view.write(0, new Uint8Array(1))
    })
  }

  for (const [method, command] of [
    ["flushRanges", "vkFlush"],
    ["invalidateRanges", "vkInvalidate"]
  ]) {
    describe(`${method}, on coherent memory too`, () => {
      const range = (offset, size) => (r, d) => {
        const memory = r.memory(Type.coherent, 1000)
        d.mapMemory({ memory, offset: 128, size: 500 })
        return later(d[method], [
          { memory, offset: 128, size: 64 },
          { memory, offset, size }
        ])
      }
      rule(`${command}MappedMemoryRanges-memoryRangeCount-arraylength`, (_, d) => later(d[method], []))
      rule("VkMappedMemoryRange-memory-parameter", (r, d) =>
        later(d[method], [{ memory: freed(r), offset: 0, size: 64 }])
      )
      rule("VkMappedMemoryRange-memory-00684", (r, d) =>
        later(d[method], [{ memory: r.memory(), offset: 0, size: 64 }])
      )
      rule("VkMappedMemoryRange-size-00685", range(64, 128))
      rule("VkMappedMemoryRange-size-00685", range(128, 512))
      rule("VkMappedMemoryRange-size-00686", range(640, "whole"))
      rule("VkMappedMemoryRange-offset-00687", range(160, 64))
      rule("VkMappedMemoryRange-size-01389", range(128, "whole"))
      rule("VkMappedMemoryRange-size-01390", range(128, 500))

      it("takes an empty range, and a tail that ends with the memory", () => {
        const r = rig()
        const { range } = r.mapped(Type.cached, 1000)
        assert.isUndefined(r.device[method]([range(64, 0), range(960, 40), range(960, "whole")]))
      })
    })
  }
})

describe.each([
  [
    "buffer",
    "bindBuffer",
    "vkBindBufferMemory",
    0x8,
    "dedicatedBuffer",
    [
      "buffer-07459",
      "memoryOffset-01031",
      "memory-01035",
      "None-10739",
      "None-10741",
      "buffer-01444",
      "memory-01508",
      "memory-10925",
      "None-01898",
      "None-01899"
    ]
  ],
  [
    "image",
    "bindImage",
    "vkBindImageMemory",
    0x800,
    "dedicatedImage",
    [
      "image-07460",
      "memoryOffset-01046",
      "memory-01047",
      "None-10735",
      "None-10737",
      "image-01445",
      "memory-02628",
      "memory-10926",
      "None-01901",
      "None-01902"
    ]
  ]
])("binding a %s", (kind, method, command, protectedFlag, dedicated, names) => {
  const [once, offset, type, alignment, size, needsOwn, own, otherKind, needsProtected, unprotected] = names.map(
    (name) => `${command}-${name}`
  )
  const bind = (r, resource, memory, offset = 0) => later(r.device[method], resource, { memory, offset })
  rule(once, (r) => {
    const call = bind(r, r[kind](), r.memory())
    call()
    return call
  })
  rule(offset, (r) => bind(r, r[kind](), r.memory(), 65536))
  rule(type, (r) => bind(r, r[kind](), r.memory(Type.lazy)))
  rule(alignment, (r) => bind(r, r[kind](), r.memory(), 8))
  rule(size, (r) => bind(r, r[kind](), r.memory(0, 1024 + 255), 1024))
  rule(needsOwn, (r) => bind(r, r[kind](), r.memory()), { requirements: () => ({ requiresDedicated: true }) })
  rule(own, (r) => bind(r, r[kind](), r.memory(0, 4096, { [dedicated]: r[kind]() })))
  rule(own, (r) => {
    const resource = r[kind]()
    return bind(r, resource, r.memory(0, 4096, { [dedicated]: resource }), 1024)
  })
  rule(otherKind, (r) =>
    bind(
      r,
      r[kind](),
      r.memory(0, 4096, kind === "image" ? { dedicatedBuffer: r.buffer() } : { dedicatedImage: r.image() })
    )
  )
  rule(needsProtected, (r) => bind(r, r[kind]({ flags: protectedFlag }), r.memory()))
  rule(unprotected, (r) => bind(r, r[kind](), r.memory(Type.protected)))

  it("takes dedicated memory of the exact size at offset 0", () => {
    const r = rig({ requirements: () => ({ requiresDedicated: true }) })
    const resource = r[kind]()
    const { size } = r.device[`${kind}Requirements`](resource)
    assert.isUndefined(bind(r, resource, r.memory(0, size, { [dedicated]: resource }))())
  })
})

describe("buffers", () => {
  const addressed = { usage: 0x20000 }
  rule("VkBufferCreateInfo-size-00912", (r) => later(r.buffer, { size: 0 }))
  rule("VkBufferCreateInfo-usage-requiredbitmask", (r) => later(r.buffer, { usage: 0 }))
  rule("VkBufferCreateInfo-flags-00915", (r) => later(r.buffer, { flags: 1 }))
  rule("VkBufferCreateInfo-flags-01887", (r) => later(r.buffer, { flags: 8 }), {}, { features: {} })
  rule("vkBindBufferMemory-bufferDeviceAddress-03339", (r, d) =>
    later(d.bindBuffer, r.buffer(addressed), { memory: r.memory(), offset: 0 })
  )
  rule(
    "vkGetBufferDeviceAddress-bufferDeviceAddress-03324",
    (r, d) => later(d.bufferAddress, r.boundBuffer(addressed).handle),
    noCapabilities
  )
  rule("VkBufferDeviceAddressInfo-buffer-02600", (r, d) => later(d.bufferAddress, r.buffer(addressed)))
  rule("VkBufferDeviceAddressInfo-buffer-02601", (r, d) => later(d.bufferAddress, r.boundBuffer().handle))
})

describe("images", () => {
  const wrong = {
    "format-parameter": { format: "RGBA" },
    "tiling-parameter": { tiling: "tiled" },
    "usage-requiredbitmask": { usage: 0 },
    "imageType-parameter": { dimensions: 4 },
    "extent-00944": { width: 0 },
    "extent-00945": { height: 0 },
    "extent-00946": { depth: 0 },
    "mipLevels-00947": { mipLevels: 0 },
    "arrayLayers-00948": { arrayLayers: 0 },
    "samples-parameter": { samples: 3 },
    "flags-00949": { flags: 0x10, dimensions: 3 },
    "flags-00950": { flags: 0x20 },
    "flags-01572": { flags: 0x88 },
    "flags-01573": { flags: 0x80, format: "BC7_SRGB_BLOCK" },
    "imageType-00954": { flags: 0x10, arrayLayers: 5 },
    "imageType-00956": { dimensions: 1 },
    "imageType-00957": { depth: 2 },
    "imageType-00961": { dimensions: 3, arrayLayers: 2 },
    "mipLevels-00958": { mipLevels: 5, width: 15 },
    "samples-02257": { samples: 4, mipLevels: 2 },
    "usage-00963": { usage: 0x54 },
    "usage-00966": { usage: 0x40 },
    "flags-01890": { flags: 0x800 },
    "imageCreateMaxMipLevels-02251": { tiling: "linear", format: "BC7_SRGB_BLOCK" },
    "extent-02252": { width: 16385 },
    "extent-02253": { height: 16385 },
    "extent-02254": { dimensions: 3, depth: 2049 },
    "mipLevels-02255": { tiling: "linear", mipLevels: 2 },
    "arrayLayers-02256": { arrayLayers: 2049 },
    "samples-02258": { samples: 64 }
  }
  for (const [name, info] of Object.entries(wrong)) {
    rule(`VkImageCreateInfo-${name}`, (r) => later(r.image, info), {}, { features: {} })
  }
  rule("vkGetPhysicalDeviceImageFormatProperties-usage-requiredbitmask", (_, d) =>
    later(d.imageLimits, imageInfo({ usage: 0 }))
  )

  const layout = (tiling, changes) => (r, d) =>
    later(d.subresourceLayout, r.image({ tiling }), { aspect: "color", mipLevel: 0, arrayLayer: 0, ...changes })
  rule("vkGetImageSubresourceLayout-image-07789", layout("optimal"))
  rule("vkGetImageSubresourceLayout-mipLevel-01716", layout("linear", { mipLevel: 1 }))
  rule("vkGetImageSubresourceLayout-arrayLayer-01717", layout("linear", { arrayLayer: 1 }))
  rule("vkGetImageSubresourceLayout-format-04461", layout("linear", { aspect: "depth" }))
})

const submitting = (make) => (r, d) => later(d.submit, [make(r, d)].flat())

describe("the operands of a copy", () => {
  const copies = {
    vkCmdCopyBuffer: ["Buffer", "Buffer", (a, b) => copyBuffer(a, b, { size: 16 })],
    vkCmdCopyBufferToImage: ["Buffer", "Image", toImage],
    vkCmdCopyImageToBuffer: ["Image", "Buffer", fromImage],
    vkCmdCopyImage: [
      "Image",
      "Image",
      (a, b) => ({ _tag: "CopyImage", source: a.handle, target: b.handle, info: imageInfo() })
    ]
  }
  const operands = [
    ["vkCmdCopyBuffer", "src", "00119", "00118", "01822"],
    ["vkCmdCopyBuffer", "dst", "00121", "00120", "01823"],
    ["vkCmdCopyBufferToImage", "src", "00176", "00174", "01828"],
    ["vkCmdCopyBufferToImage", "dst", "00178", "00177", "01829", "00180"],
    ["vkCmdCopyImageToBuffer", "src", "00187", "00186", "01831", "00189"],
    ["vkCmdCopyImageToBuffer", "dst", "00192", "00191", "01832"],
    ["vkCmdCopyImage", "src", "00127", "00126", "01825", "00128"],
    ["vkCmdCopyImage", "dst", "00132", "00131", "01826", "00133"]
  ]
  const good = (r, noun, side) => (noun === "Buffer" ? r.boundBuffer() : r.boundImage({}, `transfer-${side}`))
  for (const [command, side, bound, usage, unprotected, layout] of operands) {
    const [from, to, make] = copies[command]
    const noun = side === "src" ? from : to
    const stem = `${command}-${side}${noun}`
    const using = (bad) =>
      submitting((r) => (side === "src" ? make(bad(r), good(r, to, "dst")) : make(good(r, from, "src"), bad(r))))
    rule(
      `${stem}-parameter`,
      using((r) => ({ handle: r.memory() }))
    )
    rule(
      `${command}-commonparent`,
      using(() => good(rig(), noun, side))
    )
    rule(
      `${stem}-${bound}`,
      using((r) => ({ handle: r[noun.toLowerCase()]() }))
    )
    rule(
      `${stem}-${bound}`,
      using((r) => {
        const resource = good(r, noun, side)
        r.device.freeMemory(resource.memory)
        return resource
      })
    )
    rule(
      `${stem}-${usage}`,
      using((r) => r[`bound${noun}`]({ usage: side === "src" ? 2 : 1 }))
    )
    rule(
      `${command}-commandBuffer-${unprotected}`,
      using((r) =>
        noun === "Buffer"
          ? r.boundBuffer({ flags: 8 }, Type.protected)
          : r.boundImage({ flags: 0x800 }, undefined, Type.protected)
      )
    )
    if (layout)
      rule(
        `${stem}Layout-${layout}`,
        using((r) => r.boundImage({}, "general"))
      )
  }

  const overlaps = {
    vkCmdCopyBuffer: "00117",
    vkCmdCopyBufferToImage: "00173",
    vkCmdCopyImageToBuffer: "00184",
    vkCmdCopyImage: "00124"
  }
  for (const [command, [from, to, make]] of Object.entries(copies)) {
    rule(
      `${command}-pRegions-${overlaps[command]}`,
      submitting((r, d) => {
        const memory = r.memory()
        const before = []
        const alias = (noun, side) => {
          const handle = r[noun.toLowerCase()]()
          d[`bind${noun}`](handle, { memory, offset: 0, aliased: true })
          if (noun === "Image") before.push(r.transition(handle, "undefined", `transfer-${side}`))
          return { handle }
        }
        const copy = make(alias(from, "src"), alias(to, "dst"))
        return [...before, copy]
      })
    )
  }
  const copyImage = (changes) =>
    submitting((r) => copies.vkCmdCopyImage[2](good(r, "Image", "src"), r.boundImage(changes, "transfer-dst")))
  rule("vkCmdCopyImage-srcImage-00136", copyImage({ samples: 4 }))
  rule("UNASSIGNED-CopyImage-info", copyImage({ width: 4 }))
})

describe("the range of a copy", () => {
  const between = (changes) =>
    submitting((r) => copyBuffer(r.boundBuffer({ size: 1001 }), r.boundBuffer({ size: 1001 }), changes))
  rule("VkBufferCopy-size-01988", between({ size: 0 }))
  rule("vkCmdCopyBuffer-srcOffset-00113", between({ sourceOffset: 1001 }))
  rule("vkCmdCopyBuffer-dstOffset-00114", between({ targetOffset: 1001 }))
  rule("vkCmdCopyBuffer-size-00115", between({ sourceOffset: 1 }))
  rule("vkCmdCopyBuffer-size-00116", between({ targetOffset: 1 }))

  const bc = { format: "BC1_RGB_UNORM_BLOCK" }
  const regions = [
    [{ samples: 4 }, {}, "dstImage-00179", "srcImage-00188"],
    [{}, { aspect: "depth" }, "aspectMask-00211"],
    [{}, { mipLevel: 1 }, "imageSubresource-01701", "imageSubresource-01703"],
    [{}, { arrayLayer: 1 }, "imageSubresource-01702", "imageSubresource-01704"],
    [{ dimensions: 1, height: 1 }, {}, "srcImage-00199"],
    [{}, { depth: 2 }, "srcImage-00201"],
    [{ mipLevels: 2 }, { mipLevel: 1, height: 4 }, "pRegions-06218", "pRegions-06221"],
    [{}, { y: 1 }, "pRegions-06219", "pRegions-06222"],
    [{ dimensions: 3 }, { z: 1 }, "imageOffset-00200"],
    [bc, { x: 2, width: 4 }, "pRegions-07274"],
    [bc, { y: 2, height: 4 }, "pRegions-07275"],
    [bc, { width: 6 }, "imageExtent-00207"],
    [bc, { height: 6 }, "imageExtent-00208"],
    [{}, { bufferOffset: 2 }, "bufferOffset-00193"],
    [{ format: "D16_UNORM" }, { aspect: "depth", bufferOffset: 2 }, "srcImage-04053"],
    [{}, { bufferOffset: 1024 - 252 }, "pRegions-00171", "pRegions-00183"]
  ]
  const upload = (info, box) => submitting((r) => toImage(r.boundBuffer(), r.boundImage(info, "transfer-dst"), box))
  for (const [info, box, up, down = up] of regions) {
    rule(`vkCmdCopyBufferToImage-${up}`, upload(info, box))
    rule(
      `vkCmdCopyImageToBuffer-${down}`,
      submitting((r) => fromImage(r.boundImage(info, "transfer-src"), r.boundBuffer(), box))
    )
  }
  rule("VkBufferImageCopy-imageExtent-06659", upload({}, { width: 0 }))
  rule("VkBufferImageCopy-imageExtent-06660", upload({}, { height: 0 }))
  rule("VkBufferImageCopy-imageExtent-06661", upload({}, { depth: 0 }))
})

describe("layouts", () => {
  const change = (info, from, to, format) =>
    submitting((r) => r.transition(r.boundImage(info).handle, from, to, format))
  const needs = {
    "color-attachment": "01208",
    "depth-stencil-attachment": "01209",
    "depth-stencil-read-only": "01210",
    "shader-read-only": "01211",
    "transfer-src": "01212",
    "transfer-dst": "01213"
  }
  for (const [layout, number] of Object.entries(needs)) {
    rule(`VkImageMemoryBarrier-oldLayout-${number}`, change({ usage: 0x8 }, "undefined", layout))
  }
  rule("VkImageMemoryBarrier-newLayout-01198", change({}, "undefined", "preinitialized"))
  rule("VkImageMemoryBarrier-image-02902", change({}, "undefined", "general", "D16_UNORM"))
  rule("VkImageMemoryBarrier-image-01207", change({ format: "D24_UNORM_S8_UINT" }, "undefined", "general", "D16_UNORM"))
  rule(
    "VkImageMemoryBarrier-image-01932",
    submitting((r) => r.transition(r.image(), "undefined", "general"))
  )
  rule(
    "VkImageMemoryBarrier-oldLayout-01197",
    submitting((r) => {
      const { handle } = r.boundImage()
      return [r.transition(handle, "undefined", "transfer-dst"), r.transition(handle, "general", "transfer-src")]
    })
  )
})

describe("unfinished work", () => {
  const during = (end) => (r, d) => {
    const buffer = r.boundBuffer()
    const image = r.boundImage({}, "transfer-dst")
    return end(d, buffer, image, d.submit([toImage(buffer, image)]))
  }
  rule(
    "vkFreeMemory-memory-00677",
    during((d, buffer) => later(d.freeMemory, buffer.memory))
  )
  rule(
    "vkFreeMemory-memory-00677",
    during((d, _, image) => later(d.freeMemory, image.memory))
  )
  rule(
    "vkDestroyBuffer-buffer-00922",
    during((d, buffer) => later(d.destroyBuffer, buffer.handle))
  )
  rule(
    "vkDestroyImage-image-01000",
    during((d, _, image) => later(d.destroyImage, image.handle))
  )
  rule(
    "vkDestroyFence-fence-01120",
    during((d, _, __, fence) => later(d.destroyFence, fence))
  )
  rule("vkFreeMemory-memory-00677", (r, d) => {
    const buffer = r.boundBuffer()
    run(r.sim.submit({ uses: [buffer] }))
    return later(d.freeMemory, buffer.memory)
  })

  it("holds nothing for a submission that was refused", () => {
    const r = rig()
    const [a, b] = [r.boundBuffer(), r.boundBuffer()]
    assert.throws(() => r.device.submit([copyBuffer(a, b), copyBuffer(a, b, { size: 0 })]), "01988")
    r.device.destroyBuffer(a.handle)
    r.device.freeMemory(b.memory)
    assert.lengthOf(run(r.sim.violations), 1)
  })
})
