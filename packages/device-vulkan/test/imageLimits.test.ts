import { assert } from "@effect/vitest"
import { Device } from "@heapwright/allocator"
import { Format, ImageUsage } from "@heapwright/core"
import * as Effect from "effect/Effect"
import { onEachDriver } from "./devices.js"
import { imageInfo, ok } from "./rawObjects.js"

const { ColorAttachment, Sampled, TransientAttachment } = ImageUsage

/** Creates the image, with the most samples, if the device says that it can. */
const tryToCreate = (device: Device.Device, more: Partial<Device.ImageInfo>): boolean => {
  const info = imageInfo({ ...more, height: more.dimensions === 1 ? 1 : 16 })
  const limits = ok(device.imageLimits(info))
  if (limits === undefined) return false
  device.destroyImage(ok(device.createImage({ ...info, samples: 2 ** (31 - Math.clz32(limits.sampleCounts)) })))
  return true
}

onEachDriver("says yes only to images that can be created, for every format, tiling, shape and usage", () =>
  Effect.map(Device.Device, (device) => {
    const answers = Format.all.flatMap((format) =>
      (["optimal", "linear"] as const).flatMap((tiling) =>
        ([1, 2, 3] as const).flatMap((dimensions) =>
          Object.values(ImageUsage).map((usage) => tryToCreate(device, { format, tiling, dimensions, usage }))
        )
      )
    )
    assert.isAbove(answers.filter((yes) => yes).length, 1000)
    assert.isAbove(answers.filter((yes) => !yes).length, 1000)
  })
)

onEachDriver("gives the same answers in any order, however many it has given", () =>
  Effect.map(Device.Device, (device) => {
    const infos = (["R8G8B8A8_UNORM", "D16_UNORM"] as const).flatMap((format) =>
      (["optimal", "linear"] as const).flatMap((tiling) =>
        ([1, 2, 3] as const).flatMap((dimensions) =>
          [0, 0x10].flatMap((flags) =>
            Object.values(ImageUsage).map((usage) => imageInfo({ format, tiling, dimensions, flags, usage }))
          )
        )
      )
    )
    const ask = (info: Device.ImageInfo) => device.imageLimits(info)
    const forwards = infos.map(ask)
    assert.deepStrictEqual(infos.reverse().map(ask).reverse(), forwards)
    assert.isAbove(new Set(forwards.map((limits) => JSON.stringify(limits))).size, 4)
  })
)

onEachDriver("says no to flags and usages that do not go together, or whose feature is off", () =>
  Effect.map(Device.Device, (device) => {
    const cases: Array<[string, Partial<Device.ImageInfo>, boolean]> = [
      ["no usage", { usage: 0 }, false],
      ["transient attachment", { usage: TransientAttachment | ColorAttachment }, true],
      ["transient and sampled", { usage: TransientAttachment | ColorAttachment | Sampled }, false],
      ["sparse", { flags: 0x1 }, false],
      ["protected", { flags: 0x800 }, false],
      ["cube", { flags: 0x10, arrayLayers: 6 }, true],
      ["cube of volumes", { flags: 0x10, dimensions: 3 }, false],
      ["volume as an array", { flags: 0x20, dimensions: 3 }, true],
      ["plane as an array", { flags: 0x20 }, false],
      ["block view, uncompressed", { flags: 0x88 }, false],
      ["disjoint", { flags: 0x200 }, false]
    ]
    assert.deepStrictEqual(
      cases.map(([name, more]) => [name, tryToCreate(device, more)]),
      cases.map(([name, , expected]) => [name, expected])
    )
  })
)
