/**
 * The device's fences. Those of pretend work need no destroying, so nothing is kept of one that has settled: they are
 * numbered in order and settle in order, and so the number tells the status.
 */
import type { Device } from "@heapwright/allocator"
import { type Fence, type Handles, Table } from "./objects.js"

const bitsPerWord = 30

export class Fences {
  /** Those from `Device.submit`, and the pretend ones that are pending. */
  private readonly kept: Table<Fence>
  private made = 0
  private signalled = 0
  /** One bit for each pretend fence that was destroyed all the same. */
  private readonly destroyed = new Map<number, number>()

  constructor(private readonly handles: Handles) {
    this.kept = new Table("fence", handles)
  }

  create(pretend: boolean): Fence {
    const handle = pretend ? this.handles.firstPretend + BigInt(this.made++) : this.handles.next()
    const fence = { handle, status: false }
    this.kept.set(handle, fence)
    return fence
  }

  settle(fence: Fence, status: true | "DeviceLost"): void {
    fence.status = status
    if (this.numberOf(fence.handle) === undefined) return
    this.kept.delete(fence.handle)
    if (status === true) this.signalled++
  }

  get(handle: Device.Handle): Fence | undefined {
    const number = this.numberOf(handle)
    if (number === undefined || this.kept.has(handle)) return this.kept.get(handle)
    const word = this.destroyed.get(Math.floor(number / bitsPerWord)) ?? 0
    if ((word >> (number % bitsPerWord)) & 1) return undefined
    return { handle, status: number < this.signalled || "DeviceLost" }
  }

  find(handle: Device.Handle, parameter: string): Fence {
    return this.get(handle) ?? this.kept.find(handle, parameter)
  }

  destroy(handle: Device.Handle): void {
    const number = this.numberOf(handle)
    if (number === undefined) return void this.kept.delete(handle)
    const at = Math.floor(number / bitsPerWord)
    this.destroyed.set(at, (this.destroyed.get(at) ?? 0) | (1 << (number % bitsPerWord)))
  }

  /** The live fences from `Device.submit`. */
  submitted(): Array<Device.Handle> {
    return [...this.kept.keys()].filter((handle) => this.numberOf(handle) === undefined)
  }

  /** Its place among the pretend fences, if it is one. */
  private numberOf(handle: Device.Handle): number | undefined {
    const number = typeof handle === "bigint" ? Number(handle - this.handles.firstPretend) : -1
    return number >= 0 && number < this.made ? number : undefined
  }
}
