/** The many spellings of a number, a set of flags and a device type. */
import type { DeviceType, Limits } from "../../DeviceProfile.js"
import * as HeapFlag from "../../HeapFlag.js"
import * as MemoryProperty from "../../MemoryProperty.js"
import type { FlagTable } from "../flagNames.js"

/** The limits that a profile keeps. */
export const limitNames: ReadonlyArray<keyof Limits> = [
  "nonCoherentAtomSize",
  "bufferImageGranularity",
  "maxMemoryAllocationCount",
  "minMemoryMapAlignment",
  "maxMemoryAllocationSize"
]

const numeral = /^(?:0x[\da-f]{1,32}|-?\d{1,40}(?:\.\d{1,40})?(?:e[+-]?\d{1,3})?)$/i

const toInteger = (value: unknown): number | undefined => {
  const number = typeof value === "string" && numeral.test(value.trim()) ? Number(value) : value
  return typeof number === "number" && Number.isInteger(number) ? number + 0 : undefined
}

/** A size, index or count, from a number or from decimal or hexadecimal text. */
export const toAmount = (value: unknown): number | undefined => {
  const integer = toInteger(value)
  return integer !== undefined && integer >= 0 ? Math.abs(integer) : undefined
}

/** A `uint32_t`, which some tools pass through a signed integer. */
export const toUint32 = (value: unknown): number | undefined => {
  const integer = toInteger(value)
  return integer !== undefined && integer >= -(2 ** 31) && integer < 2 ** 32 ? integer >>> 0 : undefined
}

const stem = (name: string): string =>
  name
    .trim()
    .toUpperCase()
    .replace(/^(?:VK_)?MEMORY_(?:HEAP|PROPERTY)_|(?:_BIT)?(?:_(?:KHR|KHX|EXT|AMD|NV|QCOM))?$/g, "")

/** Gives the bit of a flag's name, with or without its prefix, `_BIT` and vendor. */
export type FlagLookup = (name: string) => number | undefined

const lookup = (table: FlagTable): FlagLookup => {
  const bits = new Map([["NONE", 0], ...Object.entries(table).map(([name, bit]) => [stem(name), bit] as const)])
  return (name) => bits.get(stem(name))
}

/** The bit of a `VkMemoryHeapFlagBits` name. */
export const heapBit: FlagLookup = lookup(HeapFlag.byName)

/** The bit of a `VkMemoryPropertyFlagBits` name. */
export const propertyBit: FlagLookup = lookup(MemoryProperty.byName)

/** In the order of `VkPhysicalDeviceType`. */
const deviceTypes: ReadonlyArray<DeviceType> = ["other", "integrated", "discrete", "virtual", "cpu"]

/** A device type, from Vulkan's number or name or from ours. */
export const toDeviceType = (value: unknown): DeviceType | undefined => {
  const index = toAmount(value)
  if (index !== undefined) return deviceTypes[index]
  if (typeof value !== "string") return undefined
  const name = value
    .trim()
    .toLowerCase()
    .replace(/^(?:vk_)?physical_device_type_|[_ ]gpu$/g, "")
  return deviceTypes.find((type) => type === name)
}
