/** A device whose memory calls cost next to nothing, so that only the allocator is timed. */
import { Effect, Layer } from "effect"
import { Allocator, Device } from "heapwright/allocator"
import type { DeviceProfile } from "heapwright/core"
import { DeviceSim } from "heapwright/device-sim"

const stubbed = Layer.effect(
  Device.Device,
  Effect.map(Device.Device, (device): Device.Device => {
    let last = 0n
    return { ...device, allocateMemory: () => ++last, freeMemory: () => undefined, heapBudgets: () => undefined }
  })
)

/** Calls `use` with a new allocator that has default options. Its memory cannot be mapped or bound. */
export const onStub = <A>(profile: DeviceProfile.Input, use: (allocator: Allocator.Allocator) => A): A =>
  Effect.runSync(
    Effect.provide(
      Effect.map(Allocator.Allocator, use),
      Allocator.layer().pipe(Layer.provide(stubbed), Layer.provide(DeviceSim.layer(profile)))
    )
  )
