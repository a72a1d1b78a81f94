/**
 * Chooses a memory type. Among the types that have every required flag, the cheapest wins: each preferred flag that
 * is missing costs one, as does each avoided flag that is present. A tie goes to the lowest index.
 */
import * as Either from "effect/Either"
import * as DeviceProfile from "./DeviceProfile.js"
import { FeatureNotPresent, type InvalidProfile, type InvalidRequest } from "./Errors.js"
import * as Flags from "./Flags.js"
import * as Field from "./internal/fields.js"
import { checkSelection } from "./internal/request.js"
import * as internal from "./internal/selection.js"
import { format } from "./MemoryProperty.js"
import type { Selection } from "./MemoryRequest.js"

/** What became of one memory type. */
export type Verdict = { readonly memoryTypeIndex: number; readonly propertyFlags: number } & (
  | {
      readonly _tag: "Candidate"
      readonly cost: number
      /** The preferred flags that it lacks. */
      readonly missingFlags: number
      /** The avoided flags that it has. */
      readonly unwantedFlags: number
    }
  | { readonly _tag: "Rejected"; readonly reason: string }
)

/** The whole reasoning behind a choice. The flags are the caller's and the usage's together. */
export interface Explanation {
  readonly requiredFlags: number
  readonly preferredFlags: number
  readonly avoidedFlags: number
  /** One for each memory type, by index. */
  readonly verdicts: ReadonlyArray<Verdict>
  /** The candidates, best first: the order in which an allocator tries them. */
  readonly ranking: ReadonlyArray<number>
}

const usable = (
  profile: DeviceProfile.Input,
  problem: InvalidRequest | undefined
): Either.Either<DeviceProfile.DeviceProfile, InvalidProfile | InvalidRequest> =>
  problem === undefined ? DeviceProfile.make(profile) : Either.left(problem)

const nothingSuits = (error: InvalidProfile | InvalidRequest): FeatureNotPresent =>
  new FeatureNotPresent({ reason: error.message, rejections: [] })

/** Each type's cost, or why it was rejected. */
export const explain = (
  profile: DeviceProfile.Input,
  request: Selection = {}
): Either.Either<Explanation, InvalidProfile | InvalidRequest> =>
  Either.map(usable(profile, checkSelection(request)), (device) => internal.explain(device, request))

/**
 * The best memory type for a request. No type suits a malformed request or an unusable profile: the error's message
 * then names the field and its value. `explain` gives those two cases their own tags.
 *
 * @example
 * MemorySelection.findMemoryTypeIndex(Profiles.maliG720, { usage: "gpu-to-cpu" }) // Either.right(1)
 */
export const findMemoryTypeIndex = (
  profile: DeviceProfile.Input,
  request: Selection = {}
): Either.Either<number, FeatureNotPresent> =>
  Either.flatMap(Either.mapLeft(usable(profile, checkSelection(request)), nothingSuits), (device) => {
    const { ranking, verdicts } = internal.explain(device, request)
    return Either.fromNullable(ranking[0], () => internal.noType(device, verdicts))
  })

/** What the specification's own search looks for. */
export interface FirstMatch {
  readonly memoryTypeBits?: number | undefined
  readonly requiredFlags?: number | undefined
  /** Flags that the first search wants beside the required ones. The fallback drops all of them. */
  readonly optimalFlags?: number | undefined
}

const firstMatchRules = { memoryTypeBits: Field.mask, requiredFlags: Field.mask, optimalFlags: Field.mask }

/**
 * The search that the Vulkan specification shows: the first allowed type with the optimal flags, or failing that the
 * first with the required ones. It trusts the device's ordering and knows nothing of features or tile memory.
 */
export const findFirstMatch = (
  profile: DeviceProfile.Input,
  search: FirstMatch = {}
): Either.Either<number, FeatureNotPresent | InvalidProfile | InvalidRequest> =>
  Either.flatMap(usable(profile, Field.checkFields("search", search, firstMatchRules)), (device) => {
    const { memoryTypeBits = -1, optimalFlags = 0, requiredFlags = 0 } = search
    const allowed = (index: number): boolean => ((memoryTypeBits >>> index) & 1) === 1
    for (const flags of [requiredFlags | optimalFlags, requiredFlags]) {
      const found = device.memoryTypes.findIndex(
        (type, index) => allowed(index) && Flags.has(type.propertyFlags, flags)
      )
      if (found >= 0) return Either.right(found)
    }
    const verdicts = device.memoryTypes.map(({ propertyFlags }, memoryTypeIndex): Verdict => {
      const reason = allowed(memoryTypeIndex)
        ? `lacks ${format(requiredFlags & ~propertyFlags)}`
        : "is not in memoryTypeBits"
      return { _tag: "Rejected", memoryTypeIndex, propertyFlags, reason }
    })
    return Either.left(internal.noType(device, verdicts))
  })
