/** Measures a replay, line by line. */
import type { Statistics } from "@heapwright/allocator"
import type { Trace } from "@heapwright/core"
import { show, showBytes } from "@heapwright/core/internal/show"
import type { DeviceSim } from "@heapwright/device-sim"
import { counted, showCount } from "../numbers.js"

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

/** The results, as `--json` prints them. */
export interface Summary {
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

/** The lines that are worth a map, so far. Each is the first to reach its value. */
export interface Landmarks {
  peakLive: number
  peakReserved: number
  firstFailure: number | undefined
}

/** The running figures. */
export class Meter {
  readonly landmarks: Landmarks
  private operations = 0
  private frames = 0
  private requests = 0
  /** The requests in the batch that is being read, which fail together. */
  private batch = 1
  private batchEnd = 0
  private failedRequests = 0
  private peakLiveBytes = 0
  /** Between lines. The allocator's own peak also sees the blocks of a batch that was undone. */
  private peakReservedBytes = 0
  private peakAllocationCount = 0
  private peakBlockCount = 0
  private firstFailure: Failure | null = null

  constructor(headerLine: number) {
    this.landmarks = { peakLive: headerLine, peakReserved: headerLine, firstFailure: undefined }
  }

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
      this.landmarks.firstFailure ??= line
    }
    if (operation.op === "batch") [this.batch, this.batchEnd] = [operation.count, this.operations + operation.count]
    else if (this.operations === this.batchEnd) this.batch = 1
    if (totals.usedBytes > this.peakLiveBytes) {
      this.peakLiveBytes = totals.usedBytes
      this.landmarks.peakLive = line
    }
    if (totals.reservedBytes > this.peakReservedBytes) {
      this.peakReservedBytes = totals.reservedBytes
      this.landmarks.peakReserved = line
    }
    this.peakAllocationCount = Math.max(this.peakAllocationCount, totals.allocationCount)
    this.peakBlockCount = Math.max(this.peakBlockCount, totals.blockCount)
  }

  /** The results, given the allocator's and the device's own figures after the last line. */
  summary({ peakReservedBytes }: Statistics.Totals, { allocateCalls, freeCalls }: DeviceSim.Counters): Summary {
    return {
      operations: this.operations,
      frames: this.frames,
      requests: this.requests,
      failedRequests: this.failedRequests,
      peakLiveBytes: this.peakLiveBytes,
      peakLiveLine: this.landmarks.peakLive,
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

const subjectOf = (operation: Trace.Operation): string => {
  if (operation.op === "open-pool") return `the pool ${show(operation.name ?? operation.id)}`
  if (operation.op !== "allocate") return operation.op
  const { failed, id, name, pool, size, usage } = operation
  const facts = [
    showBytes(size),
    usage,
    pool !== undefined && `in the pool ${show(pool)}`,
    failed === true && "it failed when recorded, too"
  ].filter(Boolean)
  return `the allocation ${show(name ?? id)} (${facts.join(", ")})`
}

/** The account of the first failure, for people. */
export const explainFailure = ({ failedRequests, firstFailure, requests }: Summary): string | undefined =>
  firstFailure === null
    ? undefined
    : `${showCount(failedRequests)} of ${counted(requests, "request")} failed. The first is on line ${firstFailure.line}, ` +
      `in frame ${firstFailure.frame}: ${subjectOf(firstFailure.operation)}.\n${firstFailure.message}`
