/** The things about a GPU that break programs which were written on another. */
import { DeviceProfile, Format, FormatFeature, HeapFlag, MemoryProperty } from "@heapwright/core"
import * as Either from "effect/Either"
import { identity } from "effect/Function"
import { hasAny } from "./internal/numbers.js"
import { profileOf } from "./internal/profileIds.js"
import type * as Profiles from "./Profiles.js"

/** The name of a trait of memory. `describe` says what each means. */
export type Trait =
  | "non-coherent-memory"
  | "small-mappable-device-heap"
  | "no-mappable-device-memory"
  | "unified-memory"
  | "large-granularity"
  | "low-allocation-count"
  | "small-allocation-size"
  | "lazy-memory"

/** The name of a trait of buffers and images. A profile that lacks the facts has none of these. */
export type ResourceTrait =
  | "no-d24-stencil"
  | "no-bc-textures"
  | "no-etc2-textures"
  | "no-astc-textures"
  | "large-offset-alignment"
  | "small-images"
  | "coarse-transfer-queue"

interface Definition {
  readonly description: string
  readonly holds: (profile: DeviceProfile.DeviceProfile) => boolean
}

const { DeviceLocal, HostCoherent, HostVisible, LazilyAllocated } = MemoryProperty

const typesWith = (profile: DeviceProfile.DeviceProfile, flags: number): Array<DeviceProfile.MemoryType> =>
  profile.memoryTypes.filter((type) => (type.propertyFlags & flags) === flags)

const definitions: Readonly<Record<Trait, Definition>> = {
  "non-coherent-memory": {
    description: "Some mappable memory is not coherent: a forgotten flush or invalidate gives wrong bytes.",
    holds: (profile) => typesWith(profile, HostVisible).some((type) => !hasAny(type.propertyFlags, HostCoherent))
  },
  "small-mappable-device-heap": {
    description: "At most 256 MiB of the device's memory can be mapped: uploads that prefer it fill it early.",
    holds: (profile) => {
      const sizes = typesWith(profile, DeviceLocal | HostVisible).map(
        (type) => profile.memoryHeaps[type.heapIndex]!.size
      )
      return sizes.length > 0 && Math.max(...sizes) <= 256 * 2 ** 20
    }
  },
  "no-mappable-device-memory": {
    description: "None of the device's memory can be mapped: data reaches it only through a copy.",
    holds: (profile) => typesWith(profile, DeviceLocal | HostVisible).length === 0
  },
  "unified-memory": {
    description: "The host and the device share their memory: staging copies take the same room as what they fill.",
    holds: (profile) =>
      profile.deviceType === "integrated" ||
      (profile.memoryHeaps.every((heap) => hasAny(heap.flags, HeapFlag.DeviceLocal)) &&
        typesWith(profile, DeviceLocal | HostVisible).length > 0)
  },
  "large-granularity": {
    description: "bufferImageGranularity is 4096 or more: a buffer and an optimal image that lie close can alias.",
    holds: (profile) => profile.limits.bufferImageGranularity >= 4096
  },
  "low-allocation-count": {
    description: "At most 4,096 memory objects can be live: one for each resource soon runs out.",
    holds: (profile) => profile.limits.maxMemoryAllocationCount <= 4096
  },
  "small-allocation-size": {
    description: "One memory object holds at most 1 GiB: a larger resource fails however much is free.",
    holds: (profile) => profile.limits.maxMemoryAllocationSize <= 2 ** 30
  },
  "lazy-memory": {
    description: "There is lazily allocated memory, which takes transient attachments and nothing else.",
    holds: (profile) => typesWith(profile, LazilyAllocated).length > 0
  }
}

const lacks =
  (names: RegExp, feature: number): Definition["holds"] =>
  ({ formats }) =>
    formats !== undefined && Format.all.some((name) => names.test(name) && !hasAny(formats[name]?.[1] ?? 0, feature))

const resourceDefinitions: Readonly<Record<ResourceTrait, Definition>> = {
  "no-d24-stencil": {
    description: "D24_UNORM_S8_UINT is no attachment: a program needs another depth format to fall back on.",
    holds: lacks(/^D24_UNORM_S8_UINT$/, FormatFeature.DepthStencilAttachment)
  },
  "no-bc-textures": {
    description: "Some or all BC formats cannot be sampled: textures that were compressed for desktops fail.",
    holds: lacks(/^BC/, FormatFeature.SampledImage)
  },
  "no-etc2-textures": {
    description: "Some or all ETC2 and EAC formats cannot be sampled: textures that were compressed for phones fail.",
    holds: lacks(/^(?:ETC2|EAC)_/, FormatFeature.SampledImage)
  },
  "no-astc-textures": {
    description: "Some or all ASTC formats cannot be sampled: textures that were compressed for phones fail.",
    holds: lacks(/^ASTC_/, FormatFeature.SampledImage)
  },
  "large-offset-alignment": {
    description: "Uniform or storage offsets are multiples of 256: data that is packed more tightly cannot be bound.",
    holds: ({ limits }) =>
      Math.max(limits.minUniformBufferOffsetAlignment ?? 0, limits.minStorageBufferOffsetAlignment ?? 0) >= 256
  },
  "small-images": {
    description: "A 2D image has at most 8,192 texels a side: a large atlas or shadow map fails.",
    holds: ({ limits }) => (limits.maxImageDimension2D ?? Infinity) <= 8192
  },
  "coarse-transfer-queue": {
    description: "A queue family copies images only in large blocks or whole levels: a small region is invalid there.",
    holds: ({ queueFamilies = [] }) =>
      queueFamilies.some(
        (family) => hasAny(family.queueFlags, 0x7) && family.minImageTransferGranularity.some((side) => side !== 1)
      )
  }
}

const holding = <Name extends string>(
  profile: DeviceProfile.Input | Profiles.Id,
  names: ReadonlyArray<Name>,
  table: Readonly<Record<Name, Definition>>
): Array<Name> =>
  Either.match(DeviceProfile.make(Either.getOrThrowWith(profileOf("profile", profile), identity)), {
    onLeft: () => [],
    onRight: (complete) => names.filter((name) => table[name].holds(complete))
  })

/** Every trait of buffers and images. */
export const allOfResources: ReadonlyArray<ResourceTrait> = Object.keys(resourceDefinitions) as Array<ResourceTrait>

/** Every trait of memory. */
export const all: ReadonlyArray<Trait> = Object.keys(definitions) as Array<Trait>

/** One sentence on what the trait is and what it breaks. */
export const describe = (trait: Trait | ResourceTrait): string =>
  ({ ...definitions, ...resourceDefinitions })[trait].description

/**
 * The traits of a profile's memory. An absent limit counts as its default, and an unusable profile has none.
 * An id stands for its built-in profile, and a wrong one is thrown as `InvalidRequest`.
 *
 * @example
 * Object.values(Profiles.byId).filter((profile) => Traits.of(profile).includes("non-coherent-memory"))
 */
export const of = (profile: DeviceProfile.Input | Profiles.Id): Array<Trait> => holding(profile, all, definitions)

/**
 * The traits of a profile's buffers and images. It takes what `of` takes.
 *
 * @example
 * Object.values(Profiles.byId).filter((profile) => Traits.ofResources(profile).includes("no-d24-stencil"))
 */
export const ofResources = (profile: DeviceProfile.Input | Profiles.Id): Array<ResourceTrait> =>
  holding(profile, allOfResources, resourceDefinitions)
