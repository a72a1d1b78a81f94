/** A file, a pipe or standard input, read once from its start and unpacked if it is gzip. */
import { cutNotice, startsCapture } from "@heapwright/core/internal/capture/Importer"
import { binaryAdvice } from "@heapwright/core/internal/capture/Records"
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
import { gunzip, isGzip } from "./gunzip.js"

/** An open input. */
export interface Source {
  /** What messages call it. */
  readonly name: string
  /** What a page calls it. It has no folders, since pages are passed around. */
  readonly title: string
  /** In bytes, as it is stored. A pipe has none. */
  readonly size: number | undefined
  /** How many of the stored bytes have been read. */
  readonly position: () => number
  /** Whether it is the JSON of `gfxrecon-convert`. */
  readonly isCapture: boolean
  /** After the last chunk: whether it was an archive that stops early. */
  readonly isCut: () => boolean
  /** Unpacked. A chunk is valid only until the next is read. */
  readonly chunks: Stream.Stream<Uint8Array, CommandError>
}

/** An input as it is stored. Nothing is read before it is asked for, so a fast writer cannot fill the memory. */
interface Stored extends Pick<Source, "name" | "title" | "size"> {
  readonly chunks: AsyncIterable<Uint8Array>
}

const chunkSize = 64 * 1024
const open = promisify(Fs.open)
const read = promisify(Fs.read)

/** Whether a path means standard input. `/dev/stdin` cannot be opened where that is a socket. */
export const isStdin = (path: string): boolean => path === "-" || path === "/dev/stdin"

const openStdin: Effect.Effect<Stored, CommandError, Stdio | Scope.Scope> = Effect.gen(function* () {
  const { stdin, stdinIsTerminal } = yield* Stdio
  if (stdinIsTerminal) return yield* refusal("Standard input is a terminal. Pipe the file in, or give its name.")
  const chunks = yield* Effect.acquireRelease(Effect.sync(stdin), (stream) => Effect.sync(() => stream.destroy()))
  return { name: "standard input", title: "standard input", size: undefined, chunks }
})

/** It never reads ahead: a read that waits on an idle pipe would keep the process from ending. */
async function* readFile(descriptor: number): AsyncGenerator<Uint8Array> {
  const buffer = Buffer.alloc(chunkSize)
  for (;;) {
    const { bytesRead } = await read(descriptor, buffer, 0, chunkSize, null)
    if (bytesRead === 0) return
    yield buffer.subarray(0, bytesRead)
  }
}

const openFile = (path: string): Effect.Effect<Stored, CommandError, Scope.Scope> =>
  Effect.gen(function* () {
    const name = quote(path)
    const descriptor = yield* Effect.tryPromise({ try: () => open(path, "r"), catch: systemError(`read ${name}`) })
    yield* Effect.addFinalizer(() => Effect.sync(() => Fs.closeSync(descriptor)))
    const stats = Fs.fstatSync(descriptor)
    if (stats.isDirectory()) return yield* refusal(`Cannot read ${name}: it is a folder.`)
    return {
      name,
      title: Path.basename(path),
      size: stats.isFile() ? stats.size : undefined,
      chunks: readFile(descriptor)
    }
  })

/** The first bytes, as many as `suffices` needs, and all the chunks with those still in front. */
const peek = async (
  chunks: AsyncIterable<Uint8Array>,
  suffices: (start: Buffer) => boolean
): Promise<readonly [start: Buffer, chunks: AsyncGenerator<Uint8Array>]> => {
  const iterator = chunks[Symbol.asyncIterator]()
  let start = Buffer.alloc(0)
  while (!suffices(start)) {
    const next = await iterator.next()
    if (next.done === true) break
    start = Buffer.concat([start, next.value])
  }
  async function* all(): AsyncGenerator<Uint8Array> {
    yield start
    yield* { [Symbol.asyncIterator]: () => iterator }
  }
  return [start, all()]
}

/** Dropping the zeros and the mark of any encoding leaves its ASCII. */
const sketch = (start: Buffer): string => start.toString("latin1", 0, chunkSize).replace(/[^\t-~]/g, "")

/** It stops at the first key or at a line that is not JSON, since a pipe may have no more for a long time. */
const showsKind = (start: Buffer): boolean =>
  start.length >= chunkSize || /"\s*:|^(?!\[gfxrecon\])\s*[^\s[{].{3}/s.test(sketch(start))

const unpack = async ({ chunks, ...stored }: Stored): Promise<readonly [Source, start: Buffer]> => {
  const state = { position: 0, cut: false }
  async function* counted(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      state.position += chunk.length
      yield chunk
    }
  }
  const [magic, raw] = await peek(counted(), ({ length }) => length >= 2)
  const [start, unpacked] = await peek(isGzip(magic) ? gunzip(raw, () => (state.cut = true)) : raw, showsKind)
  const failed = (cause: unknown): Option.Option<CommandError> => Option.some(systemError(`read ${stored.name}`)(cause))
  const pull = Effect.flatMap(Effect.tryPromise({ try: () => unpacked.next(), catch: failed }), (next) =>
    next.done === true ? Effect.fail(Option.none()) : Effect.succeed(next.value)
  )
  const source: Source = {
    ...stored,
    position: () => state.position,
    isCapture: startsCapture(sketch(start)),
    isCut: () => state.cut,
    chunks: Stream.repeatEffectOption(pull)
  }
  return [source, start]
}

const forShell = (path: string): string => (/^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`)

/** Opens a path, or standard input for `-`, and reads enough to tell what it is. */
export const openSource = (path: string): Effect.Effect<Source, CommandError, Stdio | Scope.Scope> =>
  Effect.gen(function* () {
    const stored = yield* isStdin(path) ? openStdin : openFile(path)
    const [source, start] = yield* Effect.tryPromise({
      try: () => unpack(stored),
      catch: systemError(`read ${stored.name}`)
    })
    if (start.toString("latin1", 0, 4) !== "GFXR") return source
    const file = isStdin(path) ? "capture.gfxr" : forShell(path.replace(/\.gz$/, ""))
    return yield* unreadable(source)({ message: binaryAdvice(file) })
  })

/** Says in which input a reader found a fault. */
export const unreadable =
  ({ name }: Source) =>
  ({ message }: { readonly message: string }): CommandError =>
    refusal(`Cannot use ${name}. ${message}`)

/** What a reader found amiss in an input that it could still use. */
export interface Flaws {
  /** Some bytes were not UTF-8. */
  readonly guessed: boolean
  readonly cutLine?: number | undefined
}

/** What to say of them, after the last chunk. */
export const warningsOf = ({ isCut, name }: Source, { cutLine, guessed }: Flaws): Array<string> => [
  ...(guessed ? [`Some of ${name} is not UTF-8. It was read as Windows-1252, so names may be misspelt.`] : []),
  ...(cutLine !== undefined || isCut() ? [`Warning: ${cutNotice(name, cutLine)}`] : [])
]

/** All the bytes of a report or a dump. It stops at their size limit, so an endless input is refused. */
export const readWhole = (source: Source): Effect.Effect<Buffer, CommandError> =>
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
    if (source.isCut()) return yield* unreadable(source)({ message: "Its gzip data is cut off. Use the whole file." })
    return Buffer.concat(chunks)
  })

/** A message about an input, for a page: without the input's folders. */
export const titled =
  ({ name, title }: Source) =>
  (message: string): string =>
    message.replace(name, () => quote(title))
