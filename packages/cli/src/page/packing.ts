/** The short forms in which a history holds lives and kinds. It runs in the page too. */
import type { Instant, Kind, Life, PackedLife } from "./data.js"

/** Every kind, in the order of their numbers. */
export const kinds: ReadonlyArray<Kind> = ["buffer", "optimal-image", "linear-image", "image", "unknown"]

const origin: Instant = { operation: 0, line: 0, frame: 0 }

const between = (from: Instant, to: Instant): PackedLife => [
  to.operation - from.operation,
  to.line - from.line,
  to.frame - from.frame
]

const after = (from: Instant, steps: PackedLife, at: number): Instant => ({
  operation: from.operation + steps[at]!,
  line: from.line + steps[at + 1]!,
  frame: from.frame + steps[at + 2]!
})

/** A life, given the one before it in its list. */
export const packLife = ({ born, died }: Life, previous: Life | undefined): PackedLife =>
  between(previous?.born ?? origin, born).concat(died === undefined ? [] : between(born, died))

/** The reverse of `packLife`. */
export const unpackLife = (steps: PackedLife, previous: Life | undefined): Life => {
  const born = after(previous?.born ?? origin, steps, 0)
  return { born, died: steps.length > 3 ? after(born, steps, 3) : undefined }
}

/** Whether something is there after an operation. */
export const isLiveAt = ({ born, died }: Life, operation: number): boolean =>
  born.operation <= operation && operation < (died?.operation ?? Infinity)
