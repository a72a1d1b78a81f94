/** Memory, resources, deferred release and defragmentation, the same on the simulator and on both drivers. */
import { assert, describe } from "@effect/vitest"
import { Effect, Layer } from "effect"
import {
  Allocator,
  Block,
  Debug,
  Defragmentation,
  Device,
  Mapping,
  Pool,
  Release,
  Resource,
  Statistics,
  Transfer
} from "heapwright/allocator"
import { BufferUsage, ImageUsage } from "heapwright/core"
import { DeviceVulkan } from "heapwright/device-vulkan"
import { bufferOf, copyable, KiB, MiB, noise, sameBytes, withAllocator } from "./allocatorSuite.js"
import { onEachDriver } from "./devices.js"
import { ok } from "./rawObjects.js"

const texture = { format: "R8G8B8A8_UNORM", width: 64, height: 64, usage: copyable | ImageUsage.Sampled } as const
const textureBytes = 64 * 64 * 4

const roundTrip = (resource: Resource.Resource, length: number) =>
  Effect.gen(function* () {
    const data = noise(length)
    yield* Transfer.upload(resource as Resource.Buffer, data, { staged: true })
    sameBytes(yield* Transfer.download(resource as Resource.Buffer), data)
  })

describe("memory", () => {
  withAllocator("is allocated, mapped, written, read back and freed", {}, function* () {
    yield* Effect.gen(function* () {
      const staging = yield* Allocator.allocate({ size: 4096, alignment: 256, usage: "cpu-to-gpu" })
      const view = yield* Mapping.map(staging, { access: "write" })
      yield* view.write(new Uint8Array([1, 2, 3]))
      sameBytes(yield* Mapping.read(staging, 0, 3), Uint8Array.of(1, 2, 3))
    }).pipe(Effect.scoped)
    yield* Block.trim
    assert.include(yield* Statistics.totals, { allocationCount: 0, reservedBytes: 0 })
  })

  withAllocator(
    "shows a persistent view and the device the same bytes, in debug mode too",
    { debug: true },
    function* () {
      const buffer = yield* Resource.createBuffer(
        { size: 1001, usage: copyable },
        { hostAccess: "random", mapped: true }
      )
      const [first, second] = [noise(1001), noise(1001)]
      yield* buffer.allocation.view.write(first)
      sameBytes(yield* Transfer.download(buffer, { staged: true }), first)
      yield* Transfer.upload(buffer, second, { staged: true })
      sameBytes(yield* buffer.allocation.view.read(0, 1001), second)
      yield* Debug.checkMargins
    }
  )
})

