/** The device's one queue: submissions finish in order, on a timer or when a test says so. */
import type { Fence } from "./objects.js"

/** Every host has it, but no ECMAScript library declares it. */
declare const setTimeout: (run: () => void, milliseconds: number) => unknown

export interface Work {
  /** The memory objects and resources that must outlive it. */
  readonly held: ReadonlySet<{ uses: number }>
  readonly steps: ReadonlyArray<() => void>
}

interface Watcher {
  readonly fence: Fence
  readonly settled: (failure: "DeviceLost" | undefined) => void
}

export class Queue {
  lost = false
  /** In the order of submission. */
  readonly pending = new Map<Fence, Work>()
  /** Called once, soon after a submission. */
  readonly submissionListeners = new Set<() => void>()
  private readonly watchers = new Set<Watcher>()
  private scheduled = false

  constructor(private readonly automatic: boolean) {}

  submit(fence: Fence, work: Work): void {
    for (const object of work.held) object.uses++
    this.pending.set(fence, work)
    if (this.automatic || this.submissionListeners.size > 0) this.schedule()
  }

  watch(fence: Fence, settled: Watcher["settled"]): () => void {
    const watcher = { fence, settled }
    this.watchers.add(watcher)
    if (fence.status !== false) this.schedule()
    return () => void this.watchers.delete(watcher)
  }

  /** Runs the work up to `last`, or all that is pending now, and then tells the watchers. */
  complete(last?: Fence): void {
    for (const [fence, work] of this.pending) {
      if (last !== undefined && last.status !== false) break
      for (const step of work.steps) step()
      this.retire(fence, work, true)
    }
    this.notify()
  }

  /** Watchers may submit more, and that runs too. */
  drain(): void {
    do this.complete()
    while (this.pending.size > 0)
  }

  /** Pending work never runs. Watchers hear of it later, since this may be inside a device call. */
  lose(): void {
    this.lost = true
    for (const [fence, work] of this.pending) this.retire(fence, work, "DeviceLost")
    if (this.watchers.size > 0) this.schedule()
  }

  private retire(fence: Fence, work: Work, status: true | "DeviceLost"): void {
    for (const object of work.held) object.uses--
    this.pending.delete(fence)
    fence.status = status
  }

  private notify(): void {
    for (const watcher of [...this.watchers]) {
      const { status } = watcher.fence
      if (status !== false && this.watchers.delete(watcher)) watcher.settled(status === true ? undefined : status)
    }
  }

  /** A timer and not a microtask: fibers yield through microtasks, and a yield must not pass for a wait. */
  private schedule(): void {
    if (this.scheduled) return
    this.scheduled = true
    setTimeout(() => {
      this.scheduled = false
      for (const listener of [...this.submissionListeners]) {
        if (this.pending.size > 0 && this.submissionListeners.delete(listener)) listener()
      }
      if (this.automatic) this.complete()
      else this.notify()
    }, 0)
  }
}
