/** Allocations that could move, by size, so that a gap finds the largest that fits it. */
import type { AllocationRecord } from "../allocation/AllocationRecord.js"

/** How many that are small enough, but wrongly aligned, to pass over before giving up on a gap. */
const MISFITS = 32

export class Candidates {
  /** Smallest first. Among equals the caller's last comes last, and so is taken first. */
  private readonly records: ReadonlyArray<AllocationRecord>
  /** For each position, counted from 1: itself, or once dropped a lower position to look at instead. */
  private readonly skip: Int32Array

  constructor(records: ReadonlyArray<AllocationRecord>) {
    this.records = records.toSorted((a, b) => a.size - b.size)
    this.skip = Int32Array.from({ length: records.length + 1 }, (_, position) => position)
  }

  /** Any that is found to be no longer `wanted` is dropped for good. */
  largest(
    room: number,
    wanted: (record: AllocationRecord) => boolean,
    fits: (record: AllocationRecord) => boolean
  ): AllocationRecord | undefined {
    let misfits = 0
    for (let at = this.present(this.countUpTo(room)); at > 0 && misfits < MISFITS; at = this.present(at - 1)) {
      const record = this.records[at - 1]!
      if (!wanted(record)) this.skip[at] = at - 1
      else if (fits(record)) return record
      else misfits++
    }
    return undefined
  }

  private countUpTo(size: number): number {
    let low = 0
    for (let high = this.records.length; low < high;) {
      const middle = (low + high) >> 1
      if (this.records[middle]!.size <= size) low = middle + 1
      else high = middle
    }
    return low
  }

  private present(position: number): number {
    const { skip } = this
    let at = position
    while (skip[at] !== at) at = skip[at] = skip[skip[at]!]!
    return at
  }
}
