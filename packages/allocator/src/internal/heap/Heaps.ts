/** The books of all heaps, which several allocators may share, and who to ask for memory when they are full. */
import type { DeviceProfile } from "@heapwright/core"
import type { Device } from "../../shapes/driver.js"
import { HeapBook, type Obstacle } from "./HeapBook.js"

/** Holds memory that it can do without. `undefined` stands for every heap. */
export interface Reclaimer {
  /** At most how many bytes `reclaim` would free. */
  spare(heap: HeapBook | undefined): number
  /** With `isOwn`, the request that it is for is its own allocator's, and would cause the same again. */
  reclaim(heap: HeapBook | undefined, isOwn?: boolean): void
}

/** The bytes that a request lacks in one heap, or in any. */
export interface Lack {
  readonly heap: HeapBook | undefined
  readonly bytes: number
}

const spareOf = (reclaimers: Iterable<Reclaimer>, heap: HeapBook | undefined): number => {
  let bytes = 0
  for (const reclaimer of reclaimers) bytes += reclaimer.spare(heap)
  return bytes
}

export class Heaps {
  readonly profile: DeviceProfile.DeviceProfile
  readonly all: ReadonlyArray<HeapBook>
  readonly hasBudgets: boolean
  /** Device memory objects, over all heaps. */
  objectCount = 0
  /** The frames of every allocator on these books. */
  frame = 0
  closed = false
  /** Off once closed, and during a replay that brings its own budgets. */
  asksDriver: boolean

  /** Reclaimers that only give back empty blocks, so they can be asked in the middle of a request. */
  readonly keepers = new Set<Reclaimer>()
  /** Those that free allocations. They are asked between two tries of a request. */
  readonly reclaimers = new Set<Reclaimer>()
  /** Each drops the maps that it does not need, and says whether there were any. */
  readonly unmappers = new Set<() => boolean>()
  /** Told when reserved bytes or budgets change, or a block empties. */
  readonly listeners = new Set<() => void>()
  private changing = false
  private changed = false

  constructor(
    private readonly device: Pick<Device, "profile" | "capabilities" | "heapBudgets">,
    limits: Readonly<Record<number, number | undefined>>
  ) {
    this.profile = device.profile
    this.all = device.profile.memoryHeaps.map(
      ({ size }, index) => new HeapBook(index, size, Math.min(limits[index] ?? size, size))
    )
    this.asksDriver = this.hasBudgets = device.capabilities.memoryBudget
  }

  get objectsLeft(): number {
    return this.profile.limits.maxMemoryAllocationCount - this.objectCount
  }

  /** What stands in the way of one more memory object, if anything does. */
  obstacle(heap: HeapBook, size: number, withinBudget: boolean): Obstacle | undefined {
    if (size > this.profile.limits.maxMemoryAllocationSize) return "too-large"
    return heap.obstacle(size, withinBudget) ?? (this.objectsLeft > 0 ? undefined : "count")
  }

  /** Enters a memory object that was allocated (`sign` 1) or freed (`sign` -1). */
  enter(heap: HeapBook, size: number, sign: 1 | -1): void {
    heap.reservedBytes += sign * size
    heap.blockCount += sign
    this.objectCount += sign
    this.notify()
  }

  /** The bytes in empty blocks that could go back. */
  emptyBytes(heap: HeapBook | undefined): number {
    return spareOf(this.keepers, heap)
  }

  /** Gives back every allocator's empty blocks, and says whether there were any. */
  trim(heap: HeapBook | undefined, asker: Reclaimer): boolean {
    const before = this.objectCount
    for (const keeper of this.keepers) keeper.reclaim(heap, keeper === asker)
    return this.objectCount < before
  }

  /**
   * The next step towards making up any one of the lacks, if those who have not been `asked` could do so between them.
   * Nothing is taken from anyone for a request that would fail all the same.
   */
  nextReclaim(lacks: ReadonlyArray<Lack>, asked: Set<Reclaimer>): (() => void) | undefined {
    const left = [...this.reclaimers, ...this.keepers].filter((reclaimer) => !asked.has(reclaimer))
    const heaps = lacks.filter(({ bytes, heap }) => spareOf(left, heap) >= bytes).map(({ heap }) => heap)
    const next = left.find((reclaimer) => heaps.some((heap) => reclaimer.spare(heap) > 0))
    if (next === undefined) return undefined
    asked.add(next)
    return () => heaps.forEach((heap) => next.reclaim(heap))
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
    if (this.listeners.size === 0) return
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

  close(): void {
    this.closed = true
    this.asksDriver = false
    this.notify()
  }
}
