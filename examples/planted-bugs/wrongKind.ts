/**
 * Planted bug: memory for an optimal image is asked for as if for a buffer. It works wherever
 * `bufferImageGranularity` is no larger than the image's alignment.
 */
import { Effect } from "effect"
import { Allocator, Device, Resource } from "heapwright/allocator"
import { BufferUsage, ImageUsage } from "heapwright/core"

export const wrongKind = Effect.gen(function* () {
  const device = yield* Device.Device
  yield* Resource.createBuffer({ size: 1000, usage: BufferUsage.Vertex, name: "quad" })

  const icon = yield* Resource.createUnbound({ format: "R8_UNORM", width: 32, height: 32, usage: ImageUsage.Sampled })
  const { alignment, memoryTypeBits, size } = icon.requirements
  // The fix: add kind: "optimal-image", or let Resource.createImage do all of this.
  const place = yield* Allocator.allocate({ size, alignment, memoryTypeBits, usage: "gpu-only", name: "icon" })

  // A raw bind, as in a program that makes its own Vulkan calls.
  const failure = device.bindImage(icon.handle, { memory: place.memory, offset: place.offset })
  if (failure !== undefined) yield* Effect.fail(failure)
}).pipe(Effect.scoped)
