/** The contract of a pool of buffers, on the allocator. */
import { Effect } from "effect"
import { Allocator, BufferPool, Device } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { Profiles } from "heapwright/device-sim"
import { describe, expect, it } from "vitest"
import { onDevice } from "../../allocator/test/harness.js"
import { testUnless } from "../../device-vulkan/test/devices.js"
import { driverLayer, lavapipe } from "../../device-vulkan/test/drivers.js"
import { type Case, run, type Slice } from "./checks.js"
import { contract } from "./contract.js"

const usages = { storage: BufferUsage.Storage, uniform: BufferUsage.Uniform, vertex: BufferUsage.Vertex }

const onAllocator = (body: Case, memory = {}) =>
  Effect.gen(function* () {
    const device = yield* Device.Device
    const { limits } = device.profile
    const encoded: Array<Slice> = []
    const clear = ({ buffer, offset, size }: Slice) =>
      Effect.async<void>((resume) => {
        const fence = device.submitFill({ buffer: buffer.handle, offset, size: size - (size % 4), value: 0 })
        device.watchFence(fence, () => resume(Effect.sync(() => device.destroyFence(fence))))
      })
    yield* run(body, {
      open: (usage, options) => BufferPool.make({ usage: usages[usage], framesInUse: 1, memory, ...options }),
      limits: {
        storage: { alignment: limits.minStorageBufferOffsetAlignment, range: limits.maxStorageBufferRange },
        uniform: { alignment: limits.minUniformBufferOffsetAlignment, range: limits.maxUniformBufferRange }
      },
      encodeClear: ({ buffer, offset, size }) => void (size >= 4 && encoded.push({ buffer, offset, size })),
      submit: Effect.suspend(() => Effect.forEach(encoded.splice(0), clear, { concurrency: "unbounded" })).pipe(
        Effect.zipRight(Allocator.nextFrame)
      )
    })
  }).pipe(Effect.provide(Allocator.layer({ onLeak: Effect.die })))

describe.each([
  ["a discrete GPU", Profiles.rtx3080NoRebar, {}],
  ["unified memory", Profiles.appleM1, {}],
  ["a phone's non-coherent memory", Profiles.maliG720, { hostAccess: "random" }]
])("a pool on the simulator, with %s", (_, profile, memory) => {
  it.each(Object.entries(contract))("%s", (_, body) =>
    Effect.runPromise(
      onDevice({ profile }, function* () {
        yield* onAllocator(body, memory)
      })
    )
  )
})

describe("a pool on lavapipe", () => {
  for (const [name, body] of Object.entries(contract))
    testUnless(lavapipe.missing, name, () => {
      const messages = []
      return onAllocator(body).pipe(
        Effect.provide(driverLayer(lavapipe, messages)),
        Effect.tap(() => expect(messages).toEqual([]))
      )
    })
})
