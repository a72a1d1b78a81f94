/**
 * Frames in flight. A scope often closes while the device still reads what it held; these make the release wait for
 * the device, while the closing fiber goes on at once.
 *
 * @example
 * yield* Release.afterFence(buffer, fence) // after the submit that uses the buffer
 */
import type { InvalidHandle, InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type * as Effect from "effect/Effect"
import type { Allocation } from "./Allocation.js"
import { Allocator } from "./Allocator.js"
import type { Handle } from "./Device.js"
import { attemptWith } from "./internal/attempt.js"
import type { AllocationRecord } from "./internal/engine/AllocationRecord.js"
import type { Engine } from "./internal/engine/Engine.js"
import { hold, resolveOwned } from "./internal/engine/lifetime.js"
import { resolveResource, ResourceRecord } from "./internal/resource/ResourceRecord.js"
import type { Resource } from "./Resource.js"

/** An allocation, which covers the resources bound to it, or one resource, which keeps its allocation. */
export type Target = Allocation | Resource<Allocation | undefined>

const resolve = (engine: Engine, target: Target): AllocationRecord | ResourceRecord | InvalidHandle =>
  engine.closedError() ??
  (target instanceof ResourceRecord ? resolveResource(engine, target) : resolveOwned(engine, target))

/**
 * Keeps the target from being released, evicted or moved until a raw `VkFence` is signalled. Call it after the submit.
 * The fence must not be destroyed until Heapwright has seen it signalled: `collect` makes sure of that.
 */
export const afterFence = (
  target: Target,
  fence: Handle
): Effect.Effect<void, InvalidRequest | InvalidHandle, Allocator> =>
  attemptWith(Allocator, (engine) => {
    const record = Field.checkValue("fence", fence, Field.required(Field.handle)) ?? resolve(engine, target)
    if (record instanceof Error) return record
    // The watch comes first, since a device that does not know the fence throws. It never calls back at once.
    engine.pending.afterFence(fence, () => letGo())
    const isResource = record instanceof ResourceRecord
    const letGo = isResource ? record.hold() : hold(record)
    return void (isResource ? record.allocation : record)?.attachments?.move?.cancel()
  })

/** From now on, the target's bytes are reused no sooner than this many frames after its free, move or last use. */
export const afterFrames = (
  target: Target,
  frames: number
): Effect.Effect<void, InvalidRequest | InvalidHandle, Allocator> =>
  attemptWith(Allocator, (engine) => {
    const record = Field.checkValue("frames", frames, Field.required(Field.count)) ?? resolve(engine, target)
    if (record instanceof Error) return record
    ;(record instanceof ResourceRecord ? record : record.attach()).releaseFrames = frames
    return undefined
  })

/** Looks at every fence now, and releases what was waiting for the signalled ones. It also happens by itself. */
export const collect: Effect.Effect<void, never, Allocator> = attemptWith(
  Allocator,
  (engine) => void engine.pending.collect()
)
