/**
 * Makes a trace of any Vulkan program's run, from a capture of GFXReconstruct as `gfxrecon-convert` writes it: JSON
 * Lines or one array, in any version's layout.
 */
import * as Either from "effect/Either"
import { InvalidReport } from "./Errors.js"
import { cutNotice, Importer } from "./internal/capture/Importer.js"
import { toOperation } from "./internal/capture/operations.js"
import { attempt, refuse } from "./internal/report/refusal.js"
import { show } from "./internal/show.js"
import type { Operation } from "./Trace.js"

/** What is known once a capture has been read. */
export interface End {
  /** The last operations. */
  readonly operations: ReadonlyArray<Operation>
  /** The application's name for itself. */
  readonly name: string | undefined
  /** The most device memory that the program's own allocator held at once. */
  readonly peakReservedBytes: number
  /** What was assumed or left out, and whether the capture is cut off. */
  readonly notices: ReadonlyArray<string>
}

/**
 * Reads one capture, in memory that depends on what is live and not on the length. Each bound buffer or image is an
 * `allocate` and a `free` whose id is its handle, and each present is a `frame`. They suit any device, under the header
 * `{ heapwrightTrace: 1 }`. After a failure or the end, every call fails.
 */
export interface Reader {
  /**
   * Takes the next bytes or text, cut anywhere, and gives the next operations. They lag behind, since a later call may
   * name or map a resource. The chunk is not kept.
   */
  readonly read: (chunk: Uint8Array | string) => Either.Either<ReadonlyArray<Operation>, InvalidReport>
  /** Call it after the last chunk. */
  readonly end: () => Either.Either<End, InvalidReport>
}

/**
 * A new reader.
 *
 * @example
 * const reader = Capture.reader()
 * for await (const chunk of createReadStream("game.jsonl")) use(Either.getOrThrow(reader.read(chunk)))
 * use(Either.getOrThrow(reader.end()).operations)
 */
export const reader = (): Reader => {
  const importer = new Importer(toOperation)
  let failure: InvalidReport | undefined
  const step = <A>(run: () => A): Either.Either<A, InvalidReport> =>
    failure === undefined ? Either.mapLeft(attempt(run), (error) => (failure = error)) : Either.left(failure)
  return {
    read: (chunk) =>
      step(() => {
        if (typeof chunk === "string") return importer.push(chunk)
        return ArrayBuffer.isView(chunk)
          ? importer.push(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength))
          : refuse("unrecognised", `Expected bytes or text, but got ${show(chunk)}.`)
      }),
    end: () =>
      step(() => {
        const operations = importer.end()
        const { cutLine, guessed, program } = importer
        failure = new InvalidReport({ problem: "unusable", reason: "The capture has been read. Make a new reader." })
        const notices = [
          ...importer.assumptions(),
          ...(guessed ? ["Some of it is not UTF-8. It was read as Windows-1252, so names may be misspelt."] : []),
          ...(cutLine === undefined ? [] : [cutNotice("The capture", cutLine)])
        ]
        return { operations, name: program.name, peakReservedBytes: program.peakReservedBytes, notices }
      })
  }
}
