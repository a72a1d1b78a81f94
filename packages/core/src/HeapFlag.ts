/** The flags of a memory heap (`VkMemoryHeapFlagBits`). Combine them with `|` or with `Flags`. */
import { flagNames, formatFlags } from "./internal/flagNames.js"

/** The device's own memory, or the only memory of a unified device. */
export const DeviceLocal = 0x1

/** In a device group, each physical device gets its own copy of an allocation. */
export const MultiInstance = 0x2

/** On-chip memory whose contents last for one submission (Qualcomm). */
export const TileMemory = 0x8

/** Each flag by its Vulkan name, without the prefix and `_BIT`. */
export const byName = {
  DEVICE_LOCAL: DeviceLocal,
  MULTI_INSTANCE: MultiInstance,
  TILE_MEMORY_QCOM: TileMemory
} as const

/** The names of the set bits. Bits without a name come last, as one hexadecimal number. */
export const names = (flags: number): Array<string> => flagNames(byName, flags)

/** The set bits as text, such as `DEVICE_LOCAL | MULTI_INSTANCE`, or `none`. */
export const format = (flags: number): string => formatFlags(names(flags))
