import { assert, describe } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import { BufferUsage, Conformance, Format, ImageUsage } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as TestContext from "effect/TestContext"
import { onEachDevice } from "./devices.js"
import * as Raw from "./rawObjects.js"
import { ok, pattern } from "./rawObjects.js"

/** Every subresource of an image, one after another in a buffer. */
const regionsOf = (info: Device.ImageInfo) => {
  const { blockBytes, blockHeight, blockWidth } = Format.info(info.format)
  const regions: Array<Device.ImageRegion & { bytes: number }> = []
  let bufferOffset = 0
  for (const [aspect, perBlock] of Object.entries(blockBytes) as Array<[Format.Aspect, number]>) {
    for (let mipLevel = 0; mipLevel < info.mipLevels; mipLevel++) {
      const [width, height, depth] = [info.width, info.height, info.depth].map((n) => Math.max(1, n >> mipLevel))
      const bytes = Math.ceil(width / blockWidth) * Math.ceil(height / blockHeight) * depth * perBlock
      for (let arrayLayer = 0; arrayLayer < info.arrayLayers; arrayLayer++) {
        regions.push({ aspect, mipLevel, arrayLayer, bufferOffset, x: 0, y: 0, z: 0, width, height, depth, bytes })
        bufferOffset += Math.ceil(bytes / 16) * 16
      }
    }
  }
  return { regions, size: bufferOffset }
}

const transition = (image: Device.Handle, format: Format.Format, from: Device.ImageLayout, to: Device.ImageLayout) =>
  ({ _tag: "Transition", image, format, from, to }) as const

describe("memory", () => {
  onEachDevice("has a conforming profile, and budgets just when it says so", () =>
    Effect.map(Device.Device, (device) => {
      assert.deepStrictEqual(Conformance.check(device.profile), [])
      assert.match(device.apiVersion, /^1\.[1-9]\.\d+$/)
      const expected = device.capabilities.memoryBudget ? device.profile.memoryHeaps.length : undefined
      assert.strictEqual(device.heapBudgets()?.length, expected)
    })
  )

  onEachDevice("keeps flushed bytes across mappings, whose offsets count from their own start", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const memory = yield* Raw.memory(8192)
      const part = { memory, offset: 1024, size: 2048 }
      const first = ok(device.mapMemory(part))
      first.write(0, pattern(1000))
      first.unsafeBytes(1000, 1048).set(pattern(1048, 5))
      ok(
        device.flushRanges([
          { ...part, size: 1024 },
          { memory, offset: 2048, size: "whole" }
        ])
      )
      device.unmapMemory(memory)

      const whole = Raw.mapped(device, memory)
      assert.deepStrictEqual(whole.read(1024, 1000), pattern(1000))
      assert.deepStrictEqual(whole.read(2024, 1048), pattern(1048, 5))
      assert.deepStrictEqual(whole.read(1027, 2), Uint8Array.of(21, 28))
    })
  )

  onEachDevice("gives buffers addresses that are as far apart as their offsets", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      assert.isTrue(device.capabilities.bufferDeviceAddress)
      const priority = device.capabilities.memoryPriority ? 0.75 : undefined
      const memory = yield* Raw.memory(65536, { deviceAddress: true, priority })
      const addresses = []
      for (const offset of [0, 4096]) {
        const buffer = yield* Raw.buffer(256, BufferUsage.Storage | BufferUsage.ShaderDeviceAddress)
        ok(device.bindBuffer(buffer, { memory, offset }))
        addresses.push(device.bufferAddress(buffer))
      }
      assert.notStrictEqual(addresses[0], 0n)
      assert.strictEqual(addresses[1]! - addresses[0]!, 4096n)
    })
  )
})

