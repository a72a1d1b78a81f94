/** Work that waits for a fence or for a frame, and the things whose release waits with it. */
import type { Device, Handle } from "../../Device.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import type { AllocationRecord } from "./AllocationRecord.js"

type Settled = (failure: "DeviceLost" | undefined) => void

interface Watch {
  readonly callbacks: Array<Settled>
  readonly stop: () => void
}

export class Pending {
  /** What its owner has let go of and the device may still use. */
  readonly items = new Set<AllocationRecord | ResourceRecord>()
  private readonly fences = new Map<Handle, Watch>()
  /** By the frame in which they are due. */
  private readonly timed = new Map<number, Array<() => void>>()
  private frame = 0

  constructor(
    private readonly device: Device,
    private readonly onDeviceLost: () => void
  ) {}

  get awaitsFence(): boolean {
    return this.fences.size > 0
  }

  afterFence(fence: Handle, callback: Settled): void {
    const watch = this.fences.get(fence)
    if (watch !== undefined) return void watch.callbacks.push(callback)
    const stop = this.device.watchFence(fence, (failure) => this.settle(fence, failure))
    this.fences.set(fence, { callbacks: [callback], stop })
  }

  afterFrames(frames: number, callback: () => void): void {
    const due = this.timed.get(this.frame + frames)
    if (due === undefined) this.timed.set(this.frame + frames, [callback])
    else due.push(callback)
  }

  startFrame(frame: number): void {
    this.frame = frame
    if (this.timed.size > 0) this.runDue(frame)
    // A loop that never yields gives the watchers no turn.
    if (this.fences.size > 0) this.collect()
  }

  /** Looks at each fence now, without waiting. Returns whether any had settled. */
  collect(): boolean {
    let any = false
    for (const [fence, watch] of [...this.fences]) {
      if (this.fences.get(fence) !== watch) continue
      const status = this.device.fenceStatus(fence)
      if (status !== true && status !== "DeviceLost") continue
      watch.stop()
      this.settle(fence, status === true ? undefined : status)
      any = true
    }
    return any
  }

  /** Waits for the queue and then for every fence, since some may be another queue's. No frame is waited for. */
  drain(done: () => void): void {
    const next = (): void => {
      this.collect()
      const [fence] = this.fences.keys()
      if (fence !== undefined) return this.afterFence(fence, next)
      for (const frame of this.timed.keys()) this.runDue(frame)
      done()
    }
    this.device.whenIdle(next)
  }

  private runDue(frame: number): void {
    const due = this.timed.get(frame)
    this.timed.delete(frame)
    for (const callback of due ?? []) callback()
  }

  private settle(fence: Handle, failure: "DeviceLost" | undefined): void {
    const watch = this.fences.get(fence)
    this.fences.delete(fence)
    if (failure !== undefined) this.onDeviceLost()
    for (const callback of watch?.callbacks ?? []) callback(failure)
  }
}
