import { describe, expect, it } from "@effect/vitest"
import { Effect, Exit, Fiber, FiberId, Scope } from "effect"
import { Allocator, Block, Device, Mapping, Pool, Resource, Statistics, Transfer } from "heapwright/allocator"
import { BufferUsage, ImageUsage, MemoryProperty } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import { callsOf, discrete, failure, frames, KiB, MiB, onAllocator, oneType, type Sim, untyped } from "./harness.js"

const vertices = { size: 1000, usage: BufferUsage.Vertex | copyable }
const nothing = { memory: [], buffers: [], images: [], fences: [] }
const memoryOf = (sim: Sim, { allocation }: Resource.Resource) =>
  Effect.map(sim.live, ({ memory }) => memory.find(({ handle }) => handle === allocation.memory)!)

describe("creating a resource with its memory", () => {
  it.effect("binds a buffer and an image as the driver requires, and ends them with their scope", () =>
    onAllocator(
      { device: { requirements: () => ({ size: 5000, alignment: 2048, memoryTypeBits: 0b100 }) }, profile: discrete() },
      function* (sim) {
        yield* Effect.scoped(
          Effect.gen(function* () {
            const made = [
              yield* Resource.createBuffer({ ...vertices, name: "mesh" }),
              yield* Resource.createImage(texture)
            ]
            const { buffers, images } = yield* sim.live
            ;[buffers[0], images[0]].forEach(({ binding, handle }, index) => {
              const { allocation } = made[index]
              expect(made[index].handle).toBe(handle)
              expect(binding).toMatchObject({ memory: allocation.memory, offset: allocation.offset })
              expect([allocation.size, allocation.offset % 2048, allocation.memoryTypeIndex]).toEqual([5000, 0, 2])
            })
            expect(made.map(({ allocation }) => [allocation.name, allocation.kind])).toEqual([
              ["mesh", "buffer"],
              [undefined, "optimal-image"]
            ])
          })
        )
        yield* Block.trim
        expect(yield* sim.live).toEqual(nothing)
      }
    )
  )

  it.effect("maps it if asked", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const { allocation } = yield* Resource.createBuffer(vertices, { hostAccess: "random", mapped: true })
      yield* allocation.view.write(noise(allocation.size))
      expectBytes(yield* sim.read(allocation), noise(allocation.size))
    })
  )

  it.effect("keeps buffers and optimal images on pages of their own", () =>
    onAllocator({ profile: oneType(undefined, { bufferImageGranularity: 4096 }) }, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: MiB, maxBlocks: 1 })
      const pages = { buffer: new Set<number>(), "linear-image": new Set<number>(), "optimal-image": new Set<number>() }
      for (let round = 0; round < 5; round++) {
        for (const { allocation } of [
          yield* Resource.createBuffer(vertices, { pool }),
          yield* Resource.createImage(texture, { pool }),
          yield* Resource.createImage({ ...texture, tiling: "linear" }, { pool })
        ]) {
          pages[allocation.kind].add(allocation.offset >> 12).add((allocation.offset + allocation.size - 1) >> 12)
        }
      }
      const linear = [...pages.buffer, ...pages["linear-image"]]
      expect(linear.filter((page) => pages["optimal-image"].has(page))).toEqual([])
    })
  )

  const creations = {
    buffer: [Resource.createBuffer(vertices, { usage: "cpu-to-gpu", mapped: true }), "createBuffer", "bindBuffer"],
    image: [
      Resource.createImage({ ...texture, tiling: "linear" }, { usage: "cpu-to-gpu", mapped: true }),
      "createImage",
      "bindImage"
    ]
  } as const
  for (const [noun, [create, first, last]] of Object.entries(creations)) {
    for (const call of [first, "allocateMemory", "mapMemory", last] as const) {
      it.effect(`gives the error of a mapped ${noun}'s ${call}, and leaves nothing`, () =>
        onAllocator({}, function* (sim) {
          for (const result of DeviceSim.failures[call]) {
            yield* sim.failCall({ call, failure: result, times: Infinity })
            yield* failure(result === "Unknown" || result === "ValidationFailed" ? "DriverError" : result, create)
            expect(yield* sim.live).toEqual(nothing)
            expect(yield* Statistics.totals).toMatchObject({ allocationCount: 0, pendingReleases: 0, reservedBytes: 0 })
            yield* sim.clearFaults
          }
          expect((yield* create).allocation.view).toBeDefined()
        })
      )

      it.effect(`leaves nothing when its fiber is interrupted at a mapped ${noun}'s ${call}`, () =>
        onAllocator({}, function* (sim) {
          const fiber = yield* Effect.fork(Effect.scoped(Effect.zipRight(create, Effect.never)))
          yield* sim.beforeCall({ call }, () => fiber.unsafeInterruptAsFork(FiberId.none))
          expect(Exit.isInterrupted(yield* Fiber.await(fiber))).toBe(true)
          expect(yield* callsOf(sim, call)).toHaveLength(1)
          yield* Block.trim
          expect(yield* sim.live).toEqual(nothing)
        })
      )
    }
  }

  it.effect("evicts a resource for another, and evicts nothing if the new one cannot be bound", () =>
    onAllocator({}, function* (sim) {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 1024, maxBlocks: 1 })
      const old = yield* Resource.createBuffer(vertices, { pool, canBecomeLost: true })
      yield* Transfer.upload(old, noise(1000))
      yield* frames(3)
      const replace = Resource.createBuffer(vertices, { pool, canMakeOtherLost: true })
      yield* sim.failCall({ call: "bindBuffer", failure: "OutOfHostMemory" })
      yield* failure("OutOfHostMemory", replace)
      expectBytes(yield* Transfer.download(old), noise(1000))
      yield* frames(3)
      const { handle } = yield* replace
      yield* failure("AllocationLost", Transfer.download(old))
      expect((yield* sim.live).buffers.map((buffer) => buffer.handle)).toEqual([handle])
    })
  )

  it.effect("frees a resource and its memory early through either, and twice is harmless", () =>
    onAllocator({}, function* (sim) {
      const [a, b] = [yield* Resource.createBuffer(vertices), yield* Resource.createImage(texture)]
      yield* Effect.replicateEffect(Effect.zip(Resource.free(a), Allocator.free(b.allocation)), 2)
      yield* failure("InvalidHandle", Allocator.touch(a.allocation))
      yield* failure("InvalidHandle", Resource.setLayout(b, "general"))
      yield* Block.trim
      expect(yield* sim.live).toEqual(nothing)
    })
  )
})

