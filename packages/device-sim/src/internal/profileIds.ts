/** Finds a built-in profile by its id, and suggests the nearest to a wrong one. */
import type { DeviceProfile, InvalidRequest } from "@heapwright/core"
import * as Either from "effect/Either"
import { byId, type Id } from "../Profiles.js"
import { invalid } from "./input.js"

const bare = (word: string): string => word.toLowerCase().replace(/[^a-z0-9]/g, "")

/** The edits that turn the word into some part of the candidate, and a little for each letter that is left over. */
const distance = (word: string, candidate: string): number => {
  let row: Array<number> = Array.from({ length: candidate.length + 1 }, () => 0)
  for (const letter of word) {
    const next = [row[0]! + 1]
    for (const [at, other] of [...candidate].entries()) {
      next.push(Math.min(row[at]! + (letter === other ? 0 : 1), row[at + 1]! + 1, next[at]! + 1))
    }
    row = next
  }
  return Math.min(...row) + Math.abs(candidate.length - word.length) / 100
}

export const isId = (name: string): name is Id => Object.hasOwn(byId, name)

/** `others` are the words that would do beside the ids, and `reason` says what the field takes. */
export const wrongId = (
  field: string,
  name: string,
  reason: string,
  others: ReadonlyArray<string> = []
): InvalidRequest => {
  const word = bare(name.slice(0, 64))
  const distances = [...Object.keys(byId), ...others].map((id) => [id, distance(word, bare(id))] as const)
  const [nearest] = distances.reduce((best, next) => (next[1] < best[1] ? next : best))
  return invalid(field, name, `${reason}; the nearest is "${nearest}"`)
}

export const profileOf = (
  field: string,
  given: DeviceProfile.Input | Id
): Either.Either<DeviceProfile.Input, InvalidRequest> => {
  if (typeof given !== "string") return Either.right(given)
  return isId(given) ? Either.right(byId[given]) : Either.left(wrongId(field, given, "no built-in profile has that id"))
}
