/** For an install with koffi and `@effect/schema`, on a machine with a Vulkan driver. */
import * as Schema from "@effect/schema/Schema"
import { Effect, Layer } from "effect"
import { Allocator, Mapping, Resource } from "heapwright/allocator"
import { DeviceProfile } from "heapwright/core/legacy-schema"
import { Profiles, TestKit } from "heapwright/device-sim"
import { DeviceVulkan } from "heapwright/device-vulkan"

const { device } = Schema.decodeSync(Schema.Struct({ device: DeviceProfile }))({ device: Profiles.maliG720 })
if (device.name !== Profiles.maliG720.name) throw new Error(`The profile came back as ${device.name}.`)

// Exported, so that their inferred types must have names in a declaration file.
export const roundTrip = Effect.gen(function* () {
  const staging = yield* Allocator.allocate({ size: 4096, usage: "cpu-to-gpu" })
  const view = yield* Mapping.map(staging, { access: "read-write" })
  yield* view.write(new Uint8Array([1, 2, 3]))
  return yield* view.read(0, 3)
}).pipe(Effect.scoped)

export const Gpu = Allocator.layer().pipe(Layer.provideMerge(DeviceVulkan.layer()))
export const everywhere = TestKit.run(Resource.createBuffer({ size: 4, usage: 1 }), "all")

const bytes = await Effect.runPromise(roundTrip.pipe(Effect.provide(Gpu)))
if (bytes.join() !== "1,2,3") throw new Error(`The driver gave back ${bytes.join()}.`)
