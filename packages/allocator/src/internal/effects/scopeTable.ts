/**
 * The one place that looks at Effect's private state, and it only reads. A scope has no public way to say which of its
 * finalizers is the last. Where the table is not as expected, every answer is "unknown".
 */
import type * as Scope from "effect/Scope"

/** A map finds its last entry only by a walk, which past this length costs more than a finalizer does. */
const LONGEST_WALK = 512

/** Stands for the last finalizer of a scope that has none. */
const NONE = Symbol()

/** The keys of an open scope's last two finalizers, the last one last, or `undefined` when that is unknown. */
export const lastFinalizers = (scope: Scope.Scope): readonly [unknown, unknown] | undefined => {
  const state = "state" in scope ? scope.state : undefined
  const table = typeof state === "object" && state !== null && "finalizers" in state ? state.finalizers : undefined
  if (!(table instanceof Map) || table.size > LONGEST_WALK) return undefined
  let before: unknown = NONE
  let last: unknown = NONE
  for (const key of table.keys()) {
    before = last
    last = key
  }
  return [before, last]
}
