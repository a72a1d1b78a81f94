/** Feeds an input of any length to its reader. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { CommandError } from "../CommandError.js"
import { lackOfMemory } from "../memory.js"
import type { Stdio } from "../Stdio.js"
import { progress } from "./progress.js"
import { type Source, unreadable } from "./source.js"

/** What is wrong with an input. */
export interface Fault {
  readonly message: string
}

/** Fails with a fault, if there is one. */
export const failWith = (fault: Fault | undefined): Effect.Effect<void, Fault> =>
  fault === undefined ? Effect.void : Effect.fail(fault)

/** `feed` gets each chunk, and then `undefined`. `lines` says how far it has come. */
export const consume = (
  source: Source,
  lines: () => number,
  feed: (chunk: Uint8Array | undefined) => Effect.Effect<void, Fault>
): Effect.Effect<void, CommandError, Stdio> =>
  Effect.gen(function* () {
    const blame = Effect.mapError(unreadable(source))
    const show = yield* progress(source.size)
    yield* Stream.runForEach(source.chunks, (chunk) =>
      feed(chunk).pipe(
        Effect.andThen(() => failWith(lackOfMemory())),
        blame,
        Effect.andThen(() => show(lines(), source.position()))
      )
    )
    yield* blame(feed(undefined))
  }).pipe(Effect.scoped)
