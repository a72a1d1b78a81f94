/** Measures a replay, line by line. */
import type { Statistics } from "@heapwright/allocator"
import type { Trace } from "@heapwright/core"
import type { DeviceSim } from "@heapwright/device-sim"

/** A request that got no memory. */
export interface Failure {
  readonly line: number
  readonly frame: number
  /** The error's tag. */
  readonly error: string
  readonly message: string
  /** The line itself. In a batch, it is the last request. */
  readonly operation: Trace.Operation
}

/** The results for all heaps together, as `--json` prints them. */
export interface Figures {
  readonly operations: number
  readonly frames: number
  readonly requests: number
  readonly failedRequests: number
  readonly peakLiveBytes: number
  readonly peakLiveLine: number
  readonly peakReservedBytes: number
  readonly wasteBytes: number
  readonly peakAllocationCount: number
  readonly peakBlockCount: number
  readonly allocateCalls: number
  readonly freeCalls: number
  readonly firstFailure: Failure | null
}

/** The running figures. */
export class Meter {
  private operations = 0
  private frames = 0
  private requests = 0
  /** The requests in the batch that is being read, which fail together. */
  private batch = 1
  private batchEnd = 0
  private failedRequests = 0
  private peakLiveBytes = 0
  private peakAllocationCount = 0
  private peakBlockCount = 0
  private firstFailure: Failure | null = null

  /** Until something is live, the peak is at the header's line. */
  constructor(private peakLiveLine: number) {}

  /** Records a line that has been applied, with the totals after it. */
  add(
    operation: Trace.Operation,
    line: number,
    totals: Statistics.Totals,
    error: { readonly _tag: string; readonly message: string } | undefined
  ): void {
    this.operations++
    // A request that waited has a line for each try, and counts once.
    if (operation.op === "allocate" && (operation.retried !== true || error !== undefined)) this.requests++
    else if (operation.op === "open-pool") this.requests++
    else if (operation.op === "frame") this.frames++
    if (error !== undefined) {
      this.failedRequests += this.batch
      this.firstFailure ??= { line, frame: this.frames, error: error._tag, message: error.message, operation }
    }
    if (operation.op === "batch") [this.batch, this.batchEnd] = [operation.count, this.operations + operation.count]
    else if (this.operations === this.batchEnd) this.batch = 1
    if (totals.usedBytes > this.peakLiveBytes) {
      this.peakLiveBytes = totals.usedBytes
      this.peakLiveLine = line
    }
    this.peakAllocationCount = Math.max(this.peakAllocationCount, totals.allocationCount)
    this.peakBlockCount = Math.max(this.peakBlockCount, totals.blockCount)
  }

  /** The results, given the allocator's and the device's own figures after the last line. */
  figures({ peakReservedBytes }: Statistics.Totals, { allocateCalls, freeCalls }: DeviceSim.Counters): Figures {
    return {
      operations: this.operations,
      frames: this.frames,
      requests: this.requests,
      failedRequests: this.failedRequests,
      peakLiveBytes: this.peakLiveBytes,
      peakLiveLine: this.peakLiveLine,
      peakReservedBytes,
      wasteBytes: peakReservedBytes - this.peakLiveBytes,
      peakAllocationCount: this.peakAllocationCount,
      peakBlockCount: this.peakBlockCount,
      allocateCalls,
      freeCalls,
      firstFailure: this.firstFailure
    }
  }
}
