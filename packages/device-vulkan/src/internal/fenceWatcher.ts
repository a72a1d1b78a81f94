/**
 * Waits for fences by polling. It uses Node's own timers, so that a test clock cannot stop it, and no thread, so that
 * any number of waits costs one timer and each can be dropped at once.
 */
import type { Device } from "@heapwright/allocator"
import { performance } from "node:perf_hooks"
import { clearImmediate, clearTimeout, setImmediate, setTimeout } from "node:timers"

type Outcome = "DeviceLost" | undefined

interface Watch {
  readonly fence: Device.Handle
  readonly settled: (outcome: Outcome) => void
  /** Set when the fence went away before the next poll. */
  known?: { readonly outcome: Outcome }
}

export interface FenceWatcher {
  readonly watch: Device.Device["watchFence"]
  /** Takes a last look at a fence that is about to be destroyed, or at all of them. An unsignalled one counts as lost. */
  release(fence?: Device.Handle): void
}

/** A small copy ends well within a timer's least delay, so at first each turn of the event loop has a look. */
const eagerMillis = 0.5
/** After that, the delay is this share of the time waited, which bounds the share that polling adds. */
const backOff = 1 / 8
const longestDelayMillis = 8

/** Running out of memory may pass. No other failure leaves a hope that the fence will be seen signalled. */
const isPending = (status: boolean | Device.Failure): boolean =>
  status === false || status === "OutOfHostMemory" || status === "OutOfDeviceMemory"

export const makeFenceWatcher = (statusOf: Device.Device["fenceStatus"]): FenceWatcher => {
  const watches = new Set<Watch>()
  let newest = 0
  let cancel: (() => void) | undefined

  const schedule = (): void => {
    cancel?.()
    cancel = undefined
    if (watches.size === 0) return
    const waited = performance.now() - newest
    if (waited < eagerMillis) {
      const immediate = setImmediate(poll)
      cancel = () => clearImmediate(immediate)
    } else {
      const timer = setTimeout(poll, Math.min(waited * backOff, longestDelayMillis))
      cancel = () => clearTimeout(timer)
    }
  }

  const poll = (): void => {
    const pending = new Set<Device.Handle>()
    try {
      // A callback may start and stop watches, and destroy fences.
      for (const watch of [...watches]) {
        if (!watches.has(watch)) continue
        if (watch.known === undefined) {
          const status = !pending.has(watch.fence) && statusOf(watch.fence)
          if (isPending(status)) {
            pending.add(watch.fence)
            continue
          }
          watch.known = { outcome: status === true ? undefined : "DeviceLost" }
        }
        watches.delete(watch)
        watch.settled(watch.known.outcome)
      }
    } finally {
      schedule()
    }
  }

  return {
    watch: (fence, settled) => {
      const watch: Watch = { fence, settled }
      watches.add(watch)
      newest = performance.now()
      schedule()
      return () => {
        if (watches.delete(watch) && watches.size === 0) schedule()
      }
    },
    release: (fence) => {
      for (const watch of watches) {
        if (fence !== undefined && watch.fence !== fence) continue
        watch.known ??= { outcome: statusOf(watch.fence) === true ? undefined : "DeviceLost" }
      }
    }
  }
}