describe("buffers", () => {
  onEachDevice("copies between offsets of a dedicated buffer and one bound at an offset", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const [source, target] = [yield* Raw.buffer(1000), yield* Raw.buffer(1000)]
      const { alignment, requiresDedicated, size } = device.bufferRequirements(source)
      assert.isAtLeast(size, 1000)
      assert.isTrue(Number.isInteger(Math.log2(alignment)))
      assert.isFalse(requiresDedicated)
      const [own, shared] = [yield* Raw.memory(size, { dedicatedBuffer: source }), yield* Raw.memory(16384)]
      ok(device.bindBuffer(source, { memory: own, offset: 0 }))
      ok(device.bindBuffer(target, { memory: shared, offset: 4096 }))
      Raw.mapped(device, own).write(0, pattern(1000))

      yield* Raw.run([{ _tag: "CopyBuffer", source, target, sourceOffset: 13, targetOffset: 101, size: 777 }])
      assert.deepStrictEqual(Raw.mapped(device, shared).read(4096 + 101, 777), pattern(1000).slice(13, 790))
    })
  )

  onEachDevice("fills just its range with a word, after earlier work and before later work", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const [a, b, c] = yield* Effect.replicateEffect(Raw.boundBuffer(4096), 3)
      a.write(0, pattern(4096))
      const fences = [
        device.submit([Raw.copy(a, b, 4096)]),
        device.submitFill!({ buffer: b.handle, offset: 12, size: 4080, value: 0xfedcba98 }),
        device.submit([Raw.copy(b, c, 4096)])
      ]
      yield* Effect.forEach(fences, Raw.finish)
      const expected = pattern(4096)
      new Uint32Array(expected.buffer).fill(0xfedcba98, 3, 1023)
      assert.deepStrictEqual(c.read(0, 4096), expected)
    })
  )

  onEachDevice("orders copies by a barrier, and submissions by themselves", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const [a, b, c, d] = yield* Effect.replicateEffect(Raw.boundBuffer(4096), 4)
      a.write(0, pattern(4096))
      const first = ok(device.submit([Raw.copy(a, b, 4096), { _tag: "Barrier" }, Raw.copy(b, c, 4096)]))
      yield* Raw.run([Raw.copy(c, d, 4096)])
      assert.isTrue(device.fenceStatus(first))
      device.destroyFence(first)
      assert.deepStrictEqual(d.read(0, 4096), pattern(4096))
    })
  )
})

describe("images", () => {
  const kinds: Record<string, Partial<Device.ImageInfo>> = {
    "mip levels and layers": { width: 13, height: 7, mipLevels: 4, arrayLayers: 3 },
    "a volume": { dimensions: 3, format: "R16_UINT", width: 8, height: 4, depth: 6, mipLevels: 3 },
    "a line": { dimensions: 1, format: "R8_UNORM", width: 33, height: 1, mipLevels: 2 },
    "compressed blocks that overhang": { format: "BC1_RGBA_UNORM_BLOCK", width: 22, height: 10, mipLevels: 5 },
    depth: { format: "D16_UNORM", mipLevels: 2 },
    "depth and stencil": { format: "D32_SFLOAT_S8_UINT", arrayLayers: 2 }
  }
  for (const [kind, more] of Object.entries(kinds)) {
    onEachDevice(`carries ${kind} from a buffer through two images and back`, () =>
      Effect.gen(function* () {
        const info = Raw.imageInfo(more)
        const { regions, size } = regionsOf(info)
        const [upload, download] = [yield* Raw.boundBuffer(size), yield* Raw.boundBuffer(size)]
        const [first, second] = [(yield* Raw.boundImage(info)).handle, (yield* Raw.boundImage(info)).handle]
        // With the top two bits clear, any four of these bytes are a depth from 0 to 1.
        const bytes = pattern(size).map((byte) => (byte % 62) + 1)
        upload.write(0, bytes)
        yield* Raw.run([
          transition(first, info.format, "undefined", "transfer-dst"),
          ...regions.map(
            (region) => ({ _tag: "CopyBufferToImage", buffer: upload.handle, image: first, region }) as const
          ),
          transition(first, info.format, "transfer-dst", "shader-read-only")
        ])
        yield* Raw.run([
          transition(first, info.format, "shader-read-only", "transfer-src"),
          transition(second, info.format, "undefined", "transfer-dst"),
          { _tag: "CopyImage", source: first, target: second, info },
          transition(second, info.format, "transfer-dst", "transfer-src"),
          ...regions.map(
            (region) => ({ _tag: "CopyImageToBuffer", image: second, buffer: download.handle, region }) as const
          )
        ])
        for (const { bufferOffset, bytes: length } of regions) {
          assert.deepStrictEqual(download.read(bufferOffset, length), bytes.slice(bufferOffset, bufferOffset + length))
        }
      })
    )
  }

  onEachDevice("reads a box of a linear image that the host wrote by its row pitch", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const info = Raw.imageInfo({ tiling: "linear", width: 5, height: 4, usage: ImageUsage.TransferSrc })
      const image = yield* Raw.boundImage(info)
      const subresource = { aspect: "color", mipLevel: 0, arrayLayer: 0 } as const
      const { offset, rowPitch } = device.subresourceLayout(image.handle, subresource)
      const texels = Raw.mapped(device, image.memory)
      for (let row = 0; row < 4; row++) texels.write(offset + row * rowPitch, pattern(20, row))
      const box = yield* Raw.boundBuffer(24)
      const region = { ...subresource, bufferOffset: 0, x: 2, y: 1, z: 0, width: 3, height: 2, depth: 1 }
      yield* Raw.run([
        transition(image.handle, info.format, "preinitialized", "transfer-src"),
        { _tag: "CopyImageToBuffer", image: image.handle, buffer: box.handle, region }
      ])
      assert.deepStrictEqual([...box.read(0, 24)], [...pattern(20, 1).slice(8), ...pattern(20, 2).slice(8)])
    })
  )

  onEachDevice("has the limits that Vulkan guarantees, and none for what cannot be", () =>
    Effect.map(Device.Device, (device) => {
      const limits = ok(device.imageLimits(Raw.imageInfo()))!
      assert.isAtLeast(Math.min(limits.maxWidth, limits.maxHeight), 4096)
      assert.isAtLeast(limits.maxMipLevels, 13)
      assert.isAtLeast(limits.maxArrayLayers, 256)
      assert.strictEqual(limits.maxDepth, 1)
      assert.isUndefined(device.imageLimits(Raw.imageInfo({ usage: ImageUsage.DepthStencilAttachment })))
      assert.isUndefined(device.imageLimits(Raw.imageInfo({ format: "D16_UNORM", usage: ImageUsage.ColorAttachment })))
      assert.isUndefined(device.imageLimits(Raw.imageInfo({ format: "BC7_SRGB_BLOCK", usage: ImageUsage.Storage })))
    })
  )
})