describe("choosing a resource's memory", () => {
  it.effect("reads the usage flags: only what the device uses itself takes its mappable memory", () =>
    onAllocator({ profile: Profiles.rtx3080NoRebar }, function* () {
      const flags = (usage: number, memory: Resource.MemoryOptions) =>
        Effect.map(Resource.createBuffer({ size: 256, usage }, memory), ({ allocation }) => allocation.propertyFlags)
      const { DeviceLocal, HostCoherent, HostVisible } = MemoryProperty
      const written = { hostAccess: "sequential-write" } as const
      expect(yield* flags(BufferUsage.Vertex, {})).toBe(DeviceLocal)
      expect(yield* flags(BufferUsage.Uniform, written)).toBe(DeviceLocal | HostVisible | HostCoherent)
      expect(yield* flags(BufferUsage.TransferSrc, written)).toBe(HostVisible | HostCoherent)
    })
  )

  it.effect("gives lazily allocated memory to transient attachments alone, where there is some", () =>
    Effect.forEach([Profiles.maliG720, Profiles.rtx3080NoRebar], (profile) =>
      onAllocator({ profile }, function* () {
        const isLazy = (usage: number) =>
          Effect.map(
            Resource.createImage({ ...texture, usage }),
            ({ allocation }) => (allocation.propertyFlags & MemoryProperty.LazilyAllocated) !== 0
          )
        expect(yield* isLazy(ImageUsage.ColorAttachment)).toBe(false)
        expect(yield* isLazy(ImageUsage.ColorAttachment | ImageUsage.TransientAttachment)).toBe(
          profile === Profiles.maliG720
        )
      })
    )
  )

  it.effect("follows the driver's preference for dedicated memory, unless told otherwise or given a pool", () =>
    onAllocator({ device: { requirements: () => ({ prefersDedicated: true }) } }, function* (sim) {
      for (const resource of [yield* Resource.createBuffer(vertices), yield* Resource.createImage(texture)]) {
        expect(yield* memoryOf(sim, resource)).toMatchObject({
          dedicatedTo: resource.handle,
          size: resource.requirements.size
        })
      }
      const pool = yield* Pool.make({ memoryTypeIndex: 0 })
      for (const memory of [{ pool }, { dedicated: false }]) {
        expect((yield* memoryOf(sim, yield* Resource.createBuffer(vertices, memory))).dedicatedTo).toBeUndefined()
      }
    })
  )

  it.effect("obeys the driver's demand for dedicated memory, and refuses options that contradict it", () =>
    onAllocator({ device: { requirements: () => ({ requiresDedicated: true }) } }, function* (sim) {
      const image = yield* Resource.createImage(texture, { dedicated: false, movable: true })
      expect((yield* memoryOf(sim, image)).dedicatedTo).toBe(image.handle)
      expect(image.allocation.movable).toBe(false)
      const pool = yield* Pool.make({ memoryTypeIndex: 0 })
      expect((yield* failure("InvalidRequest", Resource.createImage(texture, { pool }))).field).toBe("pool")
      yield* failure("InvalidRequest", Resource.createImage(texture, { neverAllocate: true }))
      expect((yield* sim.live).images).toHaveLength(1)

      const unbound = yield* Resource.createUnbound(vertices)
      yield* failure(
        "InvalidRequest",
        Resource.bind(unbound, yield* Allocator.allocate({ size: 4096, dedicated: true }))
      )
      const bound = yield* Resource.bind(unbound, yield* Resource.allocateFor(unbound))
      expect((yield* memoryOf(sim, bound)).dedicatedTo).toBe(bound.handle)
    })
  )

  it.effect("finds the type that a description would get on every device, and keeps nothing", () =>
    Effect.forEach(Object.values(Profiles.byId), (profile) =>
      onAllocator({ profile }, function* (sim) {
        const memory = { hostAccess: "sequential-write" } as const
        const found = [
          yield* Resource.findMemoryTypeIndex(vertices, memory),
          yield* Resource.findMemoryTypeIndex(texture)
        ]
        expect(yield* sim.live).toEqual(nothing)
        const made = [yield* Resource.createBuffer(vertices, memory), yield* Resource.createImage(texture)]
        expect(made.map(({ allocation }) => allocation.memoryTypeIndex)).toEqual(found)
      })
    )
  )

  it.effect("passes a priority to a device that has the extension, and ignores it on another", () =>
    Effect.forEach([true, false], (memoryPriority) =>
      onAllocator({ device: { capabilities: { memoryPriority } } }, function* (sim) {
        const pool = yield* Pool.make({ memoryTypeIndex: 0, priority: 0.25 })
        const priorities = yield* Effect.forEach(
          [{ priority: 1 }, { priority: 0, dedicated: true }, { pool }],
          (memory) => Effect.flatMap(Resource.createBuffer(vertices, memory), (buffer) => memoryOf(sim, buffer))
        )
        expect(priorities.map(({ priority }) => priority)).toEqual(
          [1, 0, 0.25].map((it) => (memoryPriority ? it : undefined))
        )
      })
    )
  )
})

