/**
 * Composes Heapwright into an Effect app: the device is a layer that `Config` chooses.
 * From the repository's root: npx tsx examples/app/main.ts, with GPU=real for this machine's driver
 */
import { Config, Console, Effect, Layer } from "effect"
import { Allocator, type Device, Heap } from "heapwright/allocator"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { DeviceVulkan } from "heapwright/device-vulkan"
import { game } from "./game.js"

const devices: Record<"simulated" | "real", Layer.Layer<Device.Device, DeviceVulkan.LayerError>> = {
  simulated: DeviceSim.layer(Profiles.rtx3080NoRebar),
  real: DeviceVulkan.layer()
}
const choice = Config.literal("simulated", "real")("GPU").pipe(Config.withDefault("simulated" as const))

const Gpu = Allocator.layerConfig({ heapLimits: Heap.limitsConfig }).pipe(
  Layer.provide(Layer.unwrapEffect(Effect.map(choice, (name) => devices[name])))
)

const main = Effect.gen(function* () {
  for (const [level, names] of Object.entries(yield* game)) yield* Console.log(`${level}: ${names.join(", ")}`)
})

await Effect.runPromise(Effect.provide(main, Gpu))
