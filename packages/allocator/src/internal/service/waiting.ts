/** The allocator's operations that suspend a fiber. */
import type { AllocationLost, DeviceLost, InvalidHandle } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as FiberId from "effect/FiberId"
import type * as Scope from "effect/Scope"
import { handleError, lostError } from "../allocation/handles.js"
import type { Lifetimes } from "../allocation/Lifetimes.js"
import type { Request } from "../allocation/request.js"
import type { AllocateFailure } from "../allocation/Requests.js"
import { toExit } from "../effects/attempt.js"
import { scoped } from "../effects/Leases.js"
import type { Outcome, Waiters } from "../observe/Waiters.js"
import { gateOf, leaseOf, type Service } from "./gate.js"

/** Another process can make room without any event here, so the waiters also look this often. */
const LOOK_AGAIN = "250 millis"

/** One fiber looks for all of them, from the first waiter until the last has left. */
const keepLooking = (waiters: Waiters): Effect.Effect<void> =>
  Effect.suspend(() => {
    if (waiters.onEmpty !== undefined || waiters.queue.size === 0) return Effect.void
    let stop = (): void => {}
    const onEmpty = (waiters.onEmpty = () => {
      waiters.onEmpty = undefined
      stop()
    })
    const look = Effect.forever(Effect.delay(Effect.sync(waiters.eased), LOOK_AGAIN))
    return Effect.map(Effect.forkDaemon(Effect.interruptible(look)), (fiber) => {
      stop = () => fiber.unsafeInterruptAsFork(FiberId.none)
      if (waiters.onEmpty !== onEmpty) stop()
    })
  })

export const awaitRoom = (
  service: Service,
  waiters: Waiters,
  request: Request,
  origin: string | undefined
): Effect.Effect<object, AllocateFailure | DeviceLost, Scope.Scope> => {
  const gate = gateOf(service)
  const served = Effect.unsafeMakeLatch()
  let result: Outcome<object> | undefined
  const take = Effect.suspend((): Effect.Effect<object, AllocateFailure | DeviceLost, Scope.Scope> => {
    const outcome = result!
    if (outcome instanceof Error) return Effect.fail(outcome)
    if ("defect" in outcome) return Effect.die(outcome.defect)
    return scoped((kept) => {
      result = undefined
      kept.push(leaseOf(service, outcome.allocation))
      return outcome.allocation
    })
  })
  return Effect.acquireUseRelease(
    Effect.zipLeft(
      Effect.sync(() =>
        waiters.add(gate, request, origin, (outcome) => {
          result = outcome
          served.unsafeOpen()
        })
      ),
      keepLooking(waiters)
    ),
    () => Effect.zipRight(served.await, take),
    (withdraw, exit) =>
      Effect.sync(() => {
        withdraw()
        // It may have been served in the instant before it was interrupted.
        if (Exit.isFailure(exit) && result !== undefined && "allocation" in result) gate.giveBack(result.allocation)
      })
  ).pipe(Effect.withSpan("heapwright.allocateOrWait", { captureStackTrace: false }))
}

export const awaitEnd = (lifetimes: Lifetimes, handle: unknown): Effect.Effect<AllocationLost, InvalidHandle> =>
  Effect.async((resume) => {
    const record = lifetimes.resolveOwned(handle)
    if (record instanceof Error) return resume(toExit(record))
    const outcome = (): Effect.Effect<AllocationLost, InvalidHandle> => {
      const lost = lostError(record)
      return lost === undefined ? Effect.fail(handleError("allocation", record, "stale")) : Effect.succeed(lost)
    }
    if (record.lost) return resume(outcome())
    const report = (): undefined => {
      lifetimes.detach(record, link)
      resume(outcome())
    }
    const link = record.attach().dependents.push({ freed: report, gone: report })
    return Effect.sync(() => lifetimes.detach(record, link))
  })
