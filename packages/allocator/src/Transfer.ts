/**
 * Moves bytes to and from any buffer or image: through a map where the memory allows it, and otherwise through
 * bounded staging memory and a device copy. Each call is done when the device is, and waits without blocking.
 * It takes effect after all work that Heapwright knows to use the same bytes, whichever way it goes.
 *
 * An upload reads its data while it runs, so leave the array alone until it ends.
 */
import type { DeviceLost } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Chunk from "effect/Chunk"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Allocation, LostError } from "./Allocation.js"
import type { AllocateError, Allocator } from "./Allocator.js"
import { bytesOf, checkRange } from "./internal/base/bytes.js"
import { attempt } from "./internal/effects/attempt.js"
import { withParts } from "./internal/service/gate.js"
import { runJobs } from "./internal/transfer/Batch.js"
import { Gatherer } from "./internal/transfer/Gatherer.js"
import { type JobOptions, prepareJob, prepareUploads } from "./internal/transfer/jobs.js"
import { prepareCopy, prepareFill, runTask } from "./internal/transfer/onDevice.js"
import { withSession } from "./internal/transfer/Session.js"
import { transferOne } from "./internal/transfer/single.js"
import type { Buffer, Image, Resource } from "./Resource.js"
import type { BufferOptions, CopyOptions, FillOptions, ImageOptions, Options } from "./shapes/transfers.js"
import type { Data } from "./View.js"

export type { Options, BufferOptions, ImageOptions, CopyOptions, FillOptions } from "./shapes/transfers.js"

/** One upload of a batch. */
export type Upload<A extends Allocation = Allocation, D extends Data = ArrayBufferView> =
  | (BufferOptions & { readonly target: Buffer<A>; readonly data: D })
  | (ImageOptions & { readonly target: Image<A>; readonly data: D })

/** How a transfer can fail. Staging memory is an allocation like any other. */
export type TransferError<A extends Allocation> = AllocateError<{ readonly mapped: true }> | DeviceLost | LostError<A>

/** Uploads the bytes of any typed array or `ArrayBuffer`. */
export function upload<A extends Allocation>(
  target: Buffer<A>,
  data: Data,
  options?: BufferOptions
): Effect.Effect<void, TransferError<A>, Allocator>
export function upload<A extends Allocation>(
  target: Image<A>,
  data: Data,
  options?: ImageOptions
): Effect.Effect<void, TransferError<A>, Allocator>
export function upload<A extends Allocation>(
  target: Resource<A>,
  data: Data,
  options?: Options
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
  return withParts("Transfer.upload", ({ carrier }) =>
    Effect.asVoid(transferOne(carrier, "upload", target, data, options))
  )
}

/** Downloads bytes. Work of your own that wrote them needs a barrier to the host, and `Release.afterFence` unless it has finished. */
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
  return withParts("Transfer.download", ({ carrier }) => transferOne(carrier, "download", source, undefined, options))
}

/**
 * Makes many uploads in one submission, or in as few as the staging memory allows. All of an array is checked before
 * any of it is written; a stream is checked and submitted chunk by chunk, and waited for once.
 */
export function uploadAll<E = never, R = never>(
  uploads:
    | ReadonlyArray<Upload<Allocation<boolean, false>, Data>>
    | Stream.Stream<Upload<Allocation<boolean, false>, Data>, E, R>
): Effect.Effect<void, TransferError<Allocation<boolean, false>> | E, Allocator | R>
export function uploadAll<E = never, R = never>(
  uploads: ReadonlyArray<Upload<Allocation, Data>> | Stream.Stream<Upload<Allocation, Data>, E, R>
): Effect.Effect<void, TransferError<Allocation> | E, Allocator | R>
export function uploadAll<E, R>(
  uploads: ReadonlyArray<Upload<Allocation, Data>> | Stream.Stream<Upload<Allocation, Data>, E, R>
): Effect.Effect<void, Error | E, Allocator | R> {
  return withParts("Transfer.uploadAll", ({ carrier }) =>
    withSession(carrier, "upload", (session): Effect.Effect<void, Error | E, R> => {
      const send = (batch: unknown): Effect.Effect<void, Error> =>
        Effect.asVoid(runJobs(session, "upload", () => prepareUploads(carrier.staging, batch)))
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
  bytes: Stream.Stream<Data, E, R>,
  options?: BufferOptions
): Effect.Effect<number, TransferError<A> | E, Allocator | R>
export function uploadBytes<E, R>(
  target: Buffer,
  bytes: Stream.Stream<Data, E, R>,
  options: BufferOptions = {}
): Effect.Effect<number, Error | E, Allocator | R> {
  return withParts("Transfer.uploadBytes", ({ carrier }) =>
    withSession(carrier, "upload", (session) =>
      Effect.gen(function* () {
        yield* attempt(() => (isStream(bytes) ? undefined : Field.invalid("bytes", bytes, "it must be a Stream")))
        yield* runJobs(session, "upload", () =>
          prepareJob(carrier.staging, "upload", target, new Uint8Array(0), options)
        )
        const { offset = 0, staged } = options
        let sent = 0
        const gatherer = new Gatherer((data) =>
          Effect.map(
            runJobs(session, "upload", () =>
              prepareJob(carrier.staging, "upload", target, data, { offset: offset + sent, staged })
            ),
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

/** Copies bytes from one buffer to another, or within one, on the device. The two ranges must not overlap. */
export function copy<A extends Allocation, B extends Allocation>(
  source: Buffer<A>,
  target: Buffer<B>,
  options?: CopyOptions
): Effect.Effect<void, TransferError<A | B>, Allocator>
export function copy(
  source: unknown,
  target: unknown,
  options: CopyOptions = {}
): Effect.Effect<void, Error, Allocator> {
  return withParts("Transfer.copy", ({ carrier, resources }) =>
    runTask(carrier, "copy", () => prepareCopy(resources, source, target, options))
  )
}

/** Fills a buffer with one 32-bit word, on the device. */
export function fill<A extends Allocation>(
  target: Buffer<A>,
  value: number,
  options?: FillOptions
): Effect.Effect<void, TransferError<A>, Allocator>
export function fill(target: unknown, value: number, options: FillOptions = {}): Effect.Effect<void, Error, Allocator> {
  return withParts("Transfer.fill", ({ carrier, resources }) =>
    runTask(carrier, "fill", () => prepareFill(resources, target, value, options))
  )
}
