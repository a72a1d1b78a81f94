import { Device } from "@heapwright/allocator"
import { assert } from "@effect/vitest"
import { Context, Effect, Exit, Layer, Scope } from "effect"
import { DeviceSim } from "../src/index.js"

export const MiB = 2 ** 20
export const GiB = 2 ** 30

export const Type = { local: 0, coherent: 1, cached: 2, lazy: 3, protected: 4, amd: 5 }

export const profile = {
  memoryHeaps: [
    { size: 32 * GiB, flags: 1 },
    { size: 32 * GiB, flags: 0 }
  ],
  memoryTypes: [
    { propertyFlags: 0x1, heapIndex: 0 },
    { propertyFlags: 0x6, heapIndex: 1 },
    { propertyFlags: 0xa, heapIndex: 1 },
    { propertyFlags: 0x11, heapIndex: 0 },
    { propertyFlags: 0x21, heapIndex: 0 },
    { propertyFlags: 0xc1, heapIndex: 0 }
  ],
  limits: { nonCoherentAtomSize: 64, bufferImageGranularity: 4096, maxMemoryAllocationSize: 16 * GiB },
  features: { protectedMemory: true }
}

export const imageInfo = (changes = {}) => ({
  dimensions: 2,
  format: "R8G8B8A8_UNORM",
  width: 8,
  height: 8,
  depth: 1,
  mipLevels: 1,
  arrayLayers: 1,
  samples: 1,
  tiling: "optimal",
  usage: 0x3,
  flags: 0,
  ...changes
})

export const region = (changes = {}) => ({
  aspect: "color",
  mipLevel: 0,
  arrayLayer: 0,
  bufferOffset: 0,
  x: 0,
  y: 0,
  z: 0,
  width: 8,
  height: 8,
  depth: 1,
  ...changes
})

export const pattern = (length, seed = 0) => Uint8Array.from({ length }, (_, at) => at * 7 + (at >> 8) + seed)
export const run = Effect.runSync
export const refusal = (effect) => run(Effect.flip(effect))
export const tick = () => new Promise((resolve) => setTimeout(resolve, 0))

/** A device with manual fences, and short ways to make things on it. */
export const rig = (options = {}, changes = {}) => {
  const scope = run(Scope.make())
  const layer = DeviceSim.layer({ ...profile, ...changes }, { fences: "manual", ...options })
  const context = run(Layer.buildWithScope(layer, scope))
  const device = Context.get(context, Device.Device)
  const sim = Context.get(context, DeviceSim.DeviceSim)
  const memory = (memoryTypeIndex = Type.coherent, size = 65536, more = {}) => {
    const handle = device.allocateMemory({ size, memoryTypeIndex, ...more })
    assert.typeOf(handle, "bigint")
    return handle
  }
  const buffer = (changes = {}) => device.createBuffer({ size: 1024, usage: 0x3, flags: 0, ...changes })
  const image = (changes = {}) => device.createImage(imageInfo(changes))
  const transition = (image, from, to, format = "R8G8B8A8_UNORM") => ({ _tag: "Transition", image, format, from, to })
  return {
    device,
    sim,
    memory,
    buffer,
    image,
    transition,
    close: () => run(Scope.close(scope, Exit.void)),
    hazards: () => run(sim.hazards).map(({ kind, offset, size }) => [kind, offset, size]),
    execute: (...commands) => run(sim.complete(device.submit(commands))),
    mapped: (type, size = 65536) => {
      const handle = memory(type, size)
      const view = device.mapMemory({ memory: handle, offset: 0, size: "whole" })
      return {
        memory: handle,
        view,
        range: (offset, size) => ({ memory: handle, offset, size }),
        flush: (offset = 0, size = "whole") => device.flushRanges([{ memory: handle, offset, size }]),
        invalidate: (offset = 0, size = "whole") => device.invalidateRanges([{ memory: handle, offset, size }]),
        read: (offset, length) => {
          const bytes = new Uint8Array(length)
          view.read(offset, bytes)
          return bytes
        }
      }
    },
    boundBuffer: (changes = {}, type = Type.local) => {
      const handle = buffer(changes)
      const home = memory(type, device.bufferRequirements(handle).size)
      device.bindBuffer(handle, { memory: home, offset: 0 })
      return { handle, memory: home, offset: 0, size: changes.size ?? 1024 }
    },
    boundImage: (changes = {}, layout, type = Type.local) => {
      const handle = image(changes)
      const { size } = device.imageRequirements(handle)
      const home = memory(type, size)
      device.bindImage(handle, { memory: home, offset: 0 })
      if (layout) run(sim.complete(device.submit([transition(handle, "undefined", layout, changes.format)])))
      return { handle, memory: home, offset: 0, size }
    }
  }
}

export const copyBuffer = (source, target, changes = {}) => ({
  _tag: "CopyBuffer",
  source: source.handle,
  target: target.handle,
  sourceOffset: 0,
  targetOffset: 0,
  size: source.size,
  ...changes
})

export const toImage = (buffer, image, changes) => ({
  _tag: "CopyBufferToImage",
  buffer: buffer.handle,
  image: image.handle,
  region: region(changes)
})

export const fromImage = (image, buffer, changes) => ({ ...toImage(buffer, image, changes), _tag: "CopyImageToBuffer" })
