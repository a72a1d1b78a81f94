/** The device's side of time: frames, fences, and what waits for either. */
import { type DeviceError, DeviceLost } from "@heapwright/core"
import type { Device, Failure, Handle } from "../../shapes/driver.js"
import { deviceError } from "../base/failures.js"
import type { Reclaimer } from "../heap/Heaps.js"

type Settled = (failure: "DeviceLost" | undefined) => void

interface Watch {
  readonly callbacks: Set<Settled>
  readonly stop: () => void
}

/** A `for…of` in its place would make `catchUp` too long for V8 to inline into each frame. */
const call = (listener: () => void): void => listener()

export class Timeline implements Reclaimer {
  frame = 0
  deviceIsLost = false
  /** Called as each frame starts, before what is due in it. */
  readonly onFrame = new Set<() => void>()
  private readonly fences = new Map<Handle, Watch>()
  /** By the frame in which they are due. */
  private readonly timed = new Map<number, Array<() => void>>()

  constructor(
    private readonly device: Device,
    private readonly onDeviceLost: () => void
  ) {}

  /** Takes the result of a submit. Once its work has ended, the fence is destroyed and `finished` is called. */
  track(result: Handle | Failure, finished: (lost: boolean) => void): Handle | DeviceError | DeviceLost {
    if (result === "DeviceLost") this.loseDevice()
    if (typeof result === "string") {
      return result === "DeviceLost" ? new DeviceLost({ call: "submit" }) : deviceError("submit", result)
    }
    this.afterFence(result, (failure) => {
      this.device.destroyFence(result)
      finished(failure !== undefined)
    })
    return result
  }

  /** It never calls back at once. Returns the function that takes the callback back. */
  afterFence(fence: Handle, callback: Settled): () => void {
    const watch = this.fences.get(fence) ?? {
      callbacks: new Set<Settled>(),
      stop: this.device.watchFence(fence, (failure) => this.settle(fence, failure))
    }
    this.fences.set(fence, watch)
    watch.callbacks.add(callback)
    return () => void watch.callbacks.delete(callback)
  }

  afterFrames(frames: number, callback: () => void): void {
    const due = this.timed.get(this.frame + frames)
    if (due === undefined) this.timed.set(this.frame + frames, [callback])
    else due.push(callback)
  }

  /** Runs what has come due in this frame. */
  catchUp(): void {
    if (this.onFrame.size > 0) this.onFrame.forEach(call)
    if (this.timed.size > 0) this.runDue(this.frame)
    // A loop that never yields gives the watchers no turn.
    if (this.fences.size > 0) this.reclaim()
  }

  /** What a signalled fence holds is not known, and it costs nothing to find out. */
  spare(): number {
    return this.fences.size > 0 ? Infinity : 0
  }

  /** Looks at each fence now, without waiting. */
  reclaim(): void {
    for (const fence of [...this.fences.keys()]) this.poll(fence)
  }

  /** Looks at a watched fence now, and says whether it is still pending. */
  poll(fence: Handle): boolean {
    const watch = this.fences.get(fence)
    if (watch === undefined) return false
    const status = this.device.fenceStatus(fence)
    if (status !== true && status !== "DeviceLost") return true
    watch.stop()
    this.settle(fence, status === true ? undefined : status)
    return false
  }

  /** Waits for the queue and then for every fence, since some may be another queue's. No frame is waited for. */
  drain(done: () => void): void {
    this.device.whenIdle(() => {
      this.reclaim()
      let left = this.fences.size + 1
      const next = (): void => {
        if (--left > 0) return
        for (const frame of this.timed.keys()) this.runDue(frame)
        done()
      }
      for (const fence of this.fences.keys()) this.afterFence(fence, next)
      next()
    })
  }

  private runDue(frame: number): void {
    const due = this.timed.get(frame)
    this.timed.delete(frame)
    for (const callback of due ?? []) callback()
  }

  private loseDevice(): void {
    this.deviceIsLost = true
    this.onDeviceLost()
  }

  private settle(fence: Handle, failure: "DeviceLost" | undefined): void {
    const watch = this.fences.get(fence)
    this.fences.delete(fence)
    if (failure !== undefined) this.loseDevice()
    for (const callback of watch?.callbacks ?? []) callback(failure)
  }
}
