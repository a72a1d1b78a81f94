/** Holds a profile against the rules of `VkPhysicalDeviceMemoryProperties` and against the required limits and formats. */
import type { Input, Limits } from "./DeviceProfile.js"
import * as Flags from "./Flags.js"
import * as FormatFeature from "./FormatFeature.js"
import * as HeapFlag from "./HeapFlag.js"
import { isPowerOfTwo } from "./internal/arithmetic.js"
import { maxMemoryHeaps, maxMemoryTypes } from "./internal/profile.js"
import { requirements } from "./internal/requiredFormats.js"
import {
  DeviceCoherent,
  DeviceLocal,
  DeviceUncached,
  format,
  HostCached,
  HostCoherent,
  HostVisible,
  LazilyAllocated,
  Protected,
  RdmaCapable
} from "./MemoryProperty.js"

/** One broken rule, with the memory types and heaps that break it. `"limit"` covers queues and formats too. */
export interface Violation {
  readonly rule:
    | "type-count"
    | "heap-count"
    | "heap-index"
    | "device-local-heap"
    | "device-local-flag"
    | "flag-combination"
    | "host-coherent-type"
    | "device-local-type"
    | "device-coherent-type"
    | "ordering"
    | "limit"
  readonly memoryTypes: ReadonlyArray<number>
  readonly memoryHeaps: ReadonlyArray<number>
  readonly message: string
}

const Coherent = HostVisible | HostCoherent
const Amd = DeviceCoherent | DeviceUncached

/** The values that `propertyFlags` may have, in the specification's order. */
const allowedFlags: ReadonlyArray<number> = [
  0,
  Coherent,
  HostVisible | HostCached,
  Coherent | HostCached,
  DeviceLocal,
  DeviceLocal | Coherent,
  DeviceLocal | HostVisible | HostCached,
  DeviceLocal | Coherent | HostCached,
  DeviceLocal | LazilyAllocated,
  Protected,
  Protected | DeviceLocal,
  Coherent | DeviceCoherent,
  Coherent | HostCached | DeviceCoherent,
  DeviceLocal | DeviceCoherent,
  DeviceLocal | Coherent | DeviceCoherent,
  DeviceLocal | Coherent | HostCached | DeviceCoherent,
  Coherent | Amd,
  Coherent | HostCached | Amd,
  DeviceLocal | Amd,
  DeviceLocal | Coherent | Amd,
  DeviceLocal | Coherent | HostCached | Amd,
  DeviceLocal | RdmaCapable
]

type Bound = readonly [keyof Limits, string, (value: number) => boolean]

const atLeast = (least: number, ...names: ReadonlyArray<keyof Limits>): Array<Bound> =>
  names.map((name) => [name, `at least ${least}`, (value) => value >= least])

const alignments = (...names: ReadonlyArray<keyof Limits>): Array<Bound> =>
  names.map((name) => [name, "a power of two, at most 256", (value) => isPowerOfTwo(value) && value <= 256])

const sampleCounts = (mask: number, ...names: ReadonlyArray<keyof Limits>): Array<Bound> =>
  names.map((name) => [
    name,
    `a mask with ${mask === 1 ? "1 sample" : "1 and 4 samples"}`,
    (value) => Flags.has(value, mask)
  ])

/** The bounds of Vulkan 1.0, which later versions only tighten. */
const limitBounds: ReadonlyArray<Bound> = [
  ...alignments("nonCoherentAtomSize"),
  ["bufferImageGranularity", "a power of two, at most 131072", (value) => isPowerOfTwo(value) && value <= 131072],
  ...atLeast(4096, "maxMemoryAllocationCount"),
  ["minMemoryMapAlignment", "a power of two, at least 64", (value) => isPowerOfTwo(value) && value >= 64],
  ["maxMemoryAllocationSize", "at least 2^30", (value) => value >= 2 ** 30],
  ...atLeast(2 ** 30, "maxBufferSize"),
  ...atLeast(16384, "maxUniformBufferRange"),
  ...atLeast(2 ** 27, "maxStorageBufferRange"),
  ...alignments("minUniformBufferOffsetAlignment", "minStorageBufferOffsetAlignment", "minTexelBufferOffsetAlignment"),
  ...atLeast(4096, "maxImageDimension1D", "maxImageDimension2D", "maxImageDimensionCube"),
  ...atLeast(4096, "maxFramebufferWidth", "maxFramebufferHeight"),
  ...atLeast(256, "maxImageDimension3D", "maxImageArrayLayers", "maxFramebufferLayers"),
  ...sampleCounts(
    1 | 4,
    "framebufferColorSampleCounts",
    "framebufferDepthSampleCounts",
    "framebufferStencilSampleCounts"
  ),
  ...sampleCounts(
    1 | 4,
    "sampledImageColorSampleCounts",
    "sampledImageDepthSampleCounts",
    "sampledImageStencilSampleCounts"
  ),
  ...sampleCounts(1, "sampledImageIntegerSampleCounts", "storageImageSampleCounts")
]

