/** Makes a harsher GPU out of a known one. */
import { DeviceProfile, Format, type InvalidProfile, type InvalidRequest, MemoryProperty } from "@heapwright/core"
import { resourceLimitNames } from "@heapwright/core/internal/profile"
import * as Either from "effect/Either"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import { check, invalid, isAtLeast, oneOf, optional, rule } from "./internal/input.js"
import { hasAny } from "./internal/numbers.js"
import { profileOf } from "./internal/profileIds.js"
import type * as Profiles from "./Profiles.js"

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
  /** Replaces every family. */
  readonly queueFamilies?: DeviceProfile.Input["queueFamilies"]
  /** New features for some formats; `[0, 0]` takes a format away. The original must have a table of formats. */
  readonly formats?: DeviceProfile.Formats | undefined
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
      maxMemoryAllocationSize: limit,
      ...Object.fromEntries(resourceLimitNames.map((name) => [name, limit]))
    })
  ),
  features: Schema.optional(Schema.Struct({ deviceCoherentMemory: flag, protectedMemory: flag })),
  // `DeviceProfile.make` checks the values of these two.
  queueFamilies: Schema.optional(Schema.Unknown),
  formats: optional("it must be an object", Predicate.isRecord)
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
 * A copy of a profile, or of the built-in one with that id, with some changes. Types and heaps keep their indices.
 *
 * @example
 * const tight = Derive.from(Profiles.rtx4090Rebar, { heapSizes: { 0: 64 * 2 ** 20 }, dropCoherence: true })
 * const Gpu = DeviceSim.layer(Either.getOrThrow(tight))
 */
export const from = (
  profile: DeviceProfile.Input | Profiles.Id,
  changes: Changes
): Either.Either<DeviceProfile.DeviceProfile, InvalidProfile | InvalidRequest> =>
  Either.gen(function* () {
    const original = yield* profileOf("profile", profile)
    const { formats, memoryHeaps, memoryTypes, name } = yield* DeviceProfile.make(original)
    const refusal = check("changes", ChangesSchema, changes)
    if (refusal !== undefined) return yield* Either.left(refusal)
    const stray = Object.keys(changes.heapSizes ?? {}).find((index) => !Object.keys(memoryHeaps).includes(index))
    if (stray !== undefined) {
      return yield* Either.left(invalid("heapSizes", stray, `the profile has heaps 0 to ${memoryHeaps.length - 1}`))
    }
    const changedFormats = Object.keys(stated(changes.formats))
    const stranger = changedFormats.find((format) => !Format.isFormat(format))
    if (stranger !== undefined) return yield* Either.left(invalid("formats", stranger, "it must be one of Format.all"))
    if (formats === undefined && changedFormats.length > 0) {
      return yield* Either.left(invalid("formats", changedFormats[0], "the profile has no table of formats to change"))
    }
    return yield* DeviceProfile.make({
      ...original,
      name: changes.name ?? `${name} (derived)`,
      memoryHeaps: memoryHeaps.map((heap, index) => ({ ...heap, size: changes.heapSizes?.[index] ?? heap.size })),
      memoryTypes: changes.dropCoherence === true ? withoutCoherence(memoryTypes) : memoryTypes,
      limits: { ...original.limits, ...stated(changes.limits) },
      queueFamilies: changes.queueFamilies ?? original.queueFamilies,
      formats: formats && { ...original.formats, ...stated(changes.formats) },
      features:
        changes.features === undefined ? original.features : { ...original.features, ...stated(changes.features) }
    })
  })
