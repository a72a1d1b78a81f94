/** The types of `Heap` that the engine shares. */

/** The options of the books. */
export interface Options {
  /** The most bytes to reserve, by heap index. */
  readonly heapLimits?: { readonly [heapIndex: number]: number | undefined } | undefined
}

/** One heap's books, in bytes. */
export interface Status {
  readonly heapIndex: number
  /** `HeapFlag`s. */
  readonly flags: number
  readonly size: number
  /** The most that the allocators on these books reserve: your limit, or else the size. */
  readonly limit: number
  /** What the process can use without trouble, and at most the limit. Only `withinBudget` requests keep to it. */
  readonly budget: number
  /** Without `VK_EXT_memory_budget` the budget is an estimate, four fifths of the size. */
  readonly budgetSource: "driver" | "estimate"
  /** What counts against the budget: the reserved bytes, and whatever else the driver knows the process to hold. */
  readonly usageBytes: number
  /** In device memory objects. */
  readonly reservedBytes: number
  /** In allocations. */
  readonly usedBytes: number
  readonly blockCount: number
}

/** What `pressure` watches for. */
export interface PressureOptions {
  /** Default: every heap. */
  readonly heapIndex?: number | undefined
  /** Shares of the budget, rising, each above 0 and at most 1. Default 0.75 and 0.9. */
  readonly thresholds?: ReadonlyArray<number> | undefined
  /** How far below a threshold the usage must fall before the level does. Default 0.05. */
  readonly hysteresis?: number | undefined
}

/** A heap's books when its level changed. */
export interface Pressure extends Status {
  /** How many thresholds it has passed. */
  readonly level: number
  /** Its usage as a share of its budget. */
  readonly ratio: number
}
