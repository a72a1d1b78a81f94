/**
 * Slices of large WebGPU buffers, with scopes and typed errors. A slice is a `GPUBufferBinding` as it stands.
 *
 * @example
 * const pool = yield* WebGpuPool.make(device, { usage: GPUBufferUsage.STORAGE })
 * const input = yield* pool.allocate(1024)
 * const output = yield* pool.allocate(1024, { apart: [input] })
 */
import { checked, closePool, poolOver, toError, type Waiting } from "@heapwright/allocator/internal/slices/effects"
import type { BufferPool } from "@heapwright/allocator/shapes/bufferPools"
import type { PoolOptions } from "@heapwright/allocator/shapes/slices"
import type { DeviceLost, InvalidHandle, InvalidRequest, OutOfDeviceMemory } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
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

/** How the device can fail a pool. */
export type PoolError = OutOfDeviceMemory | DeviceLost

/** A pool on a `GPUDevice`. `B` is `GPUBuffer`. */
export interface WebGpuPool<B> extends BufferPool<B, PoolError> {
  /** Says that all work encoded so far is on the queue. Freed slices are reused only after this. */
  unsafeSubmitted(): void
  /** As `unsafeSubmitted`. */
  readonly submitted: Effect.Effect<void>
  /**
   * Waits for the device's word on the pool's new buffers. It fails if one that `unsafeAllocate` has used since the
   * last call was refused. The slices in such a buffer have ended.
   */
  readonly verify: Effect.Effect<void, PoolError | InvalidHandle>
}

const waitingOn = <B extends GpuBuffer>(engine: GpuSlices<B>): Waiting<B> => ({
  write: (slice, bytes, offset) => {
    const problem = engine.write(slice, bytes, offset)
    return problem === undefined ? Effect.void : Effect.fail(problem)
  },
  read: (slices) =>
    Effect.flatMap(
      Effect.promise(() => readBack(engine.device, slices)),
      (result) => (result instanceof Error ? Effect.fail(result) : Effect.succeed(result))
    ),
  settle: (chunk) => {
    const verdict = engine.verdictOn(chunk)
    return verdict && Effect.asVoid(Effect.promise(() => verdict))
  }
})

const open = <B extends GpuBuffer>(engine: GpuSlices<B>): WebGpuPool<B> => ({
  ...poolOver<B, PoolError>(engine.slices, waitingOn(engine)),
  unsafeSubmitted: () => engine.submitted(),
  submitted: Effect.sync(() => engine.submitted()),
  verify: Effect.flatMap(
    Effect.promise(() => engine.verify()),
    (problem) => {
      const error = problem && toError<never>(problem)
      return error === undefined
        ? Effect.void
        : error._tag === "InvalidRequest"
          ? Effect.die(error)
          : Effect.fail(error)
    }
  )
})

/** A pool until the scope closes, which destroys its buffers. Submit the work that uses them first. */
export const make = <B extends GpuBuffer>(
  device: GpuDevice<B>,
  options: PoolOptions
): Effect.Effect<WebGpuPool<B>, InvalidRequest, Scope.Scope> =>
  Effect.suspend(() => checked(checkArguments(device, options))).pipe(
    Effect.map(() => new GpuSlices(device, options)),
    Effect.acquireRelease((engine) => closePool(engine.slices)),
    Effect.map(open)
  )
