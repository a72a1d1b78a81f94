/** Maps as a scarce thing: little address space, and calls that cost time. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Allocator, Block, Mapping, Pool, Resource, Transfer } from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import { callsDuring, failure, frames, GiB, KiB, MiB, nonCoherent, onAllocator, oneType } from "./harness.js"

const mappedBytes = Effect.map(Block.list, (blocks) =>
  blocks.reduce((sum, { mapped, size }) => sum + (mapped ? size : 0), 0)
)

describe.each([
  ["coherent", oneType(GiB)],
  ["non-coherent", nonCoherent()]
])("on %s unified memory", (_, profile) => {
  const writer = { hostAccess: "sequential-write" } as const

  it.effect.each([
    Resource.createBuffer({ size: 256 * KiB, usage: 0x80 }, { ...writer, mapped: true }),
    Allocator.allocate({ size: 256 * KiB, mapped: true }),
    Allocator.allocateAll([{ size: MiB }, { size: 256 * KiB, usage: "cpu-to-gpu", mapped: true }]),
    Effect.flatMap(Allocator.allocate({ size: 256 * KiB, usage: "cpu-to-gpu" }), (allocation) =>
      Mapping.map(allocation, { access: "write" })
    )
  ])("what is mapped drags no textures into the address space, case %#", (takeMapped) =>
    onAllocator({ profile }, function* () {
      const pair = Effect.zip(Resource.createImage({ ...texture, width: 1024, height: 1024 }), takeMapped)
      yield* Effect.replicateEffect(pair, 100)
      expect(yield* mappedBytes).toBeLessThan(2 * 25 * MiB)
    })
  )

  it.effect.each([
    (buffer) => Mapping.write(buffer.allocation, noise(16)),
    (buffer) => Mapping.read(buffer.allocation),
    (buffer) => Mapping.map(buffer.allocation, { access: "write" }),
    () => Allocator.allocate({ size: 8 * MiB, mapped: true, dedicated: true })
  ])("a map that fails is tried again once idle maps are dropped, case %#", (access) =>
    onAllocator({ profile, device: { addressSpace: 10 * MiB } }, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 8 * MiB })
      yield* Effect.scoped(Allocator.allocate({ size: MiB, mapped: true, pool }))
      expect(yield* mappedBytes).toBe(8 * MiB)
      yield* access(yield* Resource.createBuffer({ size: 8 * MiB, usage: copyable }, { dedicated: true }))
    })
  )

  it.effect("a map that is in use is never dropped for another", () =>
    onAllocator({ profile, device: { addressSpace: 10 * MiB } }, function* () {
      const { view } = yield* Allocator.allocate({ size: 8 * MiB, mapped: true, dedicated: true })
      yield* failure("MemoryMapFailed", Allocator.allocate({ size: 8 * MiB, mapped: true }))
      yield* view.write(noise(16))
      expectBytes(yield* view.read(0, 16), noise(16))
    })
  )

  it.effect.each([false, true])("mapped requests get smaller blocks until the space is gone (pool: %s)", (pooled) =>
    onAllocator({ profile, device: { addressSpace: 203 * MiB } }, function* () {
      const pool = pooled ? yield* Pool.make({ memoryTypeIndex: 0 }) : undefined
      yield* failure("MemoryMapFailed", Effect.forever(Allocator.allocate({ size: MiB, mapped: true, pool })))
      expect(yield* mappedBytes).toBeGreaterThan(202 * MiB)
    })
  )

  it.effect("a transfer is staged when its target cannot be mapped", () =>
    onAllocator({ profile, device: { addressSpace: 16 * MiB } }, function* () {
      const buffer = yield* Resource.createBuffer({ size: 64 * MiB, usage: copyable })
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 64 * MiB })
      const image = yield* Resource.createImage({ ...texture, tiling: "linear" }, { pool })
      yield* Transfer.upload(buffer, noise(512))
      yield* Transfer.uploadAll([
        { target: buffer, data: noise(512, 2), offset: 512 },
        { target: image, data: noise(1024, 3) }
      ])
      expectBytes(yield* Transfer.download(buffer, { size: 1024 }), Uint8Array.of(...noise(512), ...noise(512, 2)))
      expectBytes(yield* Transfer.download(image), noise(1024, 3))
      const uncopyable = yield* Resource.createBuffer({ size: 16, usage: 0x80 }, { pool })
      yield* failure("MemoryMapFailed", Transfer.upload(uncopyable, noise(16)))
      yield* DeviceSim.setAddressSpace(undefined)
      yield* Transfer.upload(uncopyable, noise(16))
    })
  )

  it.effect.each([
    (buffer) => Transfer.upload(buffer, noise(256)),
    (buffer) => Mapping.write(buffer.allocation, noise(256)),
    (buffer) => Mapping.read(buffer.allocation),
    (buffer) => Effect.scoped(Mapping.map(buffer.allocation, { access: "write" }))
  ])("a block that is used in each frame stays mapped, until that stops, case %#", (use) =>
    onAllocator({ profile }, function* (sim) {
      const buffer = yield* Resource.createBuffer({ size: 256, usage: 0x12 }, writer)
      const steady = Effect.replicateEffect(Effect.zip(use(buffer), Allocator.nextFrame), 100)
      expect(yield* callsDuring(sim, "mapMemory", steady)).toBeLessThanOrEqual(10)
      yield* frames(300)
      expect(yield* mappedBytes).toBe(0)
    })
  )

  it.effect("mapping and transfers work by copying where the runtime forbids arrays over foreign memory", () => {
    const forbid = () => expect.fail("unsafeBytes was called")
    const driver = (device) => ({
      ...device,
      mapMemory: (range) => {
        const memory = device.mapMemory(range)
        return {
          write: memory.write.bind(memory),
          read: memory.read.bind(memory),
          unsafeBytes: forbid,
          copiesOnly: true
        }
      }
    })
    return onAllocator({ profile, driver, allocator: { debug: true } }, function* () {
      const buffer = yield* Resource.createBuffer({ size: 1024, usage: copyable }, { mapped: true })
      for (const target of [buffer, yield* Resource.createImage({ ...texture, tiling: "linear" })]) {
        for (const staged of [false, true]) {
          yield* Transfer.upload(target, noise(1024, +staged + 1), { staged })
          expectBytes(yield* Transfer.download(target, { staged }), noise(1024, +staged + 1))
        }
      }
      expectBytes(yield* buffer.allocation.view.read(), noise(1024, 2))
      yield* failure("InvalidRequest", buffer.allocation.view.unsafeBytes())
    })
  })
})
