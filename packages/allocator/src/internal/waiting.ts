/** The allocator's operations that suspend a fiber. */
import type { AllocationLost, DeviceLost, InvalidHandle } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Scope from "effect/Scope"
import type { Allocator } from "../Allocator.js"
import { toExit, withEngine } from "./attempt.js"
import { AllocationRecord } from "./engine/AllocationRecord.js"
import type { Engine, EngineRequest } from "./engine/Engine.js"
import { handleError, lostError, resolveOwned } from "./engine/lifetime.js"
import type { AllocateFailure } from "./engine/Transaction.js"
import type { Outcome } from "./engine/Waiters.js"
import { scoped } from "./Leases.js"
import { AllocatorTag } from "./services.js"

/** Another process can make room without any event here, so a waiter also looks this often. */
const LOOK_AGAIN = "250 millis"

export const awaitRoom = (
  request: EngineRequest,
  origin: string | undefined
): Effect.Effect<AllocationRecord, AllocateFailure | DeviceLost, Allocator | Scope.Scope> =>
  withEngine(AllocatorTag, (engine) => {
    const served = Effect.unsafeMakeLatch()
    let result: Outcome | undefined
    const wait = Effect.gen(function* () {
      while (result === undefined) {
        yield* Effect.timeoutOption(served.await, LOOK_AGAIN)
        if (result === undefined) engine.waiters.wake()
      }
      const outcome = result
      return yield* "defect" in outcome ? Effect.die(outcome.defect) : scoped(AllocatorTag, () => outcome)
    })
    return Effect.acquireUseRelease(
      Effect.sync(() =>
        engine.waiters.add(request, origin, (outcome) => {
          result = outcome
          served.unsafeOpen()
        })
      ),
      () => wait,
      (withdraw, exit) =>
        Effect.sync(() => {
          withdraw()
          // It may have been served in the instant before it was interrupted.
          if (Exit.isFailure(exit) && result instanceof AllocationRecord) result.end()
        })
    )
  }).pipe(Effect.withSpan("heapwright.allocateOrWait", { captureStackTrace: false }))

export const awaitEnd = (engine: Engine, handle: unknown): Effect.Effect<AllocationLost, InvalidHandle> =>
  Effect.async((resume) => {
    const record = resolveOwned(engine, handle)
    if (record instanceof Error) return resume(toExit(record))
    const report = (): void => {
      const lost = lostError(record)
      resume(lost === undefined ? Effect.fail(handleError("allocation", record, "stale")) : Effect.succeed(lost))
    }
    if (lostError(record) !== undefined) return report()
    const listeners = (record.attach().endListeners ??= new Set())
    listeners.add(report)
    return Effect.sync(() => listeners.delete(report))
  })
