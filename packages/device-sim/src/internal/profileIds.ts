/** Finds a built-in profile by its id, and suggests the nearest to a wrong one. */
import type { DeviceProfile, InvalidRequest } from "@heapwright/core"
import { nearest } from "@heapwright/core/internal/nearest"
import * as Either from "effect/Either"
import { byId, type Id } from "../Profiles.js"
import { invalid } from "./input.js"

export const isId = (name: string): name is Id => Object.hasOwn(byId, name)

/** `others` are the words that would do beside the ids, and `reason` says what the field takes. */
export const wrongId = (
  field: string,
  name: string,
  reason: string,
  others: ReadonlyArray<string> = []
): InvalidRequest =>
  invalid(field, name, `${reason}; the nearest is "${nearest(name, [...Object.keys(byId), ...others]).words[0]}"`)

export const profileOf = (
  field: string,
  given: DeviceProfile.Input | Id
): Either.Either<DeviceProfile.Input, InvalidRequest> => {
  if (typeof given !== "string") return Either.right(given)
  return isId(given) ? Either.right(byId[given]) : Either.left(wrongId(field, given, "no built-in profile has that id"))
}
