/**
 * Moves bytes to and from any buffer or image: through a map where the memory allows it, and otherwise through
 * bounded staging memory and a device copy. Each call is done when the device is, and waits without blocking.
 *
 * An upload reads its data while it runs, so leave the array alone until it ends.
 */
import type { DeviceLost, Format } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Allocation, LostError } from "./Allocation.js"
import { type AllocateError, Allocator } from "./Allocator.js"
import type { ImageLayout } from "./Device.js"
import { attempt, withEngine } from "./internal/attempt.js"
import { bytesOf, checkRange } from "./internal/bytes.js"
import { Gatherer } from "./internal/transfer/Gatherer.js"
import { type JobOptions, prepareJob, prepareUploads } from "./internal/transfer/jobs.js"
import { withSession } from "./internal/transfer/Session.js"
import { transferOne } from "./internal/transfer/single.js"
import type { Buffer, Image, Resource } from "./Resource.js"

/** What every transfer can be told. */
export interface Options {
  /** Copy on the device even where the memory could be mapped. */
  readonly staged?: boolean | undefined
}

/** Where in a buffer. */
export interface BufferOptions extends Options {
  readonly offset?: number | undefined
}

/** Where in an image: by default, all of it. The bytes are tightly packed, level by level and then layer by layer. */
export interface ImageOptions extends Options {
  /** Default: every level. */
  readonly mipLevel?: number | undefined
  /** Default: every layer. */
  readonly arrayLayer?: number | undefined
  /** With `arrayLayer`, default 1. */
  readonly layerCount?: number | undefined
  /** A box within one level, in texels. */
  readonly x?: number | undefined
  readonly y?: number | undefined
  readonly z?: number | undefined
  readonly width?: number | undefined
  readonly height?: number | undefined
  readonly depth?: number | undefined
  /** Needed for a format with both depth and stencil. */
  readonly aspect?: Format.Aspect | undefined
  /**
   * The layout to leave the image in. Default: the one that it had. A new image is left `"shader-read-only"` if it is
   * optimal and sampled, and otherwise `"general"`.
   */
  readonly layout?: Exclude<ImageLayout, "undefined" | "preinitialized"> | undefined
}

/** One upload of a batch. */
export type Upload<A extends Allocation = Allocation> =
  | (BufferOptions & { readonly target: Buffer<A>; readonly data: ArrayBufferView })
  | (ImageOptions & { readonly target: Image<A>; readonly data: ArrayBufferView })

/** How a transfer can fail. Staging memory is an allocation like any other. */
export type TransferError<A extends Allocation> = AllocateError<{ readonly mapped: true }> | DeviceLost | LostError<A>

/** Uploads the bytes of any typed array. */
export function upload<A extends Allocation>(
  target: Buffer<A>,
  data: ArrayBufferView,
  options?: BufferOptions
): Effect.Effect<void, TransferError<A>, Allocator>
export function upload<A extends Allocation>(
  target: Image<A>,
  data: ArrayBufferView,
  options?: ImageOptions
): Effect.Effect<void, TransferError<A>, Allocator>
export function upload<A extends Allocation>(
  target: Resource<A>,
  data: ArrayBufferView,
  options?: Options
): Effect.Effect<void, TransferError<A>, Allocator>
export function upload(
  target: unknown,
  data: unknown,
  options: JobOptions = {}
): Effect.Effect<void, Error, Allocator> {
  return withEngine(Allocator, (engine) => Effect.asVoid(transferOne(engine, "upload", target, data, options)))
}