describe("resources", () => {
  withAllocator("work in dedicated memory", {}, function* () {
    const [buffer, image] = [
      yield* bufferOf(5001, { dedicated: true }),
      yield* Resource.createImage(texture, { dedicated: true })
    ]
    assert.isTrue(buffer.allocation.dedicated && image.allocation.dedicated)
    yield* Effect.zip(roundTrip(buffer, 5001), roundTrip(image, textureBytes))
  })

  withAllocator("share one block of a pool of the type that was found for them", {}, function* () {
    const memoryTypeIndex = yield* Resource.findMemoryTypeIndex(texture)
    const pool = yield* Pool.make({ memoryTypeIndex, blockSize: MiB, maxBlocks: 1, priority: 1 })
    const uploads = []
    for (let round = 0; round < 4; round++) {
      uploads.push({ target: yield* bufferOf(777, { pool }), data: noise(777) })
      uploads.push({ target: yield* Resource.createImage(texture, { pool }), data: noise(textureBytes) })
    }
    yield* Transfer.uploadAll(uploads)
    for (const { data, target } of uploads) sameBytes(yield* Transfer.download(target as Resource.Buffer), data)
  })

  withAllocator("can be transient and multisampled attachments", {}, function* () {
    const usage = ImageUsage.ColorAttachment | ImageUsage.TransientAttachment
    const { allocation, requirements } = yield* Resource.createImage({ ...texture, samples: 4, usage })
    assert.isAtLeast(allocation.size, requirements.size)
    assert.strictEqual((requirements.memoryTypeBits >>> allocation.memoryTypeIndex) & 1, 1)
  })

  withAllocator("alias one allocation, in one batch too", {}, function* () {
    const buffers = yield* Effect.forEach([64 * KiB, KiB], (size) => Resource.createUnbound({ size, usage: copyable }))
    const image = yield* Resource.createUnbound(texture)
    const allocation = yield* Resource.allocateFor([...buffers, image])
    const [whole, part] = [
      yield* Resource.bind(buffers[0], allocation),
      yield* Resource.bind(buffers[1], allocation, 4 * KiB)
    ]
    const [data, patch] = [noise(64 * KiB), noise(KiB)]
    yield* Transfer.uploadAll([
      { target: whole, data, staged: true },
      { target: part, data: patch, staged: true }
    ])
    data.set(patch, 4 * KiB)
    sameBytes(yield* Transfer.download(whole), data)
    yield* roundTrip(yield* Resource.bind(image, allocation), textureBytes)
  })

  withAllocator("of the user's own are bound and filled", {}, function* () {
    const [device, description] = [yield* Device.Device, { size: 999, usage: copyable }]
    const handle = yield* Effect.acquireRelease(
      Effect.sync(() => ok(device.createBuffer({ ...description, flags: 0 }))),
      (handle) => Effect.sync(() => device.destroyBuffer(handle))
    )
    const own = yield* Resource.adopt(handle, description)
    yield* roundTrip(yield* Resource.bind(own, yield* Resource.allocateFor(own, { dedicated: true })), 999)
  })

  withAllocator("have device addresses that lie as their offsets do, or are refused one", {}, function* () {
    const description = { size: 4096, usage: BufferUsage.Storage | BufferUsage.ShaderDeviceAddress }
    if (!(yield* Device.Device).capabilities.bufferDeviceAddress) {
      return assert.strictEqual((yield* Effect.flip(Resource.createBuffer(description)))._tag, "FeatureNotPresent")
    }
    const [a, b] = yield* Effect.replicateEffect(Resource.createBuffer(description), 2)
    const distance = (yield* Resource.address(b)) - (yield* Resource.address(a))
    assert.strictEqual(distance, BigInt(b.allocation.offset - a.allocation.offset))
    assert.notStrictEqual(yield* Resource.address(yield* Resource.createBuffer(description, { dedicated: true })), 0n)
  })

  withAllocator(
    "make way for others when they can be lost",
    { framesInUse: 0, heapLimits: { 0: 8 * MiB } },
    function* () {
      const first = yield* bufferOf(MiB, { canBecomeLost: true })
      for (let frame = 0; frame < 12; frame++) {
        yield* Allocator.nextFrame
        const [buffer, data] = [yield* bufferOf(MiB, { canBecomeLost: true, canMakeOtherLost: true }), noise(64)]
        yield* Transfer.upload(buffer, data)
        sameBytes(yield* Transfer.download(buffer, { size: 64 }), data)
      }
      assert.strictEqual((yield* Effect.flip(Transfer.download(first)))._tag, "AllocationLost")
    }
  )
})

describe("deferred release", () => {
  /** Copies from a buffer whose scope closes straight after the submit. */
  const copyFromClosedScope = (target: Resource.Buffer, data: Uint8Array) =>
    Effect.gen(function* () {
      const [device, source] = [yield* Device.Device, yield* bufferOf(data.length, { dedicated: true })]
      yield* Transfer.upload(source, data)
      const ends = { source: source.handle, target: target.handle, sourceOffset: 0, targetOffset: 0 }
      const fence = ok(device.submit([{ _tag: "CopyBuffer", ...ends, size: data.length }]))
      yield* Release.afterFence(source, fence)
      return fence
    }).pipe(Effect.scoped)

  withAllocator("keeps a buffer until the copy from it has finished", {}, function* () {
    const [device, target, data] = [yield* Device.Device, yield* bufferOf(4 * MiB), noise(4 * MiB)]
    const fence = yield* copyFromClosedScope(target, data)
    assert.include(yield* Statistics.totals, { pendingReleases: 1, allocationCount: 2 })
    yield* Effect.async<void>((resume) => void device.watchFence(fence, () => resume(Effect.void)))
    yield* Release.collect
    assert.include(yield* Statistics.totals, { pendingReleases: 0, allocationCount: 1 })
    device.destroyFence(fence)
    sameBytes(yield* Transfer.download(target), data)
  })

  withAllocator("is drained when the allocator closes", {}, function* () {
    const [device, target, data] = [yield* Device.Device, yield* bufferOf(4 * MiB), noise(4 * MiB)]
    const fence = yield* copyFromClosedScope(target, data).pipe(
      Effect.tap(
        Effect.scoped(Effect.flatMap(Resource.createImage(texture), (image) => Release.afterFrames(image, 3)))
      ),
      // The target belongs to the outer allocator, and only its handle is used here.
      Effect.provide(Allocator.layer({ onLeak: Effect.die }))
    )
    assert.isTrue(device.fenceStatus(fence))
    device.destroyFence(fence)
    sameBytes(yield* Transfer.download(target), data)
  })
})

