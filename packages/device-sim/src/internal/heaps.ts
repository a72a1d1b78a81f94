/** The bytes in each heap, and what the driver says of them. */
import type { Device } from "@heapwright/allocator"
import type { DeviceProfile } from "@heapwright/core"
import type { BudgetOverride } from "../DeviceSim.js"

export class Heaps {
  liveBytes = 0
  peakBytes = 0
  private readonly used: Array<number>
  private readonly overrides: Array<BudgetOverride | undefined> = []
  private report: ReadonlyArray<Device.HeapBudget> | undefined = undefined

  constructor(private readonly heaps: ReadonlyArray<DeviceProfile.MemoryHeap>) {
    this.used = heaps.map(() => 0)
  }

  room(heapIndex: number): number {
    return this.heaps[heapIndex]!.size - this.used[heapIndex]!
  }

  /** `bytes` is negative for a free. */
  add(heapIndex: number, bytes: number): void {
    this.used[heapIndex]! += bytes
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
      usage: this.overrides[index]?.usage ?? this.used[index]!
    })))
  }
}
