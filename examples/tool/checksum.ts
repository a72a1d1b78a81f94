/** Sends a file through device memory. The file and the buffer share one scope, so both are released on any exit. */
import { Data, Effect, Stream } from "effect"
import { Resource, Transfer } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { createHash } from "node:crypto"
import { open } from "node:fs/promises"

export class FileError extends Data.TaggedError("FileError")<{ readonly message: string }> {}

const fileError = (cause: unknown) => new FileError({ message: cause instanceof Error ? cause.message : String(cause) })

const openFile = (path: string) =>
  Effect.acquireRelease(Effect.tryPromise({ try: () => open(path), catch: fileError }), (file) =>
    Effect.promise(() => file.close())
  )

/** The SHA-256 of the file's bytes, as the device gives them back. */
export const checksum = (path: string) =>
  Effect.gen(function* () {
    const file = yield* openFile(path)
    const { size } = yield* Effect.tryPromise({ try: () => file.stat(), catch: fileError })
    const hash = createHash("sha256")
    if (size > 0) {
      const usage = BufferUsage.TransferSrc | BufferUsage.TransferDst
      const buffer = yield* Resource.createBuffer({ name: path, size, usage })
      const chunks = file.createReadStream({ autoClose: false })
      yield* Transfer.uploadBytes(buffer, Stream.fromAsyncIterable<Uint8Array, FileError>(chunks, fileError))
      hash.update(yield* Transfer.download(buffer))
    }
    return hash.digest("hex")
  }).pipe(Effect.scoped)
