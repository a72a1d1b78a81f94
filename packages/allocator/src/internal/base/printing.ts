/** Handles and services print as one line of facts, and never as the state behind them. */
import { json } from "@heapwright/core/internal/show"

export const inspect = Symbol.for("nodejs.util.inspect.custom")

export abstract class Printable {
  abstract toJSON(): object

  toString(): string {
    return json(this.toJSON())
  }

  [inspect](): object {
    return this.toJSON()
  }
}

/** The same for a plain object. They are its own members, so that a copy made with `...` prints alike. */
export const printsAs = (facts: () => object): object => ({
  toJSON: facts,
  toString: () => json(facts()),
  [inspect]: facts
})

export const hex = (handle: bigint): string => `0x${handle.toString(16)}`
