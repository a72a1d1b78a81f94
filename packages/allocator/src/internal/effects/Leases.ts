/**
 * Ties allocations, views, resources and pools to a `Scope`.
 *
 * A finalizer for each would cost more than the allocation. So things that are acquired one after another share a
 * finalizer, as a run, and ended ones are swept out. Every run after a scope's first has a forked scope, which is a
 * finalizer that can be dropped, so a scope that allocates and frees for hours does not grow.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { dieOn, type Outcome, toExit } from "./attempt.js"
import { lastFinalizers } from "./scopeTable.js"

export interface Leased {
  /** Nothing is left to release, so it can be forgotten. */
  readonly spent: boolean
  /** Returns what went wrong on the way, having ended all the same. */
  end(): Error | undefined
  /** It is being forgotten, and will never be ended. */
  swept?(): void
}

const FIRST_SWEEP = 64

class Run {
  items: Array<Leased> = []
  /** Its finalizer's key in the scope, where that is known. */
  key: unknown = undefined
  fork: Scope.CloseableScope | undefined = undefined
  closed = false
  /** It has had its first chance to gain an item. */
  started = false

  close(): Effect.Effect<void> {
    this.closed = true
    let failure: unknown
    for (let item = this.items.pop(); item !== undefined; item = this.items.pop()) {
      try {
        failure = item.end() ?? failure
      } catch (defect) {
        failure = defect
      }
    }
    return dieOn(failure)
  }
}

class Leases {
  runs: Array<Run> = []
  /** Items and runs, as of the last sweep and since. */
  count = 0
  sweepAt = FIRST_SWEEP

  /** Sweeping only after the count has doubled makes its cost constant for each item. Gives the forks to close. */
  sweep(): Array<Scope.CloseableScope> {
    const dropped: Array<Scope.CloseableScope> = []
    const last = this.runs.at(-1)
    this.count = 0
    this.runs = this.runs.filter((run) => {
      for (const item of run.items) if (item.spent) item.swept?.()
      run.items = run.items.filter((item) => !item.spent)
      const fork = run.items.length === 0 && run.started && run !== last ? run.fork : undefined
      if (fork === undefined) this.count += run.items.length + 1
      else dropped.push(fork)
      return fork === undefined
    })
    this.sweepAt = Math.max(FIRST_SWEEP, 2 * this.count)
    return dropped
  }
}

/** An entry goes when its scope closes, since one that leads back to its key would outlive a collection. */
const byScope = new WeakMap<Scope.Scope, Leases>()

const addRun = (scope: Scope.Scope, leases: Leases, run: Run): Effect.Effect<void> => {
  const isFirst = leases.runs.push(run) === 1
  const before = lastFinalizers(scope)
  // Another fiber may add a finalizer in between, so the last is ours only if it is the one new entry.
  const noteKey = (): void => {
    const after = lastFinalizers(scope)
    if (before !== undefined && after !== undefined && after[0] === before[1] && after[1] !== before[1])
      run.key = after[1]
  }
  const finalizer = (): Effect.Effect<void> =>
    Effect.suspend(() => {
      if (isFirst) byScope.delete(scope)
      return run.close()
    })
  if (isFirst) return Effect.map(Scope.addFinalizerExit(scope, finalizer), noteKey)
  return Effect.flatMap(Scope.fork(scope, ExecutionStrategy.sequential), (fork) => {
    noteKey()
    run.fork = fork
    return Scope.addFinalizerExit(fork, finalizer)
  })
}

/**
 * Acquires and registers in one synchronous step, so that no interruption can come between. `acquire` pushes onto
 * `kept` whatever the scope is to end.
 */
export const scoped = <T>(
  acquire: (kept: Array<Leased>, context: Context.Context<never>) => T
): Outcome<T, Scope.Scope> =>
  Effect.withFiberRuntime<Exclude<T, Error>, Extract<T, Error>, Scope.Scope>(({ currentContext: context }) => {
    const scope = Context.unsafeGet(context, Scope.Scope)
    const leases = byScope.get(scope) ?? new Leases()
    const finish = (run: Run): Outcome<T> => {
      const before = run.items.length
      run.started = true
      const exit = toExit(acquire(run.items, context))
      if (run.closed) return Effect.zipRight(run.close(), exit)
      if ((leases.count += run.items.length - before + (before === 0 ? 1 : 0)) < leases.sweepAt) return exit
      const closing = Effect.forEach(leases.sweep(), (fork) => Scope.close(fork, Exit.void), { discard: true })
      return Effect.zipRight(Effect.uninterruptible(closing), exit)
    }
    const last = leases.runs.at(-1)
    if (last?.key !== undefined && last.key === lastFinalizers(scope)?.[1]) return finish(last)
    if (last === undefined) byScope.set(scope, leases)
    const run = new Run()
    return Effect.uninterruptible(
      Effect.flatMap(
        Effect.suspend(() => addRun(scope, leases, run)),
        () => finish(run)
      )
    )
  })

/** Keeps a result that is itself what the scope ends. */
export const keep = <T extends Leased | Error>(kept: Array<Leased>, result: T): T => {
  if (!(result instanceof Error)) kept.push(result)
  return result
}
