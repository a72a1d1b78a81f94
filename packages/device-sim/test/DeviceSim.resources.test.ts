import { assert, describe, it } from "@effect/vitest"
import { FastCheck } from "effect"
import { copyBuffer, fromImage, imageInfo, pattern, rig, run, toImage, Type } from "./rig.js"

const same = assert.deepStrictEqual

describe("requirements", () => {
  it("round a buffer up to its alignment, and offer special types only to those that can use them", () => {
    const { buffer, device, image } = rig()
    assert.include(device.bufferRequirements(buffer({ size: 257, usage: 0x10 })), {
      size: 512,
      alignment: 256,
      memoryTypeBits: 0b100111
    })
    same(device.bufferRequirements(buffer({ flags: 8 })).memoryTypeBits, 0b010000)
    same(device.imageRequirements(image()).memoryTypeBits, 0b100111)
    same(device.imageRequirements(image({ usage: 0x50 })).memoryTypeBits, 0b101111)
  })

  it("can offer type 31", () => {
    const r = rig({}, { memoryTypes: Array(32).fill({ propertyFlags: 7, heapIndex: 0 }) })
    same(r.device.bufferRequirements(r.boundBuffer({}, 31).handle).memoryTypeBits, 0xffffffff)
  })

  it("prefer dedicated memory for large attachments alone", () => {
    const { device, image } = rig()
    const prefers = (side, usage) =>
      device.imageRequirements(image({ width: side, height: side, usage })).prefersDedicated
    same([prefers(2048, 0x10), prefers(64, 0x10), prefers(2048, 0x4)], [true, false, false])
  })

  it("follow a test's override, and refuse an impossible one", () => {
    const r = rig({
      requirements: ({ kind }) => (kind === "buffer" ? { alignment: 4096, memoryTypeBits: 1 } : undefined)
    })
    assert.include(r.device.bufferRequirements(r.buffer()), { size: 4096, alignment: 4096, memoryTypeBits: 1 })
    same(r.device.imageRequirements(r.image()).memoryTypeBits, 0b100111)
    for (const [field, value] of [
      ["size", 1023],
      ["alignment", 3],
      ["memoryTypeBits", 0]
    ]) {
      assert.throws(
        rig({ requirements: () => ({ [field]: value }) }).buffer,
        `Invalid requirements.${field} (${value})`
      )
    }
  })

  it("leave out implausible images, unless a test says otherwise", () => {
    const linearCompressed = imageInfo({ tiling: "linear", format: "BC7_SRGB_BLOCK" })
    const { device } = rig()
    assert.isUndefined(device.imageLimits(linearCompressed))
    assert.isUndefined(device.imageLimits(imageInfo({ format: "D32_SFLOAT", usage: 0x10 })))
    same(device.imageLimits(imageInfo({ tiling: "linear" })).maxMipLevels, 1)
    const limits = device.imageLimits(imageInfo())
    const odd = rig({ imageLimits: (_, plausible) => (plausible ? undefined : limits) })
    assert.typeOf(odd.device.createImage(linearCompressed), "bigint")
    assert.isUndefined(odd.device.imageLimits(imageInfo()))
  })

  it.each([
    ["transient and sampled", { usage: 0x54 }, { usage: 0x50 }],
    ["transient and no attachment", { usage: 0x40 }, { usage: 0xc0 }],
    ["a cube of volumes", { flags: 0x10, dimensions: 3 }, { flags: 0x10, arrayLayers: 6 }],
    ["a plane as an array", { flags: 0x20 }, { flags: 0x20, dimensions: 3 }],
    ["block views without blocks", { flags: 0x88 }, { flags: 0x88, format: "BC7_SRGB_BLOCK" }]
  ])("refuse an illegal image, and take its legal twin: %s", (_, illegal, legal) => {
    const { device } = rig()
    assert.isUndefined(device.imageLimits(imageInfo(illegal)))
    assert.isObject(device.imageLimits(imageInfo(legal)))
    assert.typeOf(device.createImage(imageInfo(legal)), "bigint")
  })

  it("refuse a protected image without the feature", () => {
    assert.isObject(rig().device.imageLimits(imageInfo({ flags: 0x800 })))
    assert.isUndefined(rig({}, { features: {} }).device.imageLimits(imageInfo({ flags: 0x800 })))
  })
})

it("gives buffers addresses that differ as their offsets do", () => {
  const r = rig()
  const address = (memory, offset) => {
    const buffer = r.buffer({ usage: 0x20000 })
    r.device.bindBuffer(buffer, { memory, offset })
    return r.device.bufferAddress(buffer)
  }
  const [a, b] = [0, 1].map(() => r.memory(0, 65536, { deviceAddress: true }))
  const first = address(a, 0)
  assert.isTrue(first > 0n && first < 2n ** 64n)
  same(address(a, 4096) - first, 4096n)
  assert.notEqual(address(b, 0), first)
})

