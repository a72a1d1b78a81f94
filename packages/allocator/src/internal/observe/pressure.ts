/** Turns changes in the books into changes of level, with hysteresis. */
import type { InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type { Pressure, PressureOptions, Status } from "../../shapes/heaps.js"
import type { HeapBook } from "../heap/HeapBook.js"
import type { Heaps } from "../heap/Heaps.js"

export const statusOf = (books: Heaps, heap: HeapBook): Status => ({
  heapIndex: heap.index,
  flags: books.profile.memoryHeaps[heap.index]!.flags,
  size: heap.size,
  limit: heap.limit,
  budget: heap.budget,
  budgetSource: books.hasBudgets ? "driver" : "estimate",
  usageBytes: heap.usage,
  reservedBytes: heap.reservedBytes,
  usedBytes: heap.usedBytes,
  blockCount: heap.blockCount
})

const share = (bytes: number, of: number): number => (bytes === 0 ? 0 : bytes / of)

const checkThresholds = (thresholds: ReadonlyArray<number>, hysteresis: number): InvalidRequest | undefined => {
  if (thresholds.length === 0) return Field.invalid("thresholds", thresholds, "there must be at least one")
  for (const [index, threshold] of thresholds.entries()) {
    const floor = thresholds[index - 1] ?? 0
    if (!Field.fraction.accepts(threshold) || threshold <= floor) {
      return Field.invalid(`thresholds.${index}`, threshold, `it must be above ${floor} and at most 1`)
    }
  }
  return hysteresis < thresholds[0]!
    ? undefined
    : Field.invalid("hysteresis", hysteresis, "it must be below the first threshold")
}

/** Returns a function that gives the heaps whose level has changed since it was last called: at first, all. */
export const watchPressure = (books: Heaps, options: PressureOptions): (() => Array<Pressure>) | InvalidRequest => {
  const malformed = Field.checkFields("options", options, {
    heapIndex: Field.below(books.all.length),
    thresholds: Field.array,
    hysteresis: Field.fraction
  })
  if (malformed !== undefined) return malformed
  const { heapIndex, thresholds = [0.75, 0.9] } = options
  const problem = checkThresholds(thresholds, options.hysteresis ?? 0)
  if (problem !== undefined) return problem
  const hysteresis = options.hysteresis ?? Math.min(0.05, thresholds[0]! / 2)
  const levels = new Map<HeapBook, number>()
  const heaps = books.all.filter(({ index }) => index === (heapIndex ?? index))
  return () =>
    heaps.flatMap((heap) => {
      const ratio = Math.max(share(heap.usage, heap.driverBudget), share(heap.reservedBytes, heap.limit))
      const before = levels.get(heap)
      const level = thresholds.filter(
        (threshold, index) => ratio >= threshold - (index < (before ?? 0) ? hysteresis : 0)
      ).length
      levels.set(heap, level)
      return level === before ? [] : [{ ...statusOf(books, heap), level, ratio }]
    })
}
