/** Says on a terminal how much of a long input has been read. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { showCount } from "../numbers.js"
import { Stdio } from "../Stdio.js"

/** In milliseconds. */
const firstAfter = 1000
const interval = 200

const clearLine = "\r\x1b[K"

/**
 * Gives a function to call after each chunk. It rewrites one line of standard error, which is erased when the scope
 * closes. A pipe or a log gets nothing, so what it holds does not depend on the machine's speed.
 */
export const progress = (
  size: number | undefined
): Effect.Effect<(lines: number, bytes: number) => Effect.Effect<void>, never, Stdio | Scope.Scope> =>
  Effect.gen(function* () {
    const { isTerminal, write } = (yield* Stdio).stderr
    if (!isTerminal) return () => Effect.void
    let due = (yield* Clock.currentTimeMillis) + firstAfter
    let shown = false
    yield* Effect.addFinalizer(() => (shown ? Effect.ignore(write(clearLine)) : Effect.void))
    return (lines: number, bytes: number) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) => {
        if (now < due) return Effect.void
        due = now + interval
        shown = true
        const share = size ? ` (${Math.min(100, Math.floor((100 * bytes) / size))}%)` : ""
        return Effect.ignore(write(`${clearLine}Read ${showCount(lines)} lines${share}`))
      })
  })