describe("binding hazards", () => {
  it("agree with the specification's formulas, checked pair by pair", () => {
    const step = FastCheck.record({
      kind: FastCheck.constantFrom("buffer", "linear", "optimal"),
      slot: FastCheck.nat(60),
      size: FastCheck.constantFrom(1024, 1536, 5120),
      aliased: FastCheck.constantFrom(false, false, false, true),
      destroyOldest: FastCheck.boolean()
    })
    const property = FastCheck.property(FastCheck.array(step, { maxLength: 30, size: "max" }), (steps) => {
      let nextSize
      const r = rig({ requirements: () => ({ size: nextSize }) })
      const memory = r.memory()
      const bound = []
      for (const { aliased, destroyOldest, kind, size, slot } of steps) {
        nextSize = size
        const noun = kind === "buffer" ? "Buffer" : "Image"
        const handle = kind === "buffer" ? r.buffer() : r.image({ tiling: kind })
        const added = { handle, noun, aliased, offset: slot * 512, size, linear: kind !== "optimal" }
        const known = r.hazards().length
        r.device[`bind${noun}`](handle, { memory, offset: added.offset, aliased })
        const pairs = bound
          .filter((other) => !aliased && !other.aliased)
          .map((other) => [other, added].sort((a, b) => a.offset - b.offset))
        const overlap = ([a, b]) => a.offset + a.size > b.offset
        const sharePage = ([a, b]) =>
          !overlap([a, b]) &&
          a.linear !== b.linear &&
          Math.floor((a.offset + a.size - 1) / 4096) >= Math.floor(b.offset / 4096)
        const kinds = r
          .hazards()
          .slice(known)
          .map(([kind]) => kind)
        same(kinds.filter((kind) => kind === "overlap").length, pairs.filter(overlap).length)
        same(kinds.includes("granularity"), pairs.some(sharePage))
        bound.push(added)
        if (destroyOldest && bound.length > 3) r.device[`destroy${bound[0].noun}`](bound.shift().handle)
      }
    })
    FastCheck.assert(property, { seed: 2 })
  })

  it("give the bytes at fault, and are no violations", () => {
    const r = rig()
    const memory = r.memory()
    r.device.bindBuffer(r.buffer(), { memory, offset: 0 })
    r.device.bindBuffer(r.buffer(), { memory, offset: 1008 })
    r.device.bindImage(r.image(), { memory, offset: 2048 })
    same(r.hazards(), [
      ["overlap", 1008, 16],
      ["granularity", 2031, 18]
    ])
    same(run(r.sim.violations), [])
  })
})

describe("copies between buffers", () => {
  it("move the bytes when they run, and not before", () => {
    const r = rig()
    const [a, b] = [r.boundBuffer({ size: 50000 }), r.boundBuffer({ size: 50000 })]
    run(r.sim.write(a, pattern(50000)))
    run(r.sim.write(b, new Uint8Array(50000)))
    r.device.submit([copyBuffer(a, b, { sourceOffset: 3, targetOffset: 700, size: 40000 })])
    const expected = new Uint8Array(50000)
    same(run(r.sim.read(b)), expected)
    run(r.sim.completeAll)
    expected.set(pattern(50000).subarray(3, 40003), 700)
    same(run(r.sim.read(b)), expected)
    same(r.hazards(), [])
  })

  it("report undefined bytes, unless they relocate them, which keeps them undefined", () => {
    const r = rig()
    const [a, b] = [r.boundBuffer({ size: 40000 }), r.boundBuffer({ size: 40000 })]
    run(r.sim.write(a, pattern(100)))
    run(r.sim.write(b, pattern(40000, 1)))
    r.execute(copyBuffer(a, b, { relocation: true }))
    same(r.hazards(), [])
    same(run(r.sim.read(b)).slice(0, 100), pattern(100))
    r.execute(copyBuffer(a, b))
    same(r.hazards(), [
      ["unwritten-read", 100, 39900],
      ["unwritten-read", 100, 39900]
    ])
  })

  it("need the flush before the submit", () => {
    const r = rig()
    const [a, b] = [r.boundBuffer({}, Type.cached), r.boundBuffer()]
    r.device.mapMemory(a).write(0, pattern(1024))
    r.device.submit([copyBuffer(a, b)])
    r.device.flushRanges([a])
    run(r.sim.completeAll)
    same(r.hazards(), [["unflushed-read", 0, 1024]])
  })

  it("need a barrier where one writes what another uses", () => {
    const r = rig()
    const [a, b, c] = [r.boundBuffer(), r.boundBuffer(), r.boundBuffer()]
    run(r.sim.write(a, pattern(1024)))
    r.execute(copyBuffer(a, b), { _tag: "Barrier" }, copyBuffer(b, c))
    r.execute(copyBuffer(a, b), copyBuffer(a, c, { size: 512 }), copyBuffer(a, c, { targetOffset: 512, size: 512 }))
    same(r.hazards(), [])
    r.execute(copyBuffer(a, b), copyBuffer(b, c, { sourceOffset: 16, size: 32 }))
    r.execute(copyBuffer(a, b, { size: 100 }), copyBuffer(c, b, { targetOffset: 90, size: 32 }))
    same(r.hazards(), [
      ["missing-barrier", 16, 32],
      ["missing-barrier", 90, 10]
    ])
  })
})