/** Fills blocks with buffers, bare memory and images of several kinds, frees most of them, and compacts the rest. */
const compact = (options: Defragmentation.Options) =>
  Effect.gen(function* () {
    const pool = yield* Pool.make({
      memoryTypeIndex: yield* Resource.findMemoryTypeIndex(texture),
      blockSize: 512 * KiB
    })
    const filled = <E, R>(
      make: Effect.Effect<Resource.Resource, E, R>,
      length: number,
      where: Transfer.ImageOptions = {}
    ) =>
      Effect.gen(function* () {
        const [resource, data] = [(yield* make) as Resource.Image, noise(length)]
        yield* Transfer.upload(resource, data, where)
        return { allocation: resource.allocation, data, read: Transfer.download(resource, { aspect: where.aspect }) }
      })
    const all = []
    for (let round = 0; round < 16; round++) {
      const memory = { movable: true, pool: round % 2 ? pool : undefined }
      const image = (change: Partial<Resource.ImageDescription>) =>
        Resource.createImage({ ...texture, ...change }, memory)
      const [bare, data] = [yield* Allocator.allocate({ size: 3001, usage: "cpu-to-gpu", movable: true }), noise(3001)]
      yield* Mapping.write(bare, data)
      const made = [
        { allocation: bare, data, read: Mapping.read(bare) },
        yield* filled(bufferOf(90_001 + round, memory), 90_001 + round),
        yield* filled(image({ mipLevels: 2, arrayLayers: 2, usage: ImageUsage.Sampled }), 2.5 * textureBytes),
        yield* filled(image({ width: 16, height: 16, depth: 5 }), 16 * 16 * 5 * 4, { layout: "general" }),
        yield* filled(image({ width: 61, tiling: "linear" }), 61 * 64 * 4),
        yield* filled(
          image({ format: "BC1_RGBA_UNORM_BLOCK", width: 30, height: 18, mipLevels: 3 }),
          (40 + 12 + 2) * 8
        ),
        yield* filled(image({ format: "D32_SFLOAT_S8_UINT", usage: ImageUsage.DepthStencilAttachment }), 64 * 64, {
          aspect: "stencil",
          layout: "depth-stencil-attachment"
        })
      ]
      all.push(...made.map((it) => ({ ...it, kept: round % 5 === 4 || round === 15 })))
    }
    for (const { allocation, kept } of all) if (!kept) yield* Allocator.free(allocation)
    const kept = all.filter((it) => it.kept)
    const moved = new Set<number>()
    for (const [index, { allocation }] of kept.entries()) {
      yield* Defragmentation.onMoved(
        allocation,
        Effect.sync(() => void moved.add(index % 7))
      )
    }
    const { releasedBytes, skipped } = yield* Defragmentation.run(options)
    assert.deepStrictEqual([moved.size, skipped], [7, 0], "every kind moved")
    assert.isAbove(releasedBytes, 0)
    for (const { data, read } of kept) sameBytes(yield* read, data)
  })

describe("defragmentation keeps every byte of buffers and images", () => {
  withAllocator("in one run", {}, function* () {
    yield* compact({})
  })

  withAllocator("in small passes, with guard margins", { debug: { origins: false } }, function* () {
    yield* compact({ maxMovesPerPass: 3 })
    yield* Debug.checkMargins
  })
})

describe("on an adopted device", () => {
  for (const told of ["all its features", "only texture compression"]) {
    onEachDriver(`the allocator transfers and defragments, told of ${told}, and leaves the device alive`, () =>
      Effect.gen(function* () {
        const { handles } = yield* DeviceVulkan.DeviceVulkan
        const least = { ...handles, extensions: [], features: { textureCompressionBC: true } }
        const adopted = DeviceVulkan.layerFromHandles(told === "all its features" ? handles : least)
        yield* Effect.provide(Effect.scoped(compact({})), Layer.provide(Allocator.layer(), adopted))
        const afterwards = Effect.flatMap(bufferOf(100), (buffer) => roundTrip(buffer, 100))
        yield* Effect.provide(Effect.scoped(afterwards), Allocator.layer())
      })
    )
  }
})
