/** Scoped objects made straight on a `Device`, with no allocator in between. */
import { Device } from "@heapwright/allocator"
import { BufferUsage, Flags, ImageUsage, MemoryProperty } from "@heapwright/core"
import * as Effect from "effect/Effect"

/** A call's result, which must not be a failure. */
export const ok = <A>(outcome: A | Device.Failure | "InvalidExternalHandle"): A => {
  if (typeof outcome === "string") throw new Error(`The call failed with ${outcome}.`)
  return outcome
}

const held = (
  create: (device: Device.Device) => Device.Handle | Device.Failure | "InvalidExternalHandle",
  destroy: "freeMemory" | "destroyBuffer" | "destroyImage"
) =>
  Effect.flatMap(Device.Device, (device) =>
    Effect.acquireRelease(
      Effect.sync(() => ok(create(device))),
      (handle) => Effect.sync(() => device[destroy](handle))
    )
  )

/** A mappable type, and if possible a non-coherent one, on which a missing flush shows. */
export const mappableType = ({ profile }: Device.Device, memoryTypeBits = -1): number => {
  const flags = (index: number) => profile.memoryTypes[index]!.propertyFlags
  const mappable = [...profile.memoryTypes.keys()].filter(
    (index) => (memoryTypeBits >>> index) & 1 && Flags.has(flags(index), MemoryProperty.HostVisible)
  )
  return mappable.find((index) => !Flags.has(flags(index), MemoryProperty.HostCoherent)) ?? mappable[0]!
}

export const memory = (size: number, more: Partial<Device.MemoryInfo> = {}) =>
  held((device) => device.allocateMemory({ size, memoryTypeIndex: mappableType(device), ...more }), "freeMemory")

/** A descriptor for memory that was made exportable. */
export const exported = (handle: Device.Handle) =>
  Effect.flatMap(Device.Device, (device) =>
    Effect.acquireRelease(
      Effect.sync(() => ok(device.exportMemory!(handle, "opaque-fd"))),
      (external) => Effect.sync(() => device.closeExternal!(external))
    )
  )

export const imported = (size: number, handle: Device.ExternalHandle, more: Partial<Device.MemoryInfo> = {}) =>
  held((device) => device.importMemory!({ size, memoryTypeIndex: mappableType(device), ...more }, handle), "freeMemory")

export const bufferOf = (info: Device.BufferInfo) => held((device) => device.createBuffer(info), "destroyBuffer")

export const buffer = (size: number, usage = BufferUsage.TransferSrc | BufferUsage.TransferDst) =>
  bufferOf({ size, usage, flags: 0 })

export const imageInfo = (more: Partial<Device.ImageInfo> = {}): Device.ImageInfo => ({
  dimensions: 2,
  format: "R8G8B8A8_UNORM",
  width: 16,
  height: 16,
  depth: 1,
  mipLevels: 1,
  arrayLayers: 1,
  samples: 1,
  tiling: "optimal",
  usage: ImageUsage.TransferSrc | ImageUsage.TransferDst | ImageUsage.Sampled,
  flags: 0,
  ...more
})

export const image = (info = imageInfo()) => held((device) => device.createImage(info), "destroyImage")

/** Memory that is mapped whole, with a `write` that flushes and a `read` that invalidates. */
export const mapped = (device: Device.Device, handle: Device.Handle) => {
  const whole = { memory: handle, offset: 0, size: "whole" } as const
  const mapping = ok(device.mapMemory(whole))
  return {
    write: (offset: number, bytes: Uint8Array) => {
      mapping.write(offset, bytes)
      ok(device.flushRanges([whole]))
    },
    read: (offset: number, length: number) => {
      const bytes = new Uint8Array(length)
      ok(device.invalidateRanges([whole]))
      mapping.read(offset, bytes)
      return bytes
    }
  }
}

/** A buffer in mapped memory of its own. */
export const boundBuffer = (size: number) =>
  Effect.gen(function* () {
    const device = yield* Device.Device
    const handle = yield* buffer(size)
    const needs = device.bufferRequirements(handle)
    const store = yield* memory(needs.size, { memoryTypeIndex: mappableType(device, needs.memoryTypeBits) })
    ok(device.bindBuffer(handle, { memory: store, offset: 0 }))
    // A test that fails halfway must not free memory under a copy, which would crash it.
    yield* Effect.addFinalizer(() => idle(device))
    return { handle, memory: store, ...mapped(device, store) }
  })

/** An image in dedicated memory. */
export const boundImage = (info: Device.ImageInfo) =>
  Effect.gen(function* () {
    const device = yield* Device.Device
    const handle = yield* image(info)
    const { memoryTypeBits, size } = device.imageRequirements(handle)
    const memoryTypeIndex = mappableType(device, memoryTypeBits) ?? 31 - Math.clz32(memoryTypeBits & -memoryTypeBits)
    const store = yield* memory(size, { memoryTypeIndex, dedicatedImage: handle })
    ok(device.bindImage(handle, { memory: store, offset: 0 }))
    return { handle, memory: store }
  })

export const settled = (device: Device.Device, fence: Device.Handle) =>
  Effect.async<"DeviceLost" | undefined>((resume) =>
    Effect.sync(device.watchFence(fence, (failure) => resume(Effect.succeed(failure))))
  )

export const idle = (device: Device.Device) =>
  Effect.async<void>((resume) => device.whenIdle(() => resume(Effect.void)))

/** Waits for a submission. */
export const finish = (submitted: Device.Handle | Device.Failure) =>
  Effect.gen(function* () {
    const device = yield* Device.Device
    const fence = ok(submitted)
    ok(yield* settled(device, fence))
    device.destroyFence(fence)
  })

/** Submits commands and waits for them. */
export const run = (commands: ReadonlyArray<Device.Command>) =>
  Effect.flatMap(Device.Device, (device) => finish(device.submit(commands)))

export const copy = (source: { handle: Device.Handle }, target: { handle: Device.Handle }, size: number) =>
  ({
    _tag: "CopyBuffer",
    source: source.handle,
    target: target.handle,
    sourceOffset: 0,
    targetOffset: 0,
    size
  }) as const

/** Bytes that do not repeat at any power of two. */
export const pattern = (length: number, seed = 0) => Uint8Array.from({ length }, (_, index) => (index * 7 + seed) % 251)
