/** The things about a GPU's memory that break programs which were written on another. */
import { DeviceProfile, HeapFlag, MemoryProperty } from "@heapwright/core"
import * as Either from "effect/Either"
import { hasAny } from "./internal/numbers.js"

/** A trait's name. `describe` says what each means. */
export type Trait =
  | "non-coherent-memory"
  | "small-mappable-device-heap"
  | "no-mappable-device-memory"
  | "unified-memory"
  | "large-granularity"
  | "low-allocation-count"
  | "small-allocation-size"
  | "lazy-memory"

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

/** Every trait. */
export const all: ReadonlyArray<Trait> = Object.keys(definitions) as Array<Trait>

/** One sentence on what the trait is and what it breaks. */
export const describe = (trait: Trait): string => definitions[trait].description

/**
 * The traits of a profile. An absent limit counts as its default, and an unusable profile has none.
 *
 * @example
 * Object.values(Profiles.byId).filter((profile) => Traits.of(profile).includes("non-coherent-memory"))
 */
export const of = (profile: DeviceProfile.Input): Array<Trait> =>
  Either.match(DeviceProfile.make(profile), {
    onLeft: () => [],
    onRight: (complete) => all.filter((trait) => definitions[trait].holds(complete))
  })
