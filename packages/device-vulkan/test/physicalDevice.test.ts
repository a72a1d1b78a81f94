import { assert, describe, it } from "@effect/vitest"
import type { DeviceProfile } from "@heapwright/core"
import * as Either from "effect/Either"
import type { PhysicalDevice } from "../src/internal/description.js"
import { bestQueueFamily, choose, queueOf } from "../src/internal/physicalDevice.js"

const gpu = (
  name: string,
  deviceType: DeviceProfile.DeviceType,
  { queueFamilies = [0x7], version = 0x403000 } = {}
): PhysicalDevice => ({
  handle: 1n,
  version,
  description: {
    name,
    deviceType,
    memoryHeaps: [],
    memoryTypes: [],
    queueFamilies: queueFamilies.map((queueFlags) => ({ queueFlags, minImageTransferGranularity: [0, 0, 0] }))
  }
})

const machine = [
  gpu("llvmpipe", "cpu"),
  gpu("Old", "discrete", { version: 0x400041 }),
  gpu("Radeon 780M", "integrated"),
  gpu("Radeon RX 7900 XTX", "discrete"),
  gpu("Radeon RX 7900 XT", "discrete"),
  gpu("Video", "discrete", { queueFamilies: [0x20] })
]

describe("choosing a GPU", () => {
  it.each([
    [undefined, "Radeon RX 7900 XTX"],
    ["radeon", "Radeon RX 7900 XTX"],
    ["radeon rx 7900 xt", "Radeon RX 7900 XT"],
    ["780m", "Radeon 780M"],
    [0, "llvmpipe"]
  ])("takes %s to mean %s", (wanted, name) =>
    assert.strictEqual(Either.getOrThrow(choose(machine, wanted)).description.name, name)
  )

  it("says why a GPU cannot be used", () => {
    const message = (wanted: string | number) => Either.getOrThrow(Either.flip(choose(machine, wanted))).message
    assert.include(message("old"), `1: "Old" (it has Vulkan 1.0.65, and 1.1 is needed)`)
    assert.include(message(5), `5: "Video" (it has no queue that can copy)`)
  })

  it("believes a coarse granularity only of a family that runs no shaders", () => {
    const families = gpu("", "other", { queueFamilies: [0x1, 0x2, 0x4] })
    assert.deepStrictEqual(
      [0, 1, 2].map((index) => queueOf(families, index).minImageTransferGranularity[0]),
      [1, 1, 0]
    )
  })

  it("prefers a queue family with graphics and compute, then either", () => {
    const best = (...queueFamilies: Array<number>) => bestQueueFamily(gpu("", "other", { queueFamilies }))
    assert.deepStrictEqual([best(0x4, 0x1, 0x3), best(0x4, 0x6), best(0x20, 0x4)], [2, 1, 1])
  })
})
