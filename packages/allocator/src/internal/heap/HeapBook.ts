/** One heap's books. */
import type { OutOfDeviceMemory } from "@heapwright/core"
import type { HeapBudget } from "../../shapes/driver.js"
import { Refusals } from "./Refusals.js"

/** A reason, in the books, not to ask the device. */
export type Obstacle = Exclude<OutOfDeviceMemory["attempts"][number]["obstacle"], "device">

/** The share of a heap that a process can count on when the driver does not say: others need some too. */
const ESTIMATED_SHARE = 0.8

/** The allocations of one allocator in one heap. */
export class Tally {
  count = 0
  usedBytes = 0
}

export class HeapBook {
  reservedBytes = 0
  blockCount = 0
  /** The driver's budget, made sane. */
  driverBudget: number
  /** What the driver counts against the budget beyond these books. */
  otherBytes = 0
  readonly tallies = new Set<Tally>()
  readonly refusals = new Refusals()

  constructor(
    readonly index: number,
    readonly size: number,
    /** The user's limit, and never more than the size. */
    readonly limit: number
  ) {
    this.driverBudget = this.estimate
  }

  private get estimate(): number {
    return Math.floor(this.size * ESTIMATED_SHARE)
  }

  get budget(): number {
    return Math.min(this.driverBudget, this.limit)
  }

  get usage(): number {
    return this.reservedBytes + this.otherBytes
  }

  get usedBytes(): number {
    return [...this.tallies].reduce((bytes, tally) => bytes + tally.usedBytes, 0)
  }

  /** The limit bounds these books alone, while the driver's budget is shared with whatever else it counts. */
  room(withinBudget: boolean): number {
    const room = this.limit - this.reservedBytes
    return withinBudget ? Math.min(room, this.driverBudget - this.usage) : room
  }

  obstacle(size: number, withinBudget: boolean): Obstacle | undefined {
    if (size > this.room(false)) return this.limit < this.size ? "heap-limit" : "heap-full"
    return size > this.room(withinBudget) ? "budget" : undefined
  }

  /** Drivers report zero, and numbers that have wrapped round. Returns whether anything changed. */
  adopt({ budget, usage }: HeapBudget): boolean {
    const driverBudget = budget >= 1 ? Math.min(Math.floor(budget), this.size) : this.estimate
    const otherBytes = usage > this.reservedBytes ? Math.min(Math.floor(usage), this.size) - this.reservedBytes : 0
    const changed = driverBudget !== this.driverBudget || otherBytes !== this.otherBytes
    this.driverBudget = driverBudget
    this.otherBytes = otherBytes
    return changed
  }
}
