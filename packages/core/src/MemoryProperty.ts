/** The flags of a memory type (`VkMemoryPropertyFlagBits`). Combine them with `|` or with `Flags`. */
import { flagNames, formatFlags } from "./internal/flagNames.js"

/** The fastest memory for the device to use. */
export const DeviceLocal = 0x1

/** Can be mapped. */
export const HostVisible = 0x2

/** Needs no flush and no invalidate. */
export const HostCoherent = 0x4

/** Goes through the host's caches, so the host reads it quickly. */
export const HostCached = 0x8

/** Backed only if a transient attachment turns out to need it. Never mappable. */
export const LazilyAllocated = 0x10

/** Open to protected queue operations alone. Never mappable. */
export const Protected = 0x20

/** The device's accesses need no barrier to be seen (AMD). Slow; meant for debugging. */
export const DeviceCoherent = 0x40

/** Bypasses the device's caches (AMD). Always device-coherent too. */
export const DeviceUncached = 0x80

/** Other devices can reach it directly (NVIDIA). */
export const RdmaCapable = 0x100

/** Each flag by its Vulkan name, without the prefix and `_BIT`. */
export const byName = {
  DEVICE_LOCAL: DeviceLocal,
  HOST_VISIBLE: HostVisible,
  HOST_COHERENT: HostCoherent,
  HOST_CACHED: HostCached,
  LAZILY_ALLOCATED: LazilyAllocated,
  PROTECTED: Protected,
  DEVICE_COHERENT_AMD: DeviceCoherent,
  DEVICE_UNCACHED_AMD: DeviceUncached,
  RDMA_CAPABLE_NV: RdmaCapable
} as const

/** The names of the set bits. Bits without a name come last, as one hexadecimal number. */
export const names = (flags: number): Array<string> => flagNames(byName, flags)

/** The set bits as text, such as `DEVICE_LOCAL | HOST_VISIBLE`, or `none`. */
export const format = (flags: number): string => formatFlags(names(flags))