/** Downloads bytes. Work of your own that wrote them must have finished, with a barrier to the host. */
export function download<A extends Allocation>(
  source: Buffer<A>,
  options?: BufferOptions & { readonly size?: number | undefined }
): Effect.Effect<Uint8Array<ArrayBuffer>, TransferError<A>, Allocator>
export function download<A extends Allocation>(
  source: Image<A>,
  options?: ImageOptions
): Effect.Effect<Uint8Array<ArrayBuffer>, TransferError<A>, Allocator>
export function download<A extends Allocation>(
  source: Resource<A>,
  options?: Options
): Effect.Effect<Uint8Array<ArrayBuffer>, TransferError<A>, Allocator>
export function download(source: unknown, options: JobOptions = {}): Effect.Effect<Uint8Array, Error, Allocator> {
  return withEngine(Allocator, (engine) => transferOne(engine, "download", source, undefined, options))
}

/**
 * Makes many uploads in one submission, or in as few as the staging memory allows. All of an array is checked before
 * any of it is written; a stream is checked and submitted chunk by chunk, and waited for once.
 */
export function uploadAll<E = never, R = never>(
  uploads: ReadonlyArray<Upload<Allocation<boolean, false>>> | Stream.Stream<Upload<Allocation<boolean, false>>, E, R>
): Effect.Effect<void, TransferError<Allocation<boolean, false>> | E, Allocator | R>
export function uploadAll<E = never, R = never>(
  uploads: ReadonlyArray<Upload> | Stream.Stream<Upload, E, R>
): Effect.Effect<void, TransferError<Allocation> | E, Allocator | R>
export function uploadAll<E, R>(
  uploads: ReadonlyArray<Upload> | Stream.Stream<Upload, E, R>
): Effect.Effect<void, Error | E, Allocator | R> {
  return withEngine(Allocator, (engine) =>
    withSession(engine, "upload", (session): Effect.Effect<void, Error | E, R> => {
      const send = (batch: unknown): Effect.Effect<void, Error> =>
        Effect.asVoid(session.run(() => prepareUploads(engine, batch)))
      return isStream(uploads)
        ? Stream.runForEachChunk(uploads, (chunk) => send(Chunk.toReadonlyArray(chunk)))
        : send(uploads)
    })
  )
}

const isStream = <A, E, R>(value: ReadonlyArray<A> | Stream.Stream<A, E, R>): value is Stream.Stream<A, E, R> =>
  Field.isObject(value) && Stream.StreamTypeId in value

/**
 * Fills a buffer from a stream of bytes, such as a file, and gives the number written. If the stream fails or runs
 * past the buffer's end, some of what came before may already have been written.
 */
export function uploadBytes<A extends Allocation, E, R>(
  target: Buffer<A>,
  bytes: Stream.Stream<ArrayBufferView, E, R>,
  options?: BufferOptions
): Effect.Effect<number, TransferError<A> | E, Allocator | R>
export function uploadBytes<E, R>(
  target: Buffer,
  bytes: Stream.Stream<ArrayBufferView, E, R>,
  options: BufferOptions = {}
): Effect.Effect<number, Error | E, Allocator | R> {
  return withEngine(Allocator, (engine) =>
    withSession(engine, "upload", (session) =>
      Effect.gen(function* () {
        yield* attempt(() => (isStream(bytes) ? undefined : Field.invalid("bytes", bytes, "it must be a Stream")))
        yield* session.run(() => prepareJob(engine, "upload", target, new Uint8Array(0), options))
        const { offset = 0, staged } = options
        let sent = 0
        const gatherer = new Gatherer((data) =>
          Effect.map(
            session.run(() => prepareJob(engine, "upload", target, data, { offset: offset + sent, staged })),
            () => void (sent += data.length)
          )
        )
        let seen = 0
        yield* Stream.runForEach(bytes, (piece): Effect.Effect<void, Error> => {
          const data = bytesOf("bytes", piece)
          if (data instanceof Error) return Effect.fail(data)
          const overflow = checkRange(offset, (seen += data.length), target.info.size, "bytes.length")
          return overflow === undefined ? gatherer.add(data) : Effect.fail(overflow)
        })
        yield* gatherer.flush
        return sent
      })
    )
  )
}