describe("fences", () => {
  onEachDevice("come from a graphics queue that copies single texels, of a family that the profile lists", () =>
    Effect.map(Device.Device, ({ portability, profile, queue }) => {
      assert.strictEqual(queue!.familyCount, profile.queueFamilies!.length)
      assert.deepInclude(queue, profile.queueFamilies![queue!.familyIndex])
      assert.strictEqual(queue!.queueFlags & 1, 1)
      assert.deepStrictEqual(queue!.minImageTransferGranularity, [1, 1, 1])
      assert.isUndefined(portability)
    })
  )

  onEachDevice("tells each watcher once, later, and not after it has stopped, under a test clock too", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const fence = ok(device.submit([]))
      yield* Raw.settled(device, fence)
      const heard: Array<unknown> = []
      device.watchFence(fence, (failure) => heard.push(["kept", failure]))
      device.watchFence(fence, (failure) => heard.push(["stopped", failure]))()
      assert.deepStrictEqual(heard, [])
      yield* Raw.settled(device, fence)
      device.destroyFence(fence)
      yield* Raw.run([])
      assert.deepStrictEqual(heard, [["kept", undefined]])
    }).pipe(Effect.provide(TestContext.TestContext))
  )

  onEachDevice("is idle only when all submissions have finished", () =>
    Effect.gen(function* () {
      const device = yield* Device.Device
      const size = 4 * 2 ** 20
      const [a, b] = yield* Effect.replicateEffect(Raw.boundBuffer(size), 2)
      a.write(0, new Uint8Array(size).fill(9))
      const fences = Array.from({ length: 8 }, () => ok(device.submit([Raw.copy(a, b, size)])))
      yield* Raw.idle(device)
      assert.deepStrictEqual(
        fences.map((fence) => device.fenceStatus(fence)),
        Array(8).fill(true)
      )
      fences.forEach((fence) => device.destroyFence(fence))
      assert.deepStrictEqual(b.read(size - 2, 2), Uint8Array.of(9, 9))
    })
  )
})
