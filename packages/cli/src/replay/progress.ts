/** Says on standard error how far a long replay has come. */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { showCount } from "../numbers.js"
import { Stdio } from "../Stdio.js"

/** In milliseconds. A terminal has one line that is rewritten; a log gets a new line now and then. */
const terminal = { first: 1000, interval: 200 }
const log = { first: 5000, interval: 5000 }

const clearLine = "\r\x1b[K"

/** Gives a function to call after each chunk. A terminal's line is erased when the scope closes. */
export const progress = (
  size: number | undefined
): Effect.Effect<(lines: number, bytes: number) => Effect.Effect<void>, never, Stdio | Scope.Scope> =>
  Effect.gen(function* () {
    const { isTerminal, write } = (yield* Stdio).stderr
    const { first, interval } = isTerminal ? terminal : log
    let due = (yield* Clock.currentTimeMillis) + first
    let shown = false
    yield* Effect.addFinalizer(() => (shown && isTerminal ? Effect.ignore(write(clearLine)) : Effect.void))
    return (lines, bytes) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) => {
        if (now < due) return Effect.void
        due = now + interval
        shown = true
        const share = size ? ` (${Math.min(100, Math.floor((100 * bytes) / size))}%)` : ""
        const text = `Replayed ${showCount(lines)} lines${share}`
        return Effect.ignore(write(isTerminal ? clearLine + text : `${text}\n`))
      })
  })