const violation = (
  rule: Violation["rule"],
  message: string,
  memoryTypes: ReadonlyArray<number> = [],
  memoryHeaps: ReadonlyArray<number> = []
): Violation => ({ rule, memoryTypes, memoryHeaps, message })

function* deviceRules({ features, limits, memoryHeaps, memoryTypes }: Input): Iterable<Violation> {
  const lacks = (flags: number): boolean => !memoryTypes.some((type) => Flags.has(type.propertyFlags, flags))
  if (memoryTypes.length === 0 || memoryTypes.length > maxMemoryTypes) {
    yield violation("type-count", `There are ${memoryTypes.length} memory types, not 1 to ${maxMemoryTypes}.`)
  }
  if (memoryHeaps.length === 0 || memoryHeaps.length > maxMemoryHeaps) {
    yield violation("heap-count", `There are ${memoryHeaps.length} heaps, not 1 to ${maxMemoryHeaps}.`)
  }
  if (!memoryHeaps.some((heap) => Flags.has(heap.flags, HeapFlag.DeviceLocal))) {
    yield violation("device-local-heap", "No heap is device-local.")
  }
  if (lacks(Coherent)) yield violation("host-coherent-type", "No type is both host-visible and host-coherent.")
  if (lacks(DeviceLocal)) yield violation("device-local-type", "No type is device-local.")
  if (features?.deviceCoherentMemory === true && lacks(DeviceCoherent)) {
    yield violation("device-coherent-type", "deviceCoherentMemory is on, but no type is device-coherent.")
  }
  for (const [name, expected, accepts] of limitBounds) {
    const value = limits?.[name]
    if (value !== undefined && !accepts(value)) yield violation("limit", `${name} is ${value}; it must be ${expected}.`)
  }
}

function* typeRules({ memoryHeaps, memoryTypes }: Input): Iterable<Violation> {
  for (const [index, { heapIndex, propertyFlags }] of memoryTypes.entries()) {
    const heap = memoryHeaps[heapIndex]
    if (heap === undefined) {
      yield violation(
        "heap-index",
        `Type ${index} names heap ${heapIndex}, which does not exist.`,
        [index],
        [heapIndex]
      )
    } else if (Flags.has(propertyFlags, DeviceLocal) !== Flags.has(heap.flags, HeapFlag.DeviceLocal)) {
      const message = `Type ${index} and its heap ${heapIndex} disagree on being device-local.`
      yield violation("device-local-flag", message, [index], [heapIndex])
    }
    if (!allowedFlags.includes(propertyFlags >>> 0)) {
      yield violation("flag-combination", `Type ${index} has ${format(propertyFlags)}, not an allowed set.`, [index])
    }
  }
}

/** The third ordering rule, that the faster of two equal types comes first, cannot be seen in a profile. */
function* orderRules({ memoryTypes }: Input): Iterable<Violation> {
  for (const [late, { propertyFlags: lateFlags }] of memoryTypes.entries()) {
    for (const [early, { propertyFlags: earlyFlags }] of memoryTypes.slice(0, late).entries()) {
      const why =
        Flags.has(earlyFlags, lateFlags) && !Flags.has(lateFlags, earlyFlags)
          ? "its flags are a strict subset"
          : (earlyFlags & Amd) !== 0 && (lateFlags & Amd) === 0
            ? "device-coherent and device-uncached types come last"
            : undefined
      if (why !== undefined)
        yield violation("ordering", `Type ${late} must come before type ${early}: ${why}.`, [early, late])
    }
  }
}

const GraphicsOrCompute = 0x3

function* queueRules({ queueFamilies = [] }: Input): Iterable<Violation> {
  for (const [index, { minImageTransferGranularity: sides, queueFlags }] of queueFamilies.entries()) {
    const [expected, holds] =
      (queueFlags & GraphicsOrCompute) !== 0
        ? ["1×1×1 for graphics or compute", sides.every((side) => side === 1)]
        : ["all zeros or all powers of two", sides.every((side) => side === 0) || sides.every(isPowerOfTwo)]
    if (!holds) {
      yield violation(
        "limit",
        `minImageTransferGranularity of queue family ${index} is ${sides.join("×")}; it must be ${expected}.`
      )
    }
  }
}

function* formatRules({ formats }: Input): Iterable<Violation> {
  if (formats === undefined) return
  for (const { feature, sets } of requirements()) {
    const lacking = sets.map((set) => set.filter((name) => !Flags.has(formats[name]?.[1] ?? 0, FormatFeature[feature])))
    if (lacking.some((names) => names.length === 0)) continue
    const listed = lacking.map((names) =>
      names.length > 3 ? `${names[0]} and ${names.length - 1} more` : names.join(" and ")
    )
    yield violation("limit", `${feature} with optimal tiling is required of ${listed.join(", or of ")}.`)
  }
}

/** Every rule that the profile breaks. It also takes profiles that `DeviceProfile.make` refuses as unusable. */
export const check = (profile: Input): Array<Violation> => [
  ...deviceRules(profile),
  ...typeRules(profile),
  ...orderRules(profile),
  ...queueRules(profile),
  ...formatRules(profile)
]
