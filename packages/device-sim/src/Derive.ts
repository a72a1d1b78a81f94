/** Makes a harsher GPU out of a known one. */
import { DeviceProfile, type InvalidProfile, type InvalidRequest, MemoryProperty } from "@heapwright/core"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import { check, invalid, isAtLeast, oneOf, optional, rule } from "./internal/input.js"
import { hasAny } from "./internal/numbers.js"

/** What to change. The result need not conform to the specification. */
export interface Changes {
  /** Default: the original's name, with ` (derived)`. */
  readonly name?: string | undefined
  /** New sizes in bytes, by heap index. */
  readonly heapSizes?: Readonly<Record<number, number>> | undefined
  /**
   * Every type stops being host-coherent. A copy of the first that was is added as the last type, unless there are 32
   * already, so that requests which demand coherence still succeed and all others need their flushes.
   */
  readonly dropCoherence?: boolean | undefined
  readonly limits?: DeviceProfile.Input["limits"]
  readonly features?: DeviceProfile.Features | undefined
}

const flag = oneOf([true, false])
const limit = optional("it must be a whole number, 1 or more", isAtLeast(1))

const ChangesSchema = Schema.Struct({
  name: optional("it must be a string", Predicate.isString),
  heapSizes: Schema.optional(
    Schema.Record({ key: Schema.String, value: rule("it must be a whole number, 0 or more", isAtLeast(0)) })
  ),
  dropCoherence: flag,
  limits: Schema.optional(
    Schema.Struct({
      nonCoherentAtomSize: limit,
      bufferImageGranularity: limit,
      maxMemoryAllocationCount: limit,
      minMemoryMapAlignment: limit,
      maxMemoryAllocationSize: limit
    })
  ),
  features: Schema.optional(Schema.Struct({ deviceCoherentMemory: flag, protectedMemory: flag }))
})

const withoutCoherence = (types: ReadonlyArray<DeviceProfile.MemoryType>): Array<DeviceProfile.MemoryType> => {
  const kept = types.find((type) => hasAny(type.propertyFlags, MemoryProperty.HostCoherent))
  const dropped = types.map((type) => ({
    ...type,
    propertyFlags: (type.propertyFlags & ~MemoryProperty.HostCoherent) >>> 0
  }))
  return kept === undefined || types.length === 32 ? dropped : [...dropped, kept]
}

const stated = (fields: object | undefined): object =>
  Object.fromEntries(Object.entries(fields ?? {}).filter(([, value]) => value !== undefined))

/**
 * A copy of a profile with some changes. Types and heaps keep their indices.
 *
 * @example
 * const tight = Derive.from(Profiles.rtx4090Rebar, { heapSizes: { 0: 64 * 2 ** 20 }, dropCoherence: true })
 * const Gpu = DeviceSim.layer(Either.getOrThrow(tight))
 */
export const from = (
  profile: DeviceProfile.Input,
  changes: Changes
): Either.Either<DeviceProfile.DeviceProfile, InvalidProfile | InvalidRequest> =>
  Either.gen(function* () {
    const { memoryHeaps, memoryTypes, name } = yield* DeviceProfile.make(profile)
    const refusal = check("changes", ChangesSchema, changes)
    if (refusal !== undefined) return yield* Either.left(refusal)
    const stray = Object.keys(changes.heapSizes ?? {}).find((index) => !Object.keys(memoryHeaps).includes(index))
    if (stray !== undefined) {
      return yield* Either.left(invalid("heapSizes", stray, `the profile has heaps 0 to ${memoryHeaps.length - 1}`))
    }
    return yield* DeviceProfile.make({
      ...profile,
      name: changes.name ?? `${name} (derived)`,
      memoryHeaps: memoryHeaps.map((heap, index) => ({ ...heap, size: changes.heapSizes?.[index] ?? heap.size })),
      memoryTypes: changes.dropCoherence === true ? withoutCoherence(memoryTypes) : memoryTypes,
      limits: { ...profile.limits, ...stated(changes.limits) },
      features: changes.features === undefined ? profile.features : { ...profile.features, ...stated(changes.features) }
    })
  })
