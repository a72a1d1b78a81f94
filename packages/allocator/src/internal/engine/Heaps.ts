/** Each heap's books, and the decision whether the device may be asked for more. */
import type { OutOfDeviceMemory } from "@heapwright/core"
import type { Device, HeapBudget } from "../../Device.js"
import * as Metrics from "../../Metrics.js"

/** A reason, in the allocator's own books, not to ask the device. */
export type Obstacle = Exclude<OutOfDeviceMemory["attempts"][number]["obstacle"], "device">

/** The share of a heap that a process can count on when the driver does not say: others need some too. */
const ESTIMATED_SHARE = 0.8

export class HeapBook {
  reservedBytes = 0
  blockCount = 0
  /** The driver's budget, made sane. */
  driverBudget: number
  /** What the driver counts against the budget beyond this allocator's blocks. */
  otherBytes = 0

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

  /** The limit bounds this allocator alone, while the driver's budget is shared with whatever else it counts. */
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

export class Heaps {
  readonly all: ReadonlyArray<HeapBook>
  /** Device memory objects, over all heaps. */
  objectCount = 0
  reservedBytes = 0
  peakReservedBytes = 0
  /** Told when reserved bytes or budgets change. */
  readonly listeners = new Set<() => void>()
  /** Off once the allocator has closed, and during a replay that brings its own budgets. */
  asksDriver: boolean
  private changing = false
  private changed = false

  constructor(
    private readonly device: Device,
    limits: Readonly<Record<number, number | undefined>>
  ) {
    this.all = device.profile.memoryHeaps.map(
      ({ size }, index) => new HeapBook(index, size, Math.min(limits[index] ?? size, size))
    )
    this.asksDriver = device.capabilities.memoryBudget
  }

  get objectsLeft(): number {
    return this.device.profile.limits.maxMemoryAllocationCount - this.objectCount
  }

  /** What stands in the way of one more memory object, if anything does. */
  obstacle(heap: HeapBook, size: number, withinBudget: boolean): Obstacle | undefined {
    if (size > this.device.profile.limits.maxMemoryAllocationSize) return "too-large"
    return heap.obstacle(size, withinBudget) ?? (this.objectsLeft > 0 ? undefined : "count")
  }

  /** Enters a memory object that was allocated (`sign` 1) or freed (`sign` -1). */
  enter(heap: HeapBook, size: number, sign: 1 | -1): void {
    heap.reservedBytes += sign * size
    heap.blockCount += sign
    this.objectCount += sign
    this.reservedBytes += sign * size
    this.peakReservedBytes = Math.max(this.peakReservedBytes, this.reservedBytes)
    Metrics.reservedBytes.unsafeModify(sign * size, [])
    ;(sign > 0 ? Metrics.deviceAllocations : Metrics.deviceFrees).unsafeUpdate(1, [])
    this.notify()
  }

  /** Reads the driver's budgets. Whatever uses a budget calls this first, so no one else pays for it. */
  refresh(): void {
    const budgets = this.asksDriver ? this.device.heapBudgets() : undefined
    if (budgets === undefined) return
    let changed = false
    for (const heap of this.all) {
      const figures = budgets[heap.index]
      if (figures !== undefined && heap.adopt(figures)) changed = true
    }
    if (changed) this.notify()
  }

  notify(): void {
    if (this.changing) this.changed = true
    else for (const listener of this.listeners) listener()
  }

  /** Listeners hear only how `change` ends, and not of the blocks that came and went on the way. */
  asOneChange<A>(change: () => A): A {
    if (this.changing) return change()
    this.changing = true
    this.changed = false
    try {
      return change()
    } finally {
      this.changing = false
      if (this.changed) this.notify()
    }
  }
}
