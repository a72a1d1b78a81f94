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
import type { Allocator } from "./Allocator.js"
import type { Handle } from "./Device.js"
import type { AllocationRecord } from "./internal/allocation/AllocationRecord.js"
import { ResourceRecord } from "./internal/resource/ResourceRecord.js"
import type { Resources } from "./internal/resource/Resources.js"
import { attemptWith } from "./internal/service/gate.js"
import type { Resource } from "./Resource.js"

/** An allocation, which covers the resources bound to it, or one resource, which keeps its allocation. */
export type Target = Allocation | Resource<Allocation | undefined>

const resolve = (resources: Resources, target: Target): AllocationRecord | ResourceRecord | InvalidHandle =>
  resources.register.lifetimes.closedError() ??
  (target instanceof ResourceRecord ? resources.resolve(target) : resources.register.lifetimes.resolveOwned(target))

/**
 * Keeps the target from being released, evicted or moved until a raw `VkFence` is signalled, and makes transfers to
 * and from it wait until then. Call it after the submit. The fence must not be destroyed until Heapwright has seen it
 * signalled: `collect` makes sure of that.
 */
export const afterFence = (
  target: Target,
  fence: Handle
): Effect.Effect<void, InvalidRequest | InvalidHandle, Allocator> =>
  attemptWith("Release.afterFence", ({ lifetimes, resources, timeline }) => {
    const record = Field.checkValue("fence", fence, Field.required(Field.handle)) ?? resolve(resources, target)
    if (record instanceof Error) return record
    // The watch comes first, since a device that does not know the fence throws. It never calls back at once.
    timeline.afterFence(fence, () => done())
    const done = record instanceof ResourceRecord ? record.use(fence, "user") : lifetimes.use(record, fence)
    return (record instanceof ResourceRecord ? record.allocation : record)?.disturb()
  })

/** From now on, the target's bytes are reused no sooner than this many frames after its free, move or last use. */
export const afterFrames = (
  target: Target,
  frames: number
): Effect.Effect<void, InvalidRequest | InvalidHandle, Allocator> =>
  attemptWith("Release.afterFrames", ({ resources }) => {
    const record = Field.checkValue("frames", frames, Field.required(Field.count)) ?? resolve(resources, target)
    if (record instanceof Error) return record
    ;(record instanceof ResourceRecord ? record : record.attach()).releaseFrames = frames
    return undefined
  })

/** Looks at every fence now, and releases what was waiting for the signalled ones. It also happens by itself. */
export const collect: Effect.Effect<void, never, Allocator> = attemptWith("Release.collect", ({ timeline }) =>
  timeline.reclaim()
)
