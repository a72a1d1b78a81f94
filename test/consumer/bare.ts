/** For an install without the optional packages. */
import { Effect, Layer } from "effect"
import { Allocator } from "heapwright/allocator"
import { InvalidRequest } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { DeviceVulkan } from "heapwright/device-vulkan"
import { PlainPool, WebGpuPool } from "heapwright/webgpu"

const noKoffi = await Effect.runPromise(Layer.build(DeviceVulkan.layer()).pipe(Effect.scoped, Effect.flip))
if (!noKoffi.message.includes("koffi")) throw new Error(`The error should say to install koffi: ${noKoffi.message}`)

const Gpu = Allocator.layer().pipe(Layer.provideMerge(DeviceSim.layer(Profiles.maliG720)))
const refusal = await Effect.runPromise(
  Allocator.allocate({ size: 0 }).pipe(Effect.scoped, Effect.provide(Gpu), Effect.flip)
)
if (!(refusal instanceof InvalidRequest)) throw new Error("The entries do not share one copy of core.")

const noDevice = await Effect.runPromise(WebGpuPool.make(undefined!, { usage: 0x80 }).pipe(Effect.scoped, Effect.flip))
if (!(noDevice instanceof InvalidRequest) || PlainPool.isFailure(noDevice))
  throw new Error("WebGpuPool should fail with the errors of core.")

for (const path of ["core/internal/arithmetic", "dist/core/internal/arithmetic.js"]) {
  const outcome = await import(`heapwright/${path}`).catch((error: { code?: string }) => error.code)
  if (outcome !== "ERR_PACKAGE_PATH_NOT_EXPORTED") throw new Error(`heapwright/${path} should not be exported.`)
}
