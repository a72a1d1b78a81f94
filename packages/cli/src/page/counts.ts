/** Sums over blocks. It runs in the page too. */
import type { Block, Counts } from "./data.js"

/** The sum of several counts. */
export const add = (parts: ReadonlyArray<Counts>): Counts => {
  const sum = (field: keyof Counts): number => parts.reduce((total, part) => total + part[field], 0)
  return {
    blockCount: sum("blockCount"),
    reservedBytes: sum("reservedBytes"),
    allocationCount: sum("allocationCount"),
    usedBytes: sum("usedBytes")
  }
}

/** The counts of one block. */
export const countsOf = ({ allocations, size }: Block): Counts => ({
  blockCount: 1,
  reservedBytes: size,
  allocationCount: allocations.length,
  usedBytes: allocations.reduce((total, [, bytes]) => total + bytes, 0)
})

/** Whether any of its allocations share bytes. */
export const overlaps = ({ allocations }: Block): boolean =>
  allocations.some(([offset, size], index) => offset + size > (allocations[index + 1]?.[0] ?? Infinity))
