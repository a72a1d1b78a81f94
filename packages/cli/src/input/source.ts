/** A file, a pipe or standard input, read once from its start. */
import * as NodeStream from "@effect/platform-node/NodeStream"
import { maxSize } from "@heapwright/core/internal/report/text"
import { quote, showBytes } from "@heapwright/core/internal/show"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { promisify } from "node:util"
import { type CommandError, refusal, systemError } from "../CommandError.js"
import { Stdio } from "../Stdio.js"

/** An open input. */
export interface Source {
  /** What messages call it. */
  readonly name: string
  /** What a page calls it. It has no folders, since pages are passed around. */
  readonly title: string
  /** In bytes. A pipe has none. */
  readonly size: number | undefined
  readonly chunks: Stream.Stream<Uint8Array, CommandError>
}

const chunkSize = 64 * 1024
const open = promisify(Fs.open)
const read = promisify(Fs.read)

/** Whether a path means standard input. `/dev/stdin` cannot be opened where that is a socket. */
export const isStdin = (path: string): boolean => path === "-" || path === "/dev/stdin"

const openStdin: Effect.Effect<Source, CommandError, Stdio> = Effect.flatMap(Stdio, ({ stdin, stdinIsTerminal }) =>
  stdinIsTerminal
    ? refusal("Standard input is a terminal. Pipe the file in, or give its name.")
    : Effect.succeed({
        name: "standard input",
        title: "standard input",
        size: undefined,
        chunks: NodeStream.fromReadable<CommandError>(stdin, systemError("read standard input"))
      })
)

/** It never reads ahead: a read that waits on an idle pipe would keep the process from ending. */
const openFile = (path: string): Effect.Effect<Source, CommandError, Scope.Scope> =>
  Effect.gen(function* () {
    const name = quote(path)
    const failed = systemError(`read ${name}`)
    const descriptor = yield* Effect.tryPromise({ try: () => open(path, "r"), catch: failed })
    yield* Effect.addFinalizer(() => Effect.sync(() => Fs.closeSync(descriptor)))
    const stats = Fs.fstatSync(descriptor)
    if (stats.isDirectory()) return yield* refusal(`Cannot read ${name}: it is a folder.`)
    const next = Effect.tryPromise({
      try: () => read(descriptor, Buffer.allocUnsafe(chunkSize), 0, chunkSize, null),
      catch: (cause) => Option.some(failed(cause))
    }).pipe(
      Effect.flatMap(({ buffer, bytesRead }) =>
        bytesRead === 0 ? Effect.fail(Option.none()) : Effect.succeed(buffer.subarray(0, bytesRead))
      )
    )
    const size = stats.isFile() ? stats.size : undefined
    return { name, title: Path.basename(path), size, chunks: Stream.repeatEffectOption(next) }
  })

/** Opens a path, or standard input for `-`. */
export const openSource = (path: string): Effect.Effect<Source, CommandError, Stdio | Scope.Scope> =>
  isStdin(path) ? openStdin : openFile(path)

/** Says in which input a reader found a fault. */
export const unreadable =
  ({ name }: Source) =>
  ({ message }: { readonly message: string }): CommandError =>
    refusal(`Cannot use ${name}. ${message}`)

/** All the bytes of a report or a dump. It stops at their size limit, so an endless input is refused. */
export const readWhole = (source: Source): Effect.Effect<Uint8Array, CommandError> =>
  Effect.gen(function* () {
    const tooLarge = unreadable(source)({ message: `It is larger than the limit of ${showBytes(maxSize)}.` })
    if ((source.size ?? 0) > maxSize) return yield* tooLarge
    const chunks: Array<Uint8Array> = []
    let size = 0
    yield* Stream.runForEach(source.chunks, (chunk) => {
      chunks.push(Buffer.from(chunk))
      size += chunk.length
      return size > maxSize ? tooLarge : Effect.void
    })
    return Buffer.concat(chunks)
  })
