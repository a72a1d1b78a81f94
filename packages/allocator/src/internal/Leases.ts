/**
 * Ties allocations, views, resources and pools to a `Scope`.
 *
 * A finalizer for each would cost more than the allocation, and `Scope` has no public way to drop one, so a scope that
 * allocates and frees for hours would grow. Instead, things acquired one after another share a finalizer, and ended
 * ones are swept out. Seeing that another finalizer has come between, which keeps the order of release right, needs
 * the scope's own table. A scope of any other make gets a plain `acquireRelease`.
 */
import type { InvalidHandle } from "@heapwright/core"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Scope from "effect/Scope"
import { attempt, dieOn, type Outcome, type Service, toExit } from "./attempt.js"
import type { Engine } from "./engine/Engine.js"

export interface Leased {
  readonly ended: boolean
  /** Nothing is left to release, where that can be so before it has ended. */
  readonly spent?: boolean
  /** Returns what went wrong on the way, having ended all the same. */
  end(): Error | undefined
}

/** A property, since a `WeakMap` whose values lead back to their keys makes every short scope outlive a collection. */
const LEASES = Symbol("heapwright/Leases")

type Finalizers = Map<object, () => Effect.Effect<void>> & { [LEASES]?: Leases }

const FIRST_SWEEP = 64

const finalizersOf = (scope: object): Finalizers | undefined => {
  const state = "state" in scope ? scope.state : undefined
  const table = typeof state === "object" && state !== null && "finalizers" in state ? state.finalizers : undefined
  return table instanceof Map ? (table as Finalizers) : undefined
}

const endAll = (items: ReadonlyArray<Leased>): Effect.Effect<void> =>
  Effect.suspend(() => {
    let failure: unknown
    for (let index = items.length - 1; index >= 0; index--) {
      try {
        failure = items[index]!.end() ?? failure
      } catch (defect) {
        failure = defect
      }
    }
    return dieOn(failure)
  })

class Leases {
  /** Each run has one finalizer, and is its key. */
  private runs: Array<Array<Leased>> = []
  /** The run that is the scope's last finalizer. */
  private open: Array<Leased> | undefined
  private count = 0
  private sweepAt = FIRST_SWEEP

  constructor(private readonly finalizers: Finalizers) {
    // A map cannot say which entry is its last, so this one table is made to tell when it gains another.
    const set = finalizers.set.bind(finalizers)
    finalizers.set = (key, finalizer): Finalizers => {
      this.open = undefined
      return set(key, finalizer)
    }
  }

  add(items: ReadonlyArray<Leased>): void {
    if (this.count >= this.sweepAt) this.sweep()
    const run = this.open ?? this.startRun()
    for (const item of items) run.push(item)
    this.count += items.length
  }

  private startRun(): Array<Leased> {
    const run: Array<Leased> = []
    this.finalizers.set(run, () => endAll(run))
    this.runs.push(run)
    return (this.open = run)
  }

  /** Sweeping only after the count has doubled makes its cost constant for each item. */
  private sweep(): void {
    this.count = 0
    for (const run of this.runs) {
      let kept = 0
      for (const item of run) if (!(item.spent ?? item.ended)) run[kept++] = item
      run.length = kept
      this.count += kept
      if (kept === 0) this.finalizers.delete(run)
    }
    if (this.open?.length === 0) this.open = undefined
    this.runs = this.runs.filter((run) => run.length > 0)
    this.sweepAt = Math.max(FIRST_SWEEP, 2 * this.count)
  }
}

type Acquired = Leased | ReadonlyArray<Leased> | Error

const itemsOf = (acquired: Acquired): ReadonlyArray<Leased> =>
  acquired instanceof Error ? [] : "ended" in acquired ? [acquired] : acquired

/** Acquires and registers in one synchronous step, so that no interruption can come between. */
export const scoped = <I, S extends Service, T extends Acquired>(
  tag: Context.Tag<I, S>,
  acquire: (engine: Engine) => T
): Outcome<T, I | Scope.Scope> =>
  Effect.withFiberRuntime<Exclude<T, Error>, Extract<T, Error>, I | Scope.Scope>(({ currentContext }) => {
    const { engine } = Context.unsafeGet(currentContext, tag)
    const finalizers = finalizersOf(Context.unsafeGet(currentContext, Scope.Scope))
    if (finalizers === undefined) {
      return Effect.acquireRelease(
        attempt(() => acquire(engine)),
        (acquired) => endAll(itemsOf(acquired))
      )
    }
    const acquired = acquire(engine)
    if (acquired instanceof Error) return toExit<T>(acquired)
    const leases = (finalizers[LEASES] ??= new Leases(finalizers))
    leases.add(itemsOf(acquired))
    return toExit(acquired)
  })

/** Ends what a handle resolved to, ahead of its scope. A stale handle has nothing left to end. */
export const endEarly = (item: Leased | InvalidHandle): Effect.Effect<void, InvalidHandle> =>
  !(item instanceof Error) ? dieOn(item.end()) : item.problem === "stale" ? Effect.void : Effect.fail(item)
