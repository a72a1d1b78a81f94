import type { DeviceProfile, Formats, Input, Limits } from "../DeviceProfile.js"
import { InvalidProfile } from "../Errors.js"
import { type Format, isFormat } from "../Format.js"
import { isObject } from "./fields.js"
import { show } from "./show.js"

export const maxMemoryTypes = 32
export const maxMemoryHeaps = 16

/** The limits that have no default. */
export const resourceLimitNames = [
  "maxBufferSize",
  "maxUniformBufferRange",
  "maxStorageBufferRange",
  "minUniformBufferOffsetAlignment",
  "minStorageBufferOffsetAlignment",
  "minTexelBufferOffsetAlignment",
  "optimalBufferCopyOffsetAlignment",
  "optimalBufferCopyRowPitchAlignment",
  "maxImageDimension1D",
  "maxImageDimension2D",
  "maxImageDimension3D",
  "maxImageDimensionCube",
  "maxImageArrayLayers",
  "maxFramebufferWidth",
  "maxFramebufferHeight",
  "maxFramebufferLayers",
  "framebufferColorSampleCounts",
  "framebufferDepthSampleCounts",
  "framebufferStencilSampleCounts",
  "sampledImageColorSampleCounts",
  "sampledImageIntegerSampleCounts",
  "sampledImageDepthSampleCounts",
  "sampledImageStencilSampleCounts",
  "storageImageSampleCounts"
] as const satisfies ReadonlyArray<keyof Limits>

export type ResourceLimit = (typeof resourceLimitNames)[number]

const unusable = (field: string, value: number, reason: string): InvalidProfile =>
  new InvalidProfile({ field, value: String(value), reason })

export const findUnusable = ({ memoryHeaps, memoryTypes }: Input): InvalidProfile | undefined => {
  if (memoryTypes.length === 0 || memoryTypes.length > maxMemoryTypes) {
    return unusable("memoryTypes.length", memoryTypes.length, `must be from 1 to ${maxMemoryTypes}`)
  }
  if (memoryHeaps.length === 0 || memoryHeaps.length > maxMemoryHeaps) {
    return unusable("memoryHeaps.length", memoryHeaps.length, `must be from 1 to ${maxMemoryHeaps}`)
  }
  const stray = memoryTypes.findIndex((type) => type.heapIndex >= memoryHeaps.length)
  return stray < 0
    ? undefined
    : unusable(`memoryTypes.${stray}.heapIndex`, memoryTypes[stray]!.heapIndex, `must be below ${memoryHeaps.length}`)
}

const clamp = (size: number): number => Math.min(size, Number.MAX_SAFE_INTEGER)

const isUnsigned = (value: unknown): boolean => typeof value === "number" && value >>> 0 === value

/** Frozen tables that have been checked, each with its plain form. They make `make` cheap the second time. */
const checked = new WeakMap<object, Formats>()

/** Whether a table of formats needs no blame and no notice. */
export const isPlainTable = (table: unknown): table is Formats => {
  if (!isObject(table) || Array.isArray(table)) return false
  if (checked.has(table)) return true
  for (const name in table) {
    const pair = table[name]
    if (!isFormat(name) || !Array.isArray(pair) || pair.length !== 2) return false
    if (!isUnsigned(pair[0]) || !isUnsigned(pair[1])) return false
  }
  return true
}

/** A frozen copy with unsigned masks, and only the formats that exist. */
const plainTable = (table: Formats, notices: Array<string>): Formats => {
  const known = checked.get(table)
  if (known !== undefined) return known
  const entries = Object.entries(table)
  const strangers = entries.filter(([name]) => !isFormat(name))
  if (strangers.length > 0) {
    const others = strangers.length > 1 ? ` and ${strangers.length - 1} more` : ""
    notices.push(`formats has ${show(strangers[0]![0])}${others}, which Format.all lacks; left out`)
  }
  const plain: { [F in Format]?: readonly [number, number] } = {}
  for (const [name, pair] of entries) {
    if (isFormat(name) && pair !== undefined) plain[name] = Object.freeze([pair[0] >>> 0, pair[1] >>> 0] as const)
  }
  checked.set(Object.freeze(plain), plain)
  const fixed = Object.isFrozen(table) && entries.every(([, pair]) => Object.isFrozen(pair))
  if (fixed && strangers.length === 0) checked.set(table, plain)
  return plain
}

const resourceLimits = (limits: Input["limits"] = {}): Pick<Limits, ResourceLimit> => {
  const known: { [K in ResourceLimit]?: number } = {}
  for (const name of resourceLimitNames) {
    const stated = limits[name]
    if (stated !== undefined && stated !== 0) known[name] = clamp(stated)
  }
  return known
}

/**
 * A missing limit of memory becomes the worst value that a conforming device may have. The largest allocation is the
 * exception: passing it is an ordinary refusal and not undefined behaviour, so only the heaps bound it.
 */
export const withDefaults = (input: Input): DeviceProfile => {
  const notices = [...(input.notices ?? [])]
  const memoryHeaps = input.memoryHeaps.map(({ flags, size }, index) => {
    if (clamp(size) !== size) notices.push(`heap ${index} is larger than 2^53 - 1 bytes; using that`)
    return { size: clamp(size), flags: flags >>> 0 }
  })
  const limit = (name: keyof Limits, fallback: number): number => {
    const stated = input.limits?.[name]
    if (stated !== undefined && stated !== 0) return clamp(stated)
    notices.push(`${name} is ${stated === 0 ? "zero" : "absent"}; using ${fallback}`)
    return fallback
  }
  const formats = input.formats && plainTable(input.formats, notices)
  const queueFamilies = input.queueFamilies?.map((family) => ({ ...family, queueFlags: family.queueFlags >>> 0 }))
  return {
    name: input.name ?? "Unknown device",
    deviceType: input.deviceType ?? "other",
    memoryHeaps,
    memoryTypes: input.memoryTypes.map((type) => ({
      propertyFlags: type.propertyFlags >>> 0,
      heapIndex: type.heapIndex
    })),
    limits: {
      nonCoherentAtomSize: limit("nonCoherentAtomSize", 256),
      bufferImageGranularity: limit("bufferImageGranularity", 131072),
      maxMemoryAllocationCount: limit("maxMemoryAllocationCount", 4096),
      minMemoryMapAlignment: limit("minMemoryMapAlignment", 64),
      maxMemoryAllocationSize: limit(
        "maxMemoryAllocationSize",
        Math.max(2 ** 30, ...memoryHeaps.map((heap) => heap.size))
      ),
      ...resourceLimits(input.limits)
    },
    ...(input.features === undefined ? {} : { features: input.features }),
    ...(queueFamilies === undefined ? {} : { queueFamilies }),
    ...(formats === undefined ? {} : { formats }),
    ...(input.source === undefined ? {} : { source: input.source }),
    ...(notices.length === 0 ? {} : { notices })
  }
}
