/** Streams a capture through the library's importer. */
import type { Importer } from "@heapwright/core/internal/capture/Importer"
import { attempt } from "@heapwright/core/internal/report/refusal"
import * as Effect from "effect/Effect"
import type { CommandError } from "../CommandError.js"
import type { Stdio } from "../Stdio.js"
import { consume, type Fault } from "./consume.js"
import { type Source, warningsOf } from "./source.js"

/** Hands `use` what the importer gives, and then gives the warnings. */
export const readCapture = <A>(
  source: Source,
  importer: Importer<A>,
  use: (results: ReadonlyArray<A>) => Effect.Effect<void, Fault> = () => Effect.void
): Effect.Effect<Array<string>, CommandError, Stdio> =>
  consume(
    source,
    () => importer.program.line,
    (chunk) =>
      Effect.flatMap(
        attempt(() => (chunk === undefined ? importer.end() : importer.push(chunk))),
        use
      )
  ).pipe(Effect.map(() => warningsOf(source, importer)))
