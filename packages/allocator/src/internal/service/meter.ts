/** Keeps `Metrics` up to date. It asks for no news of single allocations or frees, so the fast path stays open. */
import * as Metrics from "../../Metrics.js"
import type { Observer } from "../allocation/Observers.js"

export const meter: Observer = {
  created: ({ size }) => {
    Metrics.reservedBytes.unsafeModify(size, [])
    Metrics.deviceAllocations.unsafeUpdate(1, [])
  },
  released: ({ size }) => {
    Metrics.reservedBytes.unsafeModify(-size, [])
    Metrics.deviceFrees.unsafeUpdate(1, [])
  },
  failed: () => Metrics.failedRequests.unsafeUpdate(1, []),
  lost: () => Metrics.evictions.unsafeUpdate(1, []),
  moved: ({ size }) => Metrics.movedBytes.unsafeUpdate(size, [])
}

export const countStaged = (bytes: number): void => Metrics.stagedBytes.unsafeUpdate(bytes, [])
