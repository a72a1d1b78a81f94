/** Suspends a fiber for the device. */
import * as Effect from "effect/Effect"
import type { Handle } from "../../shapes/driver.js"
import type { Timeline } from "../allocation/Timeline.js"

/** Waits for the fences that `find` gives when the wait starts. A fence may be destroyed as soon as it is signalled. */
export const awaitFences = (timeline: Timeline, find: () => Iterable<Handle>): Effect.Effect<void> =>
  Effect.async((resume) => {
    const fences = [...new Set(find())].filter((fence) => timeline.poll(fence))
    let left = fences.length
    if (left === 0) return resume(Effect.void)
    const stops = fences.map((fence) => timeline.afterFence(fence, () => void (--left === 0 && resume(Effect.void))))
    return Effect.sync(() => stops.forEach((stop) => stop()))
  })

/** Runs `next` in the same step in which `find` gives no fence. That is at once, as a rule. */
export const whenClear = <A, E>(
  timeline: Timeline,
  find: () => ReadonlyArray<Handle>,
  next: () => Effect.Effect<A, E>
): Effect.Effect<A, E> =>
  Effect.suspend(() =>
    find().length === 0 ? next() : Effect.flatMap(awaitFences(timeline, find), () => whenClear(timeline, find, next))
  )
