import { readFileSync } from "node:fs"
import type { DeviceProfile } from "heapwright/core"

/** 28 real devices, from vulkan.gpuinfo.org (Sascha Willems and contributors, CC BY 4.0). */
export const devices: Record<string, DeviceProfile.Input> = JSON.parse(
  readFileSync(new URL("fixtures/devices.json", import.meta.url), "utf8")
)

export const GiB = 2 ** 30

/** A device with these types, each on the device-local heap 0 or the host heap 1, as its flags say. */
export const withTypes = (
  flags: ReadonlyArray<number>,
  rest: Partial<DeviceProfile.Input> = {}
): DeviceProfile.Input => ({
  memoryHeaps: [
    { size: 8 * GiB, flags: 1 },
    { size: 4 * GiB, flags: 0 }
  ],
  memoryTypes: flags.map((propertyFlags) => ({ propertyFlags, heapIndex: propertyFlags & 1 ? 0 : 1 })),
  ...rest
})
