/**
 * Compacts memory by moving the allocations that were made `movable`.
 *
 * The device must not write to movable memory while a pass is open. Anything that Heapwright itself sees (a write, an
 * open view, a transfer, a free) is safe: that allocation simply stays where it is.
 *
 * @example
 * const { releasedBytes } = yield* Defragmentation.run()
 */
import type { DeviceError, DeviceLost, InvalidHandle, InvalidRequest, MemoryMapFailed } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Allocation } from "./Allocation.js"
import type { Allocator } from "./Allocator.js"
import { printsAs } from "./internal/base/printing.js"
import type { MoveRecord } from "./internal/defragment/MoveRecord.js"
import { afterAbandoned, commit, MoveListener, step } from "./internal/defragment/passes.js"
import { Run } from "./internal/defragment/Run.js"
import { attempt } from "./internal/effects/attempt.js"
import { keep, scoped } from "./internal/effects/Leases.js"
import { attemptWith, partsOf, serviceIn } from "./internal/service/gate.js"
import type { Resource } from "./Resource.js"
import type { Options, Progress } from "./shapes/defragmentation.js"

export type { Options, Progress } from "./shapes/defragmentation.js"

/** One move for you to copy. */
export interface Move {
  /** The owner's allocation, still in its old place. */
  readonly allocation: Allocation
  /** The new place, as an allocation that lasts for the pass. What you bind to it passes to the owner's. */
  readonly destination: Allocation<boolean, false>
  /** Each resource of the allocation that Heapwright made, with a twin bound at the destination to copy into. */
  readonly replacements: ReadonlyArray<{ readonly resource: Resource; readonly replacement: Resource }>
  /** Leaves the allocation where it is for the rest of the run. */
  readonly refuse: Effect.Effect<void>
}

/** Moves whose destinations are set aside. Closing its scope without `end` drops them all. */
export interface Pass {
  /** None when the run is over. */
  readonly moves: ReadonlyArray<Move>
  /** Makes the moves, once your copies have finished and the views that you opened for them have closed. */
  readonly end: Effect.Effect<Progress, InvalidHandle>
}

/** How opening a pass can fail. */
export type PassError = InvalidRequest | InvalidHandle | DeviceError | MemoryMapFailed

/** How an automatic pass can fail. Its moves are then dropped, and nothing is lost. */
export type StepError = PassError | DeviceLost

/** A run, to take one pass at a time. Between passes it holds nothing, so it can be abandoned. */
export interface Defragmentation {
  /** One pass, with Heapwright copying on the device. */
  readonly step: Effect.Effect<Progress, StepError>
  /** One pass, with you copying. It also proposes what Heapwright cannot copy, such as images of your own. */
  readonly beginPass: Effect.Effect<Pass, PassError, Scope.Scope>
}

function publicMove(move: MoveRecord): Move
function publicMove(move: MoveRecord): Record<keyof Move, unknown> {
  const { allocation, destination, replacements } = move
  const printing = printsAs(() => ({ _id: "Move", allocation, destination }))
  return { allocation, destination, replacements, refuse: Effect.sync(() => move.cancel()), ...printing }
}

/** Starts a run. */
export const make = (
  options: Options = {}
): Effect.Effect<Defragmentation, InvalidRequest | InvalidHandle, Allocator> =>
  Effect.map(
    attemptWith("Defragmentation.make", ({ yard }) => Run.make(yard, options)),
    (run) => {
      const begin = Effect.acquireRelease(
        attempt(() => run.begin(false)),
        (pass) => Effect.sync(() => run.end(pass, false))
      )
      return {
        step: step(run),
        beginPass: Effect.map(Effect.zipRight(afterAbandoned(run), begin), (pass) => ({
          moves: pass.moves.map(publicMove),
          end: commit(run, pass),
          ...printsAs(() => ({ _id: "Pass", moves: pass.moves.length }))
        })),
        ...printsAs(() => ({ _id: "Defragmentation", ...run.progress }))
      }
    }
  )

/** A whole run: it plans, copies, remakes and rebinds buffers and images, tells their owners and frees the blocks. */
export const run = (options: Options = {}): Effect.Effect<Progress, StepError, Allocator> =>
  Effect.flatMap(make(options), ({ step }) => Effect.repeat(step, { until: (progress) => progress.done })).pipe(
    Effect.withSpan("heapwright.defragment", { captureStackTrace: false })
  )

/** Runs `moved` after each move of the allocation, until the scope closes: the place to rewrite descriptors. */
export const onMoved = <R>(
  allocation: Allocation,
  moved: Effect.Effect<void, never, R>
): Effect.Effect<void, InvalidRequest | InvalidHandle, Allocator | Scope.Scope | R> =>
  Effect.flatMap(Effect.context<R>(), (context) =>
    scoped((kept, services) => {
      const { lifetimes } = partsOf(serviceIn(services), "Defragmentation.onMoved")
      const record = Effect.isEffect(moved)
        ? lifetimes.resolveOwned(allocation)
        : Field.invalid("moved", moved, "it must be an Effect")
      return record instanceof Error
        ? record
        : keep(kept, new MoveListener(lifetimes, record, Effect.provide(moved, context)))
    })
  ).pipe(Effect.asVoid)
