/** The bytes in each heap, and what the driver says of them. */
import type { Device } from "@heapwright/allocator"
import type { DeviceProfile } from "@heapwright/core"
import type { BudgetOverride } from "../shapes/memory.js"
import type { Options } from "../shapes/options.js"
import { Allowance } from "./Allowance.js"

export class Heaps {
  liveBytes = 0
  peakBytes = 0
  /** What other processes leave of each heap. */
  readonly rooms: ReadonlyArray<Allowance>
  private readonly overrides: Array<BudgetOverride | undefined> = []
  private report: ReadonlyArray<Device.HeapBudget> | undefined = undefined

  constructor(
    private readonly heaps: ReadonlyArray<DeviceProfile.MemoryHeap>,
    heapRoom: Options["heapRoom"]
  ) {
    this.rooms = heaps.map((_, index) => new Allowance(heapRoom?.[index]))
  }

  grants(heapIndex: number, bytes: number): boolean {
    const room = this.rooms[heapIndex]!
    return bytes <= this.heaps[heapIndex]!.size - room.used && room.grants(bytes)
  }

  /** `bytes` is negative for a free. */
  add(heapIndex: number, bytes: number): void {
    this.rooms[heapIndex]!.used += bytes
    this.liveBytes += bytes
    this.peakBytes = Math.max(this.peakBytes, this.liveBytes)
    this.report = undefined
  }

  override(heapIndex: number, figures: BudgetOverride): void {
    this.overrides[heapIndex] = figures
    this.report = undefined
  }

  budgets(): ReadonlyArray<Device.HeapBudget> {
    return (this.report ??= this.heaps.map((heap, index) => ({
      budget: this.overrides[index]?.budget ?? heap.size,
      usage: this.overrides[index]?.usage ?? this.rooms[index]!.used
    })))
  }
}
