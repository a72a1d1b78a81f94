/** The readers give up by throwing an `InvalidReport`, and each entry point turns that into a `Left`. */
import * as Either from "effect/Either"
import { InvalidReport } from "../../Errors.js"

/** Abandons the file. */
export const refuse: (problem: InvalidReport["problem"], reason: string, line?: number) => never = (
  problem,
  reason,
  line
) => {
  throw new InvalidReport(line === undefined ? { problem, reason } : { problem, reason, line })
}

/** Runs a reader. Anything thrown but a refusal is a bug, and is not hidden. */
export const attempt = <A>(read: () => A): Either.Either<A, InvalidReport> => {
  try {
    return Either.right(read())
  } catch (error) {
    if (error instanceof InvalidReport) return Either.left(error)
    throw error
  }
}

/** How to get a file that describes memory. It ends each refusal that a better file would cure. */
export const advice = "Run `vulkaninfo > vulkaninfo.txt`, with no options, and use the whole of that file."
