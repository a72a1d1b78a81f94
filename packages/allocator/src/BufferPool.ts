/**
 * Slices of large buffers. A slice costs no call of the driver, so it suits small buffers that come and go.
 *
 * @example
 * const pool = yield* BufferPool.make({ usage: BufferUsage.Uniform })
 * const { buffer, offset, size } = yield* pool.allocate(256)
 */
import { DeviceLost, type FeatureNotPresent, type InvalidHandle, type InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import { checkMemoryOptions, copyRequest } from "@heapwright/core/internal/request"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { AllocateError, Allocator } from "./Allocator.js"
import type { Handle } from "./Device.js"
import { attempt } from "./internal/effects/attempt.js"
import type { Reclaimer } from "./internal/heap/Heaps.js"
import { bufferBlueprint } from "./internal/resource/blueprints.js"
import type { ResourceRecord } from "./internal/resource/ResourceRecord.js"
import { partsOf, recordGateOf, type Service, withService } from "./internal/service/gate.js"
import { vulkanBackend, vulkanWaiting } from "./internal/service/vulkanSlices.js"
import { checked, closePool, poolOver, toError } from "./internal/slices/effects.js"
import { checkPoolOptions, Slices } from "./internal/slices/Slices.js"
import type { Buffer, MemoryOptions } from "./Resource.js"
import type { BufferPool as AnyPool } from "./shapes/bufferPools.js"
import type { PoolOptions, Slice as AnySlice } from "./shapes/slices.js"

export type { BufferPool as Of } from "./shapes/bufferPools.js"
export type { BufferInfo, Move, PoolOptions, SliceOptions, Statistics } from "./shapes/slices.js"

/** Part of a buffer. `buffer.handle` is the raw `VkBuffer`. The buffer is the pool's to free. */
export type Slice = AnySlice<Buffer>

/** How the device can fail a pool. */
export type PoolError = AllocateError<{ readonly mapped: true }> | DeviceLost

/** The options of a pool. `usage` is `BufferUsage` flags. */
export interface Options extends PoolOptions {
  /** How its buffers' memory is chosen, as for `Resource.createBuffer`. It can be neither moved nor lost. */
  readonly memory?: MemoryOptions | undefined
  /**
   * A freed slice is reused after this many calls of `Allocator.nextFrame`. By default that is the allocator's
   * `framesInUse` from the first such call on, and 0 before it, so that a program without frames does not grow.
   */
  readonly framesInUse?: number | undefined
}

/** A pool on the `Allocator`. */
export interface BufferPool extends AnyPool<Buffer, PoolError> {
  /** As `Release.afterFence`, for one slice: it is not reused or moved, and `write` and `read` wait, until then. */
  afterFence(slice: Slice, fence: Handle): Effect.Effect<void, InvalidRequest | InvalidHandle>
}

const checkOptions = ({ framesInUse, memory = {} }: Options): InvalidRequest | undefined => {
  const problem = Field.checkValue("framesInUse", framesInUse, Field.count) ?? checkMemoryOptions(memory)
  const field =
    problem === undefined ? (["movable", "canBecomeLost"] as const).find((name) => memory[name] === true) : undefined
  return field === undefined ? problem : Field.invalid(field, true, "a pool's buffers stay where they are")
}

const open = (service: Service, options: Options): readonly [BufferPool, Effect.Effect<void>] | Error => {
  const parts = partsOf(service, "BufferPool.make")
  const { carrier, device, heaps, timeline } = parts
  const problem = checkOptions(options) ?? bufferBlueprint(device, { size: 4, usage: options.usage }, undefined)
  if (problem instanceof Error) return problem
  const { framesInUse, memory = {} } = options
  const backend = vulkanBackend(carrier, recordGateOf(service, parts), options, {
    ...copyRequest(memory),
    pool: memory.pool
  })
  // A lost device shows in the first call of the pool.
  const unusable = backend.problem()
  if (unusable !== undefined && !(unusable instanceof DeviceLost)) return unusable
  const slices = new Slices<ResourceRecord, Error>(backend, options)
  const frames = framesInUse ?? parts.framesInUse
  slices.defers = frames > 0 && (framesInUse !== undefined || timeline.frame > 0)

  const onFrame = (): void => {
    const reuse = slices.takeFreed()
    if (reuse !== undefined) timeline.afterFrames(frames - 1, reuse)
    slices.defers = frames > 0
    slices.tick()
  }
  const idleIn: Reclaimer["spare"] = (heap) =>
    slices.chunks
      .idle()
      .reduce(
        (bytes, { buffer: { allocation } }) =>
          bytes + (allocation!.list.heap === (heap ?? allocation!.list.heap) ? allocation!.block.size : 0),
        0
      )
  const reclaimer: Reclaimer = { spare: idleIn, reclaim: () => void slices.chunks.trim() }
  timeline.onFrame.add(onFrame)
  heaps.reclaimers.add(reclaimer)
  const unplug = Effect.sync(() => {
    timeline.onFrame.delete(onFrame)
    heaps.reclaimers.delete(reclaimer)
    // Frames in flight may still use the slices.
    if (slices.defers) for (const { buffer } of slices.chunks.all) buffer.releaseFrames = frames
  })

  const afterFence = (handle: Slice, fence: Handle): Effect.Effect<void, Error> =>
    attempt(() => {
      const slice =
        Field.checkValue("fence", fence, Field.required(Field.handle)) ??
        slices.problem() ??
        slices.resolve("slice", handle)
      if (slice instanceof Error) return toError(slice)
      timeline.afterFence(fence, () => dones.forEach((done) => done()))
      const dones = [slice.buffer.use(fence, "user", { offset: slice.offset, size: slice.size }), slices.hold([slice])]
      return undefined
    })
  return [
    publish({ ...poolOver(slices, vulkanWaiting(carrier)), afterFence }),
    Effect.zipRight(unplug, closePool(slices))
  ]
}

/** Users hold a `ResourceRecord` as a `Buffer`. */
function publish(pool: Record<keyof BufferPool, unknown>): BufferPool
function publish(pool: object): object {
  return pool
}

/** A pool until the scope closes, which ends its slices. */
export function make(
  options: Options
): Effect.Effect<BufferPool, InvalidRequest | InvalidHandle | FeatureNotPresent, Allocator | Scope.Scope>
export function make(options: Options): Effect.Effect<BufferPool, Error, Allocator | Scope.Scope> {
  const opened = withService((service) =>
    Effect.zipRight(
      checked(checkPoolOptions(options)),
      attempt(() => open(service, options))
    )
  )
  return Effect.map(
    Effect.acquireRelease(opened, ([, close]) => close),
    ([pool]) => pool
  )
}
