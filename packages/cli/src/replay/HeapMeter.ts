/** Measures one heap of a replay. */
import type { Heap } from "@heapwright/allocator"

/** Where a budget comes from: `--budget`, a line of the trace, or the size. */
export type BudgetSource = "option" | "trace" | "estimate"

/** A heap's results, as `--json` prints them. */
export interface HeapSummary {
  readonly heapIndex: number
  readonly flags: number
  /** Or its limit, if that is less. */
  readonly size: number
  /** If it changes, the one that left the least room. */
  readonly budget: number
  readonly budgetSource: BudgetSource
  readonly peakLiveBytes: number
  readonly peakReservedBytes: number
  readonly overBudgetBytes: number
}

/** A simulated driver offers the whole heap, and no real one does. This is the allocator's guess where none is asked. */
const budgetShare = 4 / 5

/** The running figures. */
export class HeapMeter {
  private liveBytes = 0
  private reservedBytes = 0
  private peakLiveBytes = 0
  private peakReservedBytes = 0
  private budget: Pick<HeapSummary, "budget" | "budgetSource">
  /** The budget when it left the least room, and that room. */
  private tightest: Pick<HeapSummary, "budget" | "budgetSource">
  private leastRoom = Infinity

  constructor(
    private readonly status: Heap.Status,
    stated: number | undefined
  ) {
    const estimate = Math.min(Math.floor(budgetShare * status.size), status.limit)
    this.tightest = this.budget = {
      budget: stated ?? estimate,
      budgetSource: stated === undefined ? "estimate" : "option"
    }
  }

  /** Takes the budget that a trace has just set, less what others held against it. */
  adopt({ budget, reservedBytes, usageBytes }: Heap.Status): void {
    if (this.budget.budgetSource === "option") return
    // The first line that states a budget says more about the time before it than the estimate does.
    if (this.budget.budgetSource === "estimate") this.leastRoom = Infinity
    this.budget = { budget: Math.max(budget - (usageBytes - reservedBytes), 0), budgetSource: "trace" }
    this.reserve(0)
  }

  /** Counts more reserved bytes, or fewer. */
  reserve(bytes: number): void {
    this.peakReservedBytes = Math.max(this.peakReservedBytes, (this.reservedBytes += bytes))
    const room = this.budget.budget - this.reservedBytes
    if (room < this.leastRoom) [this.leastRoom, this.tightest] = [room, this.budget]
  }

  /** Counts more live bytes, or fewer. */
  use(bytes: number): void {
    this.peakLiveBytes = Math.max(this.peakLiveBytes, (this.liveBytes += bytes))
  }

  summary(): HeapSummary {
    const { flags, heapIndex, limit, size } = this.status
    const { peakLiveBytes, peakReservedBytes } = this
    const overBudgetBytes = Math.max(0, -this.leastRoom)
    return {
      heapIndex,
      flags,
      size: Math.min(size, limit),
      ...this.tightest,
      peakLiveBytes,
      peakReservedBytes,
      overBudgetBytes
    }
  }
}