describe("device addresses", () => {
  const addressed = { size: 256, usage: BufferUsage.Storage | BufferUsage.ShaderDeviceAddress }

  it.effect("gives the device's address of a buffer in shared, pooled and dedicated memory", () =>
    onAllocator({}, function* () {
      const [device, pool] = [yield* Device.Device, yield* Pool.make({ memoryTypeIndex: 0 })]
      const addresses = new Set<bigint>()
      for (const memory of [{}, {}, { pool }, { dedicated: true }]) {
        const buffer = yield* Resource.createBuffer(addressed, memory)
        expect(yield* Resource.address(buffer)).toBe(device.bufferAddress(buffer.handle))
        addresses.add(yield* Resource.address(buffer))
      }
      expect(addresses.size).toBe(4)
      const plain = yield* Resource.createBuffer(vertices)
      expect((yield* failure("InvalidRequest", Resource.address(plain))).message).toContain("ShaderDeviceAddress")
      yield* failure("InvalidRequest", Resource.address(untyped(yield* Resource.createUnbound(addressed))))
    })
  )

  it.effect("refuses on a device without the feature", () =>
    onAllocator({ device: { capabilities: { bufferDeviceAddress: false } } }, function* (sim) {
      expect((yield* failure("FeatureNotPresent", Resource.createBuffer(addressed))).message).toContain(
        "bufferDeviceAddress"
      )
      expect(yield* sim.callCount).toBe(0)
      yield* failure("FeatureNotPresent", Resource.address(yield* Resource.createBuffer(vertices)))
    })
  )
})

