/** Effect metrics, summed over every allocator in the process. Only slow operations update them. */
import * as Metric from "effect/Metric"

const counter = (name: string, description: string): Metric.Metric.Counter<number> =>
  Metric.counter(`heapwright_${name}`, { description, incremental: true })

/** Bytes held in device memory objects. */
export const reservedBytes: Metric.Metric.Gauge<number> = Metric.gauge("heapwright_reserved_bytes", {
  description: "Bytes held in device memory objects"
})

/** Device memory objects allocated. */
export const deviceAllocations = counter("device_allocations", "Device memory objects allocated")

/** Device memory objects freed. */
export const deviceFrees = counter("device_frees", "Device memory objects freed")

/** Requests that failed for lack of memory. */
export const failedRequests = counter("failed_requests", "Requests that failed for lack of memory")

/** Allocations evicted. */
export const evictions = counter("evictions", "Allocations evicted")

/** Bytes moved by defragmentation. */
export const movedBytes = counter("moved_bytes", "Bytes moved by defragmentation")

/** Bytes that went through staging memory. */
export const stagedBytes = counter("staged_bytes", "Bytes that went through staging memory")