describe("copies of images", () => {
  it.each([
    [{ width: 13, height: 7, mipLevels: 4, arrayLayers: 3 }, { color: 4 }, 1],
    [{ format: "R8G8B8_UNORM", dimensions: 3, width: 5, height: 6, depth: 7, mipLevels: 3 }, { color: 3 }, 1],
    [{ format: "BC1_RGB_UNORM_BLOCK", width: 18, height: 10, mipLevels: 5, arrayLayers: 2 }, { color: 8 }, 4],
    [{ format: "D24_UNORM_S8_UINT", mipLevels: 2 }, { depth: 4, stencil: 1 }, 1],
    [{ dimensions: 1, width: 100, height: 1 }, { color: 4 }, 1],
    [{ tiling: "linear", width: 9 }, { color: 4 }, 1]
  ])("keep every subresource through an upload, a relocation and a download: %j", (changes, aspects, block) => {
    const r = rig()
    const info = imageInfo(changes)
    const [first, second] = [r.boundImage(changes, "transfer-dst"), r.boundImage(changes, "transfer-dst")]
    const parts = []
    for (const [aspect, blockBytes] of Object.entries(aspects)) {
      for (let index = 0; index < info.mipLevels * info.arrayLayers; index++) {
        const mipLevel = index % info.mipLevels
        const [width, height, depth] = [info.width, info.height, info.depth].map((side) =>
          Math.max(1, side >> mipLevel)
        )
        const bytes = pattern(Math.ceil(width / block) * Math.ceil(height / block) * depth * blockBytes, parts.length)
        parts.push({
          bytes,
          box: { aspect, mipLevel, arrayLayer: Math.floor(index / info.mipLevels), width, height, depth }
        })
      }
    }
    const uploads = parts.map(({ box, bytes }) => {
      const buffer = r.boundBuffer({ size: bytes.length })
      run(r.sim.write(buffer, bytes))
      return toImage(buffer, first, box)
    })
    r.execute(
      ...uploads,
      r.transition(first.handle, "transfer-dst", "transfer-src", info.format),
      { _tag: "CopyImage", source: first.handle, target: second.handle, info },
      r.transition(second.handle, "transfer-dst", "transfer-src", info.format)
    )
    for (const { box, bytes } of parts) {
      const buffer = r.boundBuffer({ size: bytes.length })
      r.execute(fromImage(second, buffer, box))
      same(run(r.sim.read(buffer)), bytes)
    }
    same(r.hazards(), [])
  })

  const uploaded = (r, changes) => {
    const [buffer, image] = [r.boundBuffer({ size: 256 }), r.boundImage(changes, "transfer-dst", Type.coherent)]
    run(r.sim.write(buffer, pattern(256)))
    r.execute(toImage(buffer, image), r.transition(image.handle, "transfer-dst", "transfer-src"))
    return { buffer, image, raw: r.device.mapMemory(image).unsafeBytes(0, image.size) }
  }

  it("cut a box out of a level", () => {
    const r = rig()
    const { buffer, image } = uploaded(r, {})
    r.execute(fromImage(image, buffer, { bufferOffset: 8, x: 2, y: 5, width: 3, height: 2 }))
    const row = (y) => [...pattern(256).slice(y * 32 + 8, y * 32 + 20)]
    same([...run(r.sim.read(buffer)).slice(8, 32)], [...row(5), ...row(6)])
  })

  it("put a linear image's rows at its padded pitch, and never pack an optimal one", () => {
    const r = rig()
    const { image, raw } = uploaded(r, { tiling: "linear" })
    const { offset, rowPitch } = r.device.subresourceLayout(image.handle, {
      aspect: "color",
      mipLevel: 0,
      arrayLayer: 0
    })
    assert.isAbove(rowPitch, 32)
    same(raw.slice(offset + 3 * rowPitch, offset + 3 * rowPitch + 32), pattern(256).slice(96, 128))
    assert.isFalse(Buffer.from(uploaded(r, {}).raw).includes(pattern(64)))
  })

  it("lose the texels in a transition from undefined", () => {
    const r = rig()
    const { buffer, image } = uploaded(r, {})
    r.execute(r.transition(image.handle, "undefined", "transfer-src"), fromImage(image, buffer))
    assert.notDeepEqual(run(r.sim.read(buffer)), pattern(256))
    same(
      r.hazards().map(([kind]) => kind),
      ["unwritten-read"]
    )
  })

  it("relocate an image that was never written without a hazard", () => {
    const r = rig()
    const [source, target] = [r.boundImage({}, "transfer-src"), r.boundImage({}, "transfer-dst")]
    r.execute({ _tag: "CopyImage", source: source.handle, target: target.handle, info: imageInfo() })
    same(r.hazards(), [])
  })
})
