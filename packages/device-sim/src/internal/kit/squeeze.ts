/** A sweep's lasting refusal: the driver grants no more than the program holds already. */
import * as Predicate from "effect/Predicate"
import type { Allowance } from "../Allowance.js"
import type { State } from "../state.js"

/** Far more than one request meets before it fails, so only a program that keeps trying gets past them. */
const mostRefusals = 256

/** What a call of `allocateMemory` or `mapMemory` with this argument draws on. */
const allowanceFor = ({ addressSpace, heaps, profile }: State, argument: unknown): Allowance | undefined =>
  Predicate.hasProperty(argument, "memoryTypeIndex")
    ? heaps.rooms[profile.memoryTypes[Number(argument.memoryTypeIndex)]?.heapIndex ?? -1]
    : addressSpace

/**
 * Returns what to run before each later call. That ends the refusal after many tries or after `milliseconds`, since
 * a program that tries until it succeeds is correct, and must not be taken to hang.
 */
export const squeeze = (state: State, argument: unknown, milliseconds: number): (() => void) | undefined => {
  const allowance = allowanceFor(state, argument)
  if (allowance === undefined) return undefined
  const { limit, refusals, used } = allowance
  const deadline = Date.now() + milliseconds
  const lowered = (allowance.limit = Math.min(limit, used))
  return () => {
    const over = allowance.refusals - refusals >= mostRefusals || Date.now() > deadline
    if (over && allowance.limit === lowered) allowance.limit = limit
  }
}
