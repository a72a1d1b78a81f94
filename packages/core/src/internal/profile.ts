import type { DeviceProfile, Input, Limits } from "../DeviceProfile.js"
import { InvalidProfile } from "../Errors.js"

export const maxMemoryTypes = 32
export const maxMemoryHeaps = 16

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

/**
 * A missing limit becomes the worst value that a conforming device may have. The largest allocation is the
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
      )
    },
    ...(input.features === undefined ? {} : { features: input.features }),
    ...(input.source === undefined ? {} : { source: input.source }),
    ...(notices.length === 0 ? {} : { notices })
  }
}
