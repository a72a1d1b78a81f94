/**
 * Runs a compute shader on a device that the program makes itself, with buffers from Heapwright.
 * From the repository's root: npx tsx examples/compute-shader/main.ts
 */
import { Console, Effect, Layer } from "effect"
import { Allocator, Device, Resource, Transfer } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { DeviceVulkan } from "heapwright/device-vulkan"
import { readFileSync } from "node:fs"
import { VulkanError } from "./binding.js"
import { dispatch } from "./dispatch.js"
import { ownDevice } from "./ownDevice.js"

const spirv = readFileSync(new URL("square.spv", import.meta.url))
const groupSize = 64
const numbers = Uint32Array.from({ length: 50_000 }, (_, index) => index + 1)

const signalled = (device: Device.Device, fence: Device.Handle): Effect.Effect<void, VulkanError> =>
  Effect.async((resume) => {
    device.watchFence(fence, (failure) => resume(failure ? new VulkanError({ message: failure }) : Effect.void))
  })

const program = Effect.gen(function* () {
  const device = yield* Device.Device
  const { handles } = yield* DeviceVulkan.DeviceVulkan

  const size = numbers.byteLength
  const input = yield* Resource.createBuffer({ size, usage: BufferUsage.Storage | BufferUsage.TransferDst })
  const output = yield* Resource.createBuffer({ size, usage: BufferUsage.Storage | BufferUsage.TransferSrc })
  yield* Transfer.upload(input, numbers)

  // The pipeline and the buffers must outlive the work, so nothing may come between the submit and the wait.
  const groups = Math.ceil(numbers.length / groupSize)
  yield* dispatch(handles, { spirv, buffers: [input.handle, output.handle], groups }).pipe(
    Effect.flatMap((fence) => signalled(device, fence)),
    Effect.uninterruptible
  )

  const squares = new Uint32Array((yield* Transfer.download(output)).buffer)
  const wrong = numbers.findIndex((number, index) => squares[index] !== number * number)
  if (wrong >= 0)
    return yield* new VulkanError({ message: `The square of ${numbers[wrong]} came as ${squares[wrong]}.` })
  yield* Console.log(`${device.profile.name} squared ${squares.length} numbers; the last gave ${squares.at(-1)}.`)
}).pipe(Effect.scoped)

// Layers close in reverse: the allocator, then the adoption, then the program's own device.
const Adopted = Layer.unwrapScoped(Effect.map(ownDevice, DeviceVulkan.layerFromHandles))
const Gpu = Allocator.layer().pipe(Layer.provideMerge(Adopted))

await Effect.runPromise(Effect.provide(program, Gpu))
