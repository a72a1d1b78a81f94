/**
 * A mipmapped texture, there and back, on a simulated phone and then on this machine's driver.
 * From the repository's root: npx tsx examples/texture/main.ts
 */
import { Console, Effect, Layer } from "effect"
import { Allocator, Device } from "heapwright/allocator"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { DeviceVulkan } from "heapwright/device-vulkan"
import { roundTrip } from "./roundTrip.js"

const runOn = <E>(device: Layer.Layer<Device.Device, E>) =>
  Effect.gen(function* () {
    const { profile } = yield* Device.Device
    const { intact, layout, levels } = yield* roundTrip
    yield* Console.log(`${profile.name}: ${intact} of ${levels} levels came back intact; the layout is ${layout}.`)
  }).pipe(Effect.provide(Allocator.layer().pipe(Layer.provideMerge(device))))

await Effect.runPromise(runOn(DeviceSim.layer(Profiles.maliG720)))
await Effect.runPromise(runOn(DeviceVulkan.layer()))