describe("the steps apart", () => {
  it.effect("allocates for the user's own buffer, binds it, transfers to it and never destroys it", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const device = yield* Device.Device
      const handle = device.createBuffer({ ...vertices, flags: 0 }) as bigint
      yield* Effect.scoped(
        Effect.gen(function* () {
          const own = yield* Resource.adopt(handle, vertices)
          const buffer = yield* Resource.bind(own, yield* Resource.allocateFor(own))
          yield* Transfer.upload(buffer, noise(1000))
          expectBytes(yield* sim.read({ ...buffer.allocation, size: 1000 }), noise(1000))
        })
      )
      expect((yield* sim.live).buffers.map((buffer) => buffer.handle)).toContain(handle)
      device.destroyBuffer(handle)
    })
  )

  it.effect("binds at an offset that counts from the allocation's start", () =>
    onAllocator({}, function* () {
      yield* Allocator.allocate({ size: 4096 })
      const allocation = yield* Allocator.allocate({ size: 4096, alignment: 256 })
      const buffer = yield* Resource.bind(yield* Resource.createUnbound(vertices), allocation, 512)
      for (const [seed, staged] of [false, true].entries()) {
        yield* Transfer.upload(buffer, noise(100, seed), { offset: 10, staged })
        expectBytes(yield* Mapping.read(allocation, 522, 100), noise(100, seed))
      }
    })
  )

  it.effect("lets a buffer and an image alias memory that suits both, and neither outlives it", () =>
    onAllocator({ profile: oneType(undefined, { bufferImageGranularity: 4096 }) }, function* (sim) {
      yield* Resource.createBuffer(vertices)
      const [a, b] = [
        yield* Resource.createUnbound({ ...vertices, size: 5000 }),
        yield* Resource.createUnbound(texture)
      ]
      const scope = yield* Scope.make()
      const allocation = yield* Scope.extend(Resource.allocateFor([a, b]), scope)
      const [buffer, image] = [yield* Resource.bind(a, allocation), yield* Resource.bind(b, allocation)]
      expect([allocation.offset % 4096, allocation.size]).toEqual([0, 8192])
      yield* Transfer.upload(image, noise(1024))
      expectBytes(yield* Transfer.download(image), noise(1024))
      yield* Scope.close(scope, Exit.void)
      yield* Block.trim
      expect(yield* sim.live).toMatchObject({ buffers: [expect.anything()], images: [] })
      yield* failure("InvalidHandle", Transfer.upload(buffer, noise(4)))
    })
  )

  it.effect("keeps an allocation and its other aliases when one alias ends", () =>
    onAllocator({}, function* () {
      const unbound = yield* Effect.replicateEffect(Resource.createUnbound(vertices), 2)
      const allocation = yield* Resource.allocateFor(unbound)
      const [a, b] = yield* Effect.forEach(unbound, (buffer) => Resource.bind(buffer, allocation))
      yield* Transfer.upload(a, noise(1000))
      yield* Resource.free(a)
      expectBytes(yield* Transfer.download(b), noise(1000))
    })
  )

  it.effect("refuses a bind that Vulkan forbids before the device sees it, and can still bind afterwards", () =>
    onAllocator(
      {
        profile: discrete(undefined, undefined, { bufferImageGranularity: 4096 }),
        device: { requirements: () => ({ alignment: 256, memoryTypeBits: 0b001 }) }
      },
      function* (sim) {
        const [buffer, image] = [yield* Resource.createUnbound(vertices), yield* Resource.createUnbound(texture)]
        const good = yield* Allocator.allocate({ size: 2049, alignment: 256 })
        const crooked = yield* Allocator.allocate({ size: 2048 })
        const otherType = yield* Allocator.allocate({ size: 2048, memoryTypeBits: 0b010 })
        const anothers = (yield* Resource.createBuffer(vertices, { dedicated: true })).allocation
        const before = yield* sim.callCount
        for (const [field, bind] of [
          ["offset", Resource.bind(buffer, good, 100)],
          ["offset", Resource.bind(buffer, good, -256)],
          ["offset", Resource.bind(buffer, good, NaN)],
          ["requirements.size", Resource.bind(buffer, good, 1280)],
          ["allocation.alignment", Resource.bind(buffer, crooked)],
          ["allocation.memoryTypeIndex", Resource.bind(buffer, otherType)],
          ["allocation", Resource.bind(buffer, anothers)],
          ["allocation.kind", Resource.bind(image, good)]
        ] as const) {
          expect((yield* failure("InvalidRequest", bind)).field).toBe(field)
        }
        yield* failure("InvalidHandle", Resource.bind(buffer, untyped({ ...good })))
        yield* failure("InvalidRequest", Resource.allocateFor([]))
        expect(yield* sim.callCount).toBe(before)
        yield* sim.failCall({ call: "bindBuffer", failure: "OutOfHostMemory" })
        yield* failure("OutOfHostMemory", Resource.bind(buffer, good))
        yield* Resource.bind(buffer, good, 1024)
        yield* failure("InvalidRequest", Resource.bind(buffer, good))
        yield* failure("InvalidRequest", Resource.allocateFor(buffer))
      }
    )
  )

  it.effect("refuses a resource of another allocator", () =>
    onAllocator({}, function* () {
      const buffer = yield* Resource.createBuffer(vertices)
      for (const use of [Resource.free(buffer), Transfer.upload(buffer, noise(4)), Resource.address(buffer)]) {
        expect((yield* failure("InvalidHandle", Effect.provide(use, Allocator.layer()))).problem).toBe("foreign")
      }
    })
  )
})

