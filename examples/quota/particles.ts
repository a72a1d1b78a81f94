/** A subsystem. It knows nothing of quotas or mocks. */
import { Effect } from "effect"
import { type Allocation, Mapping, Resource } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"

/** Sets an emitter's position, which follows a header of 16 bytes. */
export const place = (emitter: Allocation.Allocation, x: number, y: number) =>
  Mapping.write(emitter, new Float32Array([x, y]), 16)

const emitter = (index: number) =>
  Resource.createBuffer({ name: "emitter", size: 1 << 20, usage: BufferUsage.Vertex }, { usage: "cpu-to-gpu" }).pipe(
    Effect.tap(({ allocation }) => place(allocation, index, 0))
  )

/** Makes as many of the emitters as there is memory for, and says how many. */
export const explode = (wanted: number) =>
  Effect.gen(function* () {
    for (let count = 0; count < wanted; count++) {
      const made = yield* Effect.catchTag(emitter(count), "OutOfDeviceMemory", () => Effect.succeed(undefined))
      if (made === undefined) return count
    }
    return wanted
  })
