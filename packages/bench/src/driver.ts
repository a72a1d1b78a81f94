/** Running a part of the benchmark on this machine's Vulkan driver. */
import { Effect, Layer, type Scope } from "effect"
import { Allocator, type Device } from "heapwright/allocator"
import { DeviceVulkan } from "heapwright/device-vulkan"

export type Driver = Allocator.Services | Device.Device | DeviceVulkan.DeviceVulkan | Scope.Scope

/** Without a driver it says that `what` was skipped. Any other failure is the benchmark's. */
export const onDriver = <E>(what: string, part: Effect.Effect<void, E, Driver>): Promise<void> =>
  Layer.build(DeviceVulkan.layer()).pipe(
    Effect.matchEffect({
      onFailure: (error) => Effect.sync(() => console.log(`\nSkipped: ${what}. ${error.message}`)),
      onSuccess: (device) => Effect.scoped(part).pipe(Effect.provide(Allocator.layer()), Effect.provide(device))
    }),
    Effect.scoped,
    Effect.runPromise
  )