describe("a bad description", () => {
  const bad = {
    buffer: [
      ...[0, -1, 1.5, NaN, 2 ** 53, undefined].map((size) => ({ size })),
      ...[0, -0.5, undefined].map((usage) => ({ usage })),
      { flags: 1 },
      { name: 5 }
    ],
    image: [
      ...["width", "height", "depth", "mipLevels", "arrayLayers", "samples", "usage"].map((field) => ({ [field]: 0 })),
      ...["R8G8B8A8", "toString", 37].map((format) => ({ format })),
      { width: 2 ** 32 },
      { mipLevels: 6 },
      { samples: 3 },
      { samples: 4, mipLevels: 2 },
      { height: 2, dimensions: 1 },
      { depth: 2, dimensions: 2 },
      { arrayLayers: 2, depth: 2 },
      { tiling: "twisted" },
      { usage: ImageUsage.TransientAttachment | ImageUsage.Sampled },
      { flags: 0x10 }
    ]
  }
  for (const [noun, changes] of Object.entries(bad)) {
    it.effect(`of a ${noun} gets an error that names the field, before any device call`, () =>
      onAllocator({}, function* (sim) {
        for (const change of changes) {
          const description = untyped({ ...(noun === "buffer" ? vertices : texture), ...change })
          const create = noun === "buffer" ? Resource.createBuffer(description) : Resource.createImage(description)
          for (const use of [create, Resource.createUnbound(description), Resource.findMemoryTypeIndex(description)]) {
            expect((yield* failure("InvalidRequest", use)).field).toBe(Object.keys(change)[0])
          }
        }
        expect(yield* sim.callCount).toBe(0)
      })
    )
  }

  it.effect("that is no object, or has bad memory options, gets an error before any device call", () =>
    onAllocator({}, function* (sim) {
      const closed = yield* Effect.scoped(Pool.make({ memoryTypeIndex: 0 }))
      for (const description of [undefined, null, 5]) {
        yield* failure("InvalidRequest", Resource.createBuffer(untyped(description)))
        yield* failure("InvalidRequest", Resource.createImage(untyped(description)))
        yield* failure("InvalidRequest", Resource.createUnbound(untyped(description)))
      }
      for (const memory of [
        null,
        { usage: "fast" },
        { alignment: 3 },
        { priority: 2 },
        { mapped: true, canBecomeLost: true }
      ]) {
        yield* failure("InvalidRequest", Resource.createBuffer(vertices, untyped(memory)))
        yield* failure("InvalidRequest", Resource.createImage(texture, untyped(memory)))
      }
      yield* failure("InvalidRequest", Resource.adopt(untyped(5), vertices))
      expect(yield* sim.callCount).toBe(0)
      yield* failure("InvalidHandle", Resource.createBuffer(vertices, { pool: closed }))
      expect(yield* sim.live).toEqual(nothing)
    })
  )

  it.effect("that the device does not support says why, and creates nothing", () =>
    onAllocator({}, function* (sim) {
      for (const [change, reason] of [
        [{ format: "BC7_UNORM_BLOCK", tiling: "linear" }, "linear"],
        [{ width: 16385 }, "16384"],
        [{ arrayLayers: 4000 }, "arrayLayers"],
        [{ samples: 64 }, "64 samples"]
      ] as const) {
        const error = yield* failure("FormatNotSupported", Resource.createImage({ ...texture, ...change }))
        expect(error.message).toContain(reason)
      }
      yield* failure("FeatureNotPresent", Resource.createBuffer({ ...vertices, flags: 0x8 }))
      expect(yield* sim.callCount).toBe(0)
    })
  )

  it.effect("of a buffer that no memory object could hold never reaches the device", () =>
    onAllocator({ profile: oneType(undefined, { maxMemoryAllocationSize: 64 * KiB }) }, function* (sim) {
      const error = yield* failure("OutOfDeviceMemory", Resource.createBuffer({ ...vertices, size: 2 ** 53 - 1 }))
      expect(error.attempts.map(({ obstacle }) => obstacle)).toEqual(["too-large"])
      expect(yield* sim.callCount).toBe(0)
    })
  )

  it.effect("of a layout is refused, and the known layout stays", () =>
    onAllocator({}, function* () {
      const image = yield* Resource.createImage(texture)
      yield* failure("InvalidRequest", Resource.setLayout(image, untyped("sideways")))
      yield* failure("InvalidRequest", Resource.setLayout(image, "color-attachment"))
      yield* failure("InvalidRequest", Resource.setLayout(untyped(yield* Resource.createBuffer(vertices)), "general"))
      expect(image.layout).toBe("undefined")
    })
  )
})
