/** The workload of `start.ts`. It knows nothing of the device that it runs on. */
import { Data, Effect } from "effect"
import { Allocator, Mapping, Resource, Statistics, Transfer } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"

class WrongBytes extends Data.TaggedError("WrongBytes")<{ readonly message: string }> {}

const KiB = 2 ** 10

const pattern = (size: number, seed: number) => new Uint8Array(size).map((_, index) => (index + seed) % 251)

const verify = (sent: Uint8Array, received: Uint8Array) =>
  Buffer.compare(sent, received) === 0
    ? Effect.succeed(sent.length)
    : new WrongBytes({ message: `${sent.length} bytes came back changed.` })

const vertices = pattern(2048 * KiB, 0)

export const workload = Effect.gen(function* () {
  const usage = BufferUsage.Vertex | BufferUsage.TransferSrc | BufferUsage.TransferDst
  const mesh = yield* Resource.createBuffer({ size: vertices.length, usage })
  const uniforms = yield* Allocator.allocate({ size: 64 * KiB, alignment: 256, usage: "cpu-to-gpu" })
  const readback = yield* Allocator.allocate({ size: 256 * KiB, usage: "gpu-to-cpu" })
  const totals = yield* Statistics.totals

  // A transfer stages what it cannot map, and mapping flushes what is not coherent.
  yield* Transfer.upload(mesh, vertices)
  let verified = yield* verify(vertices, yield* Transfer.download(mesh))
  for (const allocation of [uniforms, readback]) {
    const bytes = pattern(allocation.size, verified)
    yield* Mapping.write(allocation, bytes)
    verified += yield* verify(bytes, yield* Mapping.read(allocation))
  }

  const refusal = yield* Allocator.allocate({ size: 2 ** 44, usage: "gpu-only" }).pipe(
    Effect.as(undefined),
    Effect.catchTag("OutOfDeviceMemory", Effect.succeed)
  )
  return { allocations: { mesh: mesh.allocation, uniforms, readback }, totals, verified, refusal }
}).pipe(Effect.scoped)
