/** The device's one queue: submissions finish in order, on a timer or when a test says so. */
import type { Fences } from "./fences.js"
import type { Fence } from "./objects.js"

/** Every host has it, but no ECMAScript library declares it. */
declare const setTimeout: (run: () => void, milliseconds: number) => unknown

export interface Work {
  readonly fence: Fence
  readonly steps: ReadonlyArray<() => void>
  /** Reports what the host has written through windows under the work. */
  readonly look: () => void
  /** Lets go of what the work held, whether it ran or not. */
  readonly release: () => void
}

interface Watcher {
  readonly fence: Fence
  readonly settled: (failure: "DeviceLost" | undefined) => void
}

interface Link {
  readonly work: Work
  next: Link | undefined
}

export class Queue {
  lost = false
  /** Called once, soon after a submission. */
  readonly submissionListeners = new Set<() => void>()
  private first: Link | undefined = undefined
  private last: Link | undefined = undefined
  /** The watchers of each pending fence. */
  private readonly waiting = new Map<Fence, Set<Watcher>>()
  /** Those whose fence has settled, and that have not heard yet. */
  private readonly ready = new Set<Watcher>()
  private scheduled = false

  constructor(
    private readonly fences: Fences,
    private readonly automatic: boolean
  ) {}

  get oldest(): Work | undefined {
    return this.first?.work
  }

  /** In the order of submission. */
  *pending(): Iterable<Work> {
    for (let link = this.first; link !== undefined; link = link.next) yield link.work
  }

  submit(work: Work): void {
    const link = { work, next: undefined }
    if (this.last === undefined) this.first = link
    else this.last.next = link
    this.last = link
    if (this.automatic || this.submissionListeners.size > 0) this.schedule()
  }

  watch(fence: Fence, settled: Watcher["settled"]): () => void {
    const watcher = { fence, settled }
    if (fence.status === false) {
      this.waiting.set(fence, (this.waiting.get(fence) ?? new Set<Watcher>()).add(watcher))
    } else {
      this.ready.add(watcher)
      this.schedule()
    }
    return () => void (this.ready.delete(watcher) || this.waiting.get(fence)?.delete(watcher))
  }

  /** Runs the work up to `last`, or all that is pending now, and then tells the watchers. */
  complete(last?: Fence): void {
    while (this.first !== undefined && (last === undefined || last.status === false)) {
      this.first.work.look()
      for (const step of this.first.work.steps) step()
      this.retire(this.first, true)
    }
    this.notify()
  }

  /** Watchers may submit more, and that runs too. */
  drain(): void {
    do this.complete()
    while (this.first !== undefined)
  }

  /** Pending work never runs. Watchers hear of it later, since this may be inside a device call. */
  lose(): void {
    this.lost = true
    while (this.first !== undefined) this.retire(this.first, "DeviceLost")
    if (this.ready.size > 0) this.schedule()
  }

  private retire({ next, work }: Link, status: true | "DeviceLost"): void {
    this.first = next
    if (next === undefined) this.last = undefined
    work.release()
    this.fences.settle(work.fence, status)
    for (const watcher of this.waiting.get(work.fence) ?? []) this.ready.add(watcher)
    this.waiting.delete(work.fence)
  }

  private notify(): void {
    for (const watcher of [...this.ready]) {
      if (this.ready.delete(watcher)) watcher.settled(watcher.fence.status === true ? undefined : "DeviceLost")
    }
  }

  /** A timer and not a microtask: fibers yield through microtasks, and a yield must not pass for a wait. */
  private schedule(): void {
    if (this.scheduled) return
    this.scheduled = true
    setTimeout(() => {
      this.scheduled = false
      for (const listener of [...this.submissionListeners]) {
        if (this.first !== undefined && this.submissionListeners.delete(listener)) listener()
      }
      if (this.automatic) this.complete()
      else this.notify()
    }, 0)
  }
}
