/**
 * The pool of `WebGpuPool`, for programs without Effect. This module loads nothing of it. Failures are thrown.
 *
 * @example
 * const pool = PlainPool.make(device, { usage: GPUBufferUsage.STORAGE })
 * const slice = pool.allocate(1024)
 */
import { compact, makeRooms } from "@heapwright/allocator/internal/slices/compaction"
import { Problem } from "@heapwright/allocator/internal/slices/problems"
import type {
  BufferInfo,
  Move,
  PoolOptions,
  Slice,
  SliceOptions,
  Statistics
} from "@heapwright/allocator/shapes/slices"
import type { GpuBuffer, GpuDevice } from "./shapes/gpu.js"
import { GpuSlices } from "./internal/GpuSlices.js"
import { readBack } from "./internal/readback.js"
import { checkArguments } from "./internal/rules.js"

export type {
  BufferInfo,
  Move,
  PoolOptions as Options,
  Slice,
  SliceOptions,
  Statistics
} from "@heapwright/allocator/shapes/slices"

/** What a pool throws. The tag is that of the error which `WebGpuPool` would fail with. */
export interface Failure extends Error {
  readonly _tag: "InvalidRequest" | "InvalidHandle" | "OutOfDeviceMemory" | "DeviceLost"
}

/** Whether a pool threw it. */
export const isFailure = (thrown: unknown): thrown is Failure => thrown instanceof Problem

/** A pool on a `GPUDevice`. `B` is `GPUBuffer`. */
export interface PlainPool<B> {
  /** A slice that is yours to free. The device refuses memory late, so `verify` before you rely on a new one. */
  allocate(size: number, options?: SliceOptions<B>): Slice<B>
  /** Its bytes are reused after the next `submitted`. A second free is harmless. */
  free(slice: Slice<B>): void
  /** Says that all work encoded so far is on the queue. */
  submitted(): void
  /** Waits for the device's word on new buffers, and rejects if one was refused. Its slices have then ended. */
  verify(): Promise<void>
  /** Copies bytes into a slice, at an offset from its start. */
  write(slice: Slice<B>, data: ArrayBufferView | ArrayBufferLike, offset?: number): void
  /** The bytes of each slice, gathered into one readback. */
  read(slices: ReadonlyArray<Slice<B>>): Promise<Array<Uint8Array<ArrayBuffer>>>
  /** Moves `movable` slices out of buffers that are mostly empty, and says which moved. Submit all work first. */
  compact(): Promise<Array<Move<B>>>
  /** Destroys the empty buffers, and gives their bytes. */
  trim(): number
  statistics(): Statistics
  /** Each buffer with its slices, oldest first. It visits every slice. */
  buffers(): Array<BufferInfo<B>>
  /** Ends every slice and destroys the buffers. It throws what `trace` threw, if that did. */
  destroy(): void
}

const orThrow = <A>(result: A | Problem): A => {
  if (result instanceof Problem) throw result
  return result
}

/** A pool that is yours to destroy. */
export const make = <B extends GpuBuffer>(device: GpuDevice<B>, options: PoolOptions): PlainPool<B> => {
  orThrow(checkArguments(device, options))
  const engine = new GpuSlices(device, options)
  const { slices } = engine
  return {
    allocate: (size, options) => orThrow(slices.allocate(size, options)),
    free: (slice) => orThrow(slices.free(slice)),
    submitted: () => engine.submitted(),
    verify: async () => orThrow(await engine.verify()),
    write: (target, data, offset = 0) => {
      const [slice, bytes] = orThrow(slices.resolveWrite(target, data, offset))
      orThrow(engine.write(slice, bytes, offset))
    },
    read: async (wanted) => {
      const found = orThrow(slices.problem() ?? slices.resolveAll("slices", wanted))
      const result = await readBack(device, found)
      // If a buffer of theirs was refused, that is the cause.
      if (result instanceof Problem && found.some(({ chunk }) => chunk.verdict === "failed"))
        orThrow(slices.resolveAll("slices", found))
      return orThrow(result)
    },
    compact: async () => {
      const rooms = makeRooms(slices)
      for (const room of rooms.values()) await engine.verdictOn(room)
      return orThrow(slices.problem() ?? compact(slices, rooms))
    },
    trim: () => slices.chunks.trim(),
    statistics: () => slices.statistics(),
    buffers: () => slices.buffers(),
    destroy: () => {
      if (slices.closed) return
      slices.close()
      if (slices.traceFailure !== undefined) throw slices.traceFailure.cause
    }
  }
}
