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
import { Allocator } from "./Allocator.js"
import { attempt, attemptWith } from "./internal/attempt.js"
import type { MoveRecord } from "./internal/defragment/MoveRecord.js"
import { commit, step } from "./internal/defragment/passes.js"
import { Run } from "./internal/defragment/Run.js"
import { resolveOwned } from "./internal/engine/lifetime.js"
import { scoped } from "./internal/Leases.js"
import type { Pool } from "./Pool.js"
import type { Resource } from "./Resource.js"

/** What to compact, and how much at a time. */
export interface Options {
  /** Default: the allocator's own memory and every pool that is not linear. */
  readonly pool?: Pool | undefined
  /** An allocation that is larger than this is not moved. Default: no limit. */
  readonly maxBytesPerPass?: number | undefined
  readonly maxMovesPerPass?: number | undefined
}

/** A run so far. */
export interface Progress {
  /** Nothing is left to do. */
  readonly done: boolean
  readonly passes: number
  readonly moves: number
  readonly movedBytes: number
  /** Moves that were refused, or dropped because the allocation was in use. */
  readonly skipped: number
  /** Bytes given back to the device, less those of any new block. Those that `Release.afterFrames` delays are not counted. */
  readonly releasedBytes: number
}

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
  return { allocation, destination, replacements, refuse: Effect.sync(() => move.cancel()) }
}

/** Starts a run. */
export const make = (
  options: Options = {}
): Effect.Effect<Defragmentation, InvalidRequest | InvalidHandle, Allocator> =>
  Effect.map(
    attemptWith(Allocator, (engine) => Run.make(engine, options)),
    (run) => ({
      step: step(run),
      beginPass: Effect.acquireRelease(
        attempt(() => run.begin(false)),
        (pass) => Effect.sync(() => run.end(pass, false))
      ).pipe(Effect.map((pass) => ({ moves: pass.moves.map(publicMove), end: commit(run, pass) })))
    })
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
    scoped(Allocator, (engine) => {
      const record = Effect.isEffect(moved)
        ? resolveOwned(engine, allocation)
        : Field.invalid("moved", moved, "it must be an Effect")
      if (record instanceof Error) return record
      const listener = (): Effect.Effect<void> => Effect.provide(moved, context)
      const listeners = (record.attach().moveListeners ??= new Set()).add(listener)
      return {
        get ended(): boolean {
          return record.ended
        },
        end: () => void listeners.delete(listener)
      }
    })
  ).pipe(Effect.asVoid)
