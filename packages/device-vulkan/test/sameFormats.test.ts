import { assert } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import { Format, ImageUsage } from "@heapwright/core"
import { DeviceSim } from "@heapwright/device-sim"
import * as Effect from "effect/Effect"
import { onEachDriver } from "./devices.js"
import { swiftShader } from "./drivers.js"
import { imageInfo, ok } from "./rawObjects.js"

const uses = Format.all.flatMap((format) =>
  (["optimal", "linear"] as const).flatMap((tiling) =>
    Object.entries(ImageUsage).map(([name, usage]) => ({
      name: `${format} ${tiling} ${name}`,
      info: imageInfo({ format, tiling, usage })
    }))
  )
)

const taken = Effect.map(Device.Device, (device) =>
  uses.flatMap(({ info, name }) => (ok(device.imageLimits(info)) === undefined ? [] : [name]))
)

/** SwiftShader lists these features, and then its query for an image says no. A report has only the list. */
const refusedThoughListed = ["D16_UNORM", "D32_SFLOAT", "S8_UINT", "D32_SFLOAT_S8_UINT"].flatMap((format) =>
  ["Sampled", "TransferDst", "TransferSrc"].map((usage) => `${format} linear ${usage}`)
)

onEachDriver("the simulator, given the driver's profile, takes the same formats by tiling and usage", (driver) =>
  Effect.gen(function* () {
    const { profile } = yield* Device.Device
    const real = yield* taken
    assert.isAbove(real.length, 500)
    assert.isBelow(real.length, uses.length - 500)
    const simulated = yield* Effect.provide(taken, DeviceSim.layer(profile))
    assert.sameMembers(simulated, driver === swiftShader ? [...real, ...refusedThoughListed] : real)
  })
)
