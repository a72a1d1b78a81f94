/** Refuses an input that would exhaust the JavaScript heap, where Node would abort. */
import { showBytes } from "@heapwright/core/internal/show"
import { getHeapStatistics, setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"

/** V8's limit includes the young generation, in which nothing stays. */
const youngGeneration = 48 * 2 ** 20

/** A table that grows is held twice for a while, so the rest is kept free. Between the two, garbage may gather. */
const collectAbove = 0.8
const refuseAbove = 0.7

/** The bytes that lasting values can take. */
export const heapSize = (): number => {
  const whole = getHeapStatistics().heap_size_limit
  return Math.max(whole - youngGeneration, whole / 2)
}

let collect: (() => void) | undefined

/** Why the input is refused, if what is live and `moreBytes` do not fit. */
export const lackOfMemory = (moreBytes = 0): { readonly message: string } | undefined => {
  const used = getHeapStatistics().used_heap_size
  const limit = heapSize()
  if (used + moreBytes < collectAbove * limit) return undefined
  setFlagsFromString("--expose-gc")
  collect ??= runInNewContext("gc") as () => void
  collect()
  if (getHeapStatistics().used_heap_size + moreBytes < refuseAbove * limit) return undefined
  return {
    message:
      `It holds more at once than fits within the limit of Node's heap, ${showBytes(limit)}. ` +
      "NODE_OPTIONS=--max-old-space-size=MIB raises that."
  }
}
