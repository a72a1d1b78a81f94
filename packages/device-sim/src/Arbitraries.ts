/** fast-check arbitraries, for property tests on GPUs that nobody has built yet. */
import { type DeviceProfile, HeapFlag, MemoryProperty, type MemoryRequest } from "@heapwright/core"
import * as FastCheck from "effect/FastCheck"
import { powerOfTwo, withResources } from "./internal/arbitraryResources.js"
import { invalid } from "./internal/input.js"
import { hasAny, isCount } from "./internal/numbers.js"

const { DeviceCoherent, DeviceLocal, DeviceUncached, HostCached, HostCoherent, HostVisible, Protected } = MemoryProperty
const Coherent = HostVisible | HostCoherent

const plainFlags = [0, Coherent, HostVisible | HostCached, Coherent | HostCached].flatMap((flags) => [
  flags,
  flags | DeviceLocal
])
const specialFlags = [
  DeviceLocal | MemoryProperty.LazilyAllocated,
  DeviceLocal | MemoryProperty.RdmaCapable,
  DeviceLocal | Protected,
  Protected,
  ...[
    Coherent,
    Coherent | HostCached,
    DeviceLocal,
    DeviceLocal | Coherent,
    DeviceLocal | Coherent | HostCached
  ].flatMap((flags) => [flags | DeviceCoherent, flags | DeviceCoherent | DeviceUncached])
]

/** `constantFrom`, keeping the values' literal types. */
const literals = <const A extends ReadonlyArray<unknown>>(...values: A): FastCheck.Arbitrary<A[number]> =>
  FastCheck.constantFrom(...values)

const heapSize = FastCheck.oneof(
  powerOfTwo(28, 36),
  FastCheck.integer({ min: 200, max: 65536 }).map((n) => n * 2 ** 20)
)

const typeOf = (flags: ReadonlyArray<number>): FastCheck.Arbitrary<{ flags: number; heap: number }> =>
  FastCheck.record({ flags: FastCheck.constantFrom(...flags), heap: FastCheck.nat(5) })

/** A subset has fewer bits than its superset, so this order is one that the specification allows. */
const rank = (flags: number): number =>
  (hasAny(flags, DeviceCoherent) ? 32 : 0) + flags.toString(2).replaceAll("0", "").length

/** Profiles that break no rule of the specification, and describe only memory. Heaps have 200 MiB or more. */
export const profile = (): FastCheck.Arbitrary<DeviceProfile.DeviceProfile> =>
  FastCheck.record({
    deviceType: literals("discrete", "integrated", "virtual", "cpu", "other"),
    deviceHeaps: FastCheck.array(heapSize, { minLength: 1, maxLength: 3 }),
    hostHeaps: FastCheck.array(heapSize, { maxLength: 2 }),
    coherent: typeOf(plainFlags.filter((flags) => hasAny(flags, HostCoherent))),
    local: typeOf(plainFlags.filter((flags) => hasAny(flags, DeviceLocal))),
    plain: FastCheck.array(typeOf(plainFlags), { maxLength: 20 }),
    special: FastCheck.array(typeOf(specialFlags), { maxLength: 10 }),
    deviceCoherentMemory: FastCheck.boolean(),
    protectedMemory: FastCheck.boolean(),
    limits: FastCheck.record({
      nonCoherentAtomSize: powerOfTwo(0, 8),
      bufferImageGranularity: powerOfTwo(0, 17),
      maxMemoryAllocationCount: FastCheck.constantFrom(4096, 16384, 2 ** 20, 2 ** 32 - 1),
      minMemoryMapAlignment: powerOfTwo(6, 12),
      maxMemoryAllocationSize: FastCheck.constantFrom(2 ** 30, 2 ** 31, 2 ** 32 - 4, 2 ** 36)
    })
  }).map(({ deviceHeaps, hostHeaps, ...drawn }) => {
    const memoryTypes = [drawn.coherent, drawn.local, ...drawn.plain, ...drawn.special]
      .map(({ flags, heap }) =>
        hasAny(flags, DeviceLocal) || hostHeaps.length === 0
          ? { propertyFlags: flags | DeviceLocal, heapIndex: heap % deviceHeaps.length }
          : { propertyFlags: flags, heapIndex: deviceHeaps.length + (heap % hostHeaps.length) }
      )
      .sort((a, b) => rank(a.propertyFlags) - rank(b.propertyFlags))
    const offers = (flag: number): boolean => memoryTypes.some((type) => hasAny(type.propertyFlags, flag))
    return {
      name: "Generated device",
      deviceType: drawn.deviceType,
      memoryHeaps: [
        ...deviceHeaps.map((size) => ({ size, flags: HeapFlag.DeviceLocal })),
        ...hostHeaps.map((size) => ({ size, flags: 0 }))
      ],
      memoryTypes,
      limits: { ...drawn.limits },
      features: {
        deviceCoherentMemory: drawn.deviceCoherentMemory && offers(DeviceCoherent),
        protectedMemory: drawn.protectedMemory && offers(Protected)
      }
    }
  })

/**
 * Profiles that also have formats, queue families and limits of buffers and images. Each has what Vulkan 1.0 requires
 * for sampled, storage and attachment images, and any other features by chance.
 */
export const fullProfile = (): FastCheck.Arbitrary<DeviceProfile.DeviceProfile> => withResources(profile())

/** The bounds of generated requests. */
export interface RequestOptions {
  /** In bytes. Default 16 MiB. One that is not a whole number above 0 throws `InvalidRequest`. */
  readonly maxSize?: number | undefined
}

const selection = (): FastCheck.Arbitrary<MemoryRequest.SelectionFields & MemoryRequest.SelectionRules> => {
  const usage = literals("auto", "auto-prefer-device", "auto-prefer-host")
  const transferOnly = FastCheck.boolean()
  return FastCheck.oneof(
    FastCheck.record({
      usage: literals("unknown", "gpu-only", "cpu-only", "cpu-to-gpu", "gpu-to-cpu", "cpu-copy")
    }),
    FastCheck.record({ usage, transferOnly }),
    FastCheck.record({
      usage,
      transferOnly,
      hostAccess: literals("sequential-write", "random"),
      allowTransferInstead: FastCheck.boolean()
    })
  )
}

/**
 * Valid requests for which every conforming device has a memory type. Sizes are spread evenly over their orders of
 * magnitude. None asks for eviction, `neverAllocate` or a budget, so each succeeds while there is room.
 */
export const request = (options: RequestOptions = {}): FastCheck.Arbitrary<MemoryRequest.MemoryRequest> => {
  const { maxSize = 16 * 2 ** 20 } = options
  if (!isCount(maxSize) || maxSize === 0) throw invalid("maxSize", maxSize, "it must be a whole number, 1 or more")
  const size = powerOfTwo(0, Math.ceil(Math.log2(maxSize))).chain((most) =>
    FastCheck.integer({ min: 1, max: Math.min(most, maxSize) })
  )
  const placement = FastCheck.record(
    {
      size,
      alignment: powerOfTwo(0, 16),
      kind: literals("buffer", "linear-image", "optimal-image"),
      preferredFlags: FastCheck.constantFrom(0, DeviceLocal, HostVisible, HostCoherent, HostCached),
      dedicated: literals(false, false, false, false, "preferred", true),
      mapped: FastCheck.boolean(),
      priority: FastCheck.constantFrom(0.5, 0, 1),
      name: FastCheck.string()
    },
    { requiredKeys: ["size"] }
  )
  return FastCheck.tuple(placement, selection()).map(([placed, selected]) => ({ ...placed, ...selected }))
}
