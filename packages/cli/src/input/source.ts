/** A file, a pipe or standard input, read once from its start. */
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
  /** A chunk is valid only until the next is read. */
  readonly chunks: Stream.Stream<Uint8Array, CommandError>
}

const chunkSize = 64 * 1024
const open = promisify(Fs.open)
const read = promisify(Fs.read)

/** Whether a path means standard input. `/dev/stdin` cannot be opened where that is a socket. */
export const isStdin = (path: string): boolean => path === "-" || path === "/dev/stdin"

/** Asks for a chunk only when the last has been used, so a fast writer cannot fill the memory. */
const pull = (name: string, next: () => Promise<Uint8Array | undefined>): Stream.Stream<Uint8Array, CommandError> =>
  Effect.tryPromise({ try: next, catch: (cause) => Option.some(systemError(`read ${name}`)(cause)) }).pipe(
    Effect.flatMap((chunk) => (chunk === undefined ? Effect.fail(Option.none()) : Effect.succeed(chunk))),
    Stream.repeatEffectOption
  )

const openStdin: Effect.Effect<Source, CommandError, Stdio | Scope.Scope> = Effect.gen(function* () {
  const { stdin, stdinIsTerminal } = yield* Stdio
  if (stdinIsTerminal) return yield* refusal("Standard input is a terminal. Pipe the file in, or give its name.")
  const readable = yield* Effect.acquireRelease(Effect.sync(stdin), (stream) => Effect.sync(() => stream.destroy()))
  const iterator: AsyncIterator<Uint8Array, undefined> = readable[Symbol.asyncIterator]()
  const name = "standard input"
  return { name, title: name, size: undefined, chunks: pull(name, async () => (await iterator.next()).value) }
})

/** It never reads ahead: a read that waits on an idle pipe would keep the process from ending. */
const openFile = (path: string): Effect.Effect<Source, CommandError, Scope.Scope> =>
  Effect.gen(function* () {
    const name = quote(path)
    const descriptor = yield* Effect.tryPromise({ try: () => open(path, "r"), catch: systemError(`read ${name}`) })
    yield* Effect.addFinalizer(() => Effect.sync(() => Fs.closeSync(descriptor)))
    const stats = Fs.fstatSync(descriptor)
    if (stats.isDirectory()) return yield* refusal(`Cannot read ${name}: it is a folder.`)
    const buffer = Buffer.alloc(chunkSize)
    const chunks = pull(name, async () => {
      const { bytesRead } = await read(descriptor, buffer, 0, chunkSize, null)
      return bytesRead === 0 ? undefined : buffer.subarray(0, bytesRead)
    })
    const size = stats.isFile() ? stats.size : undefined
    return { name, title: Path.basename(path), size, chunks }
  })

/** Opens a path, or standard input for `-`. */
export const openSource = (path: string): Effect.Effect<Source, CommandError, Stdio | Scope.Scope> =>
  isStdin(path) ? openStdin : openFile(path)

/** Says in which input a reader found a fault. */
export const unreadable =
  ({ name }: Source) =>
  ({ message }: { readonly message: string }): CommandError =>
    refusal(`Cannot use ${name}. ${message}`)

/** What to say of an input whose bytes were not UTF-8. */
export const guessedEncoding = ({ name }: Source): string =>
  `Some of ${name} is not UTF-8. It was read as Windows-1252, so names may be misspelt.`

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
