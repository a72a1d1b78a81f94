/** Explains why a request found no room. */
import { type DeviceError, OutOfDeviceMemory, TooManyObjects } from "@heapwright/core"
import type { Failure } from "../../Device.js"
import type { BlockList } from "./BlockList.js"
import { isShortage, type Refusal } from "./Blocks.js"
import type { Engine } from "./Engine.js"
import { deviceError } from "./failures.js"

export interface Attempt {
  readonly list: BlockList
  readonly refusal: Refusal
}

export type ShortageError = DeviceError | TooManyObjects

/** Enough gaps for a true figure in all but the most crowded bins, few enough that failing stays cheap. */
const GAPS_SEARCHED = 256

export const isOutOfRoom = (result: unknown): result is OutOfDeviceMemory | TooManyObjects =>
  result instanceof OutOfDeviceMemory || result instanceof TooManyObjects

/** The device's results start with a capital, and the books' obstacles do not. */
const isFailure = (refusal: Refusal): refusal is Failure => /^[A-Z]/.test(refusal)

export const shortageError = (
  engine: Engine,
  requestedBytes: number,
  attempts: ReadonlyArray<Attempt>
): ShortageError => {
  const refusals = attempts.map((attempt) => attempt.refusal)
  const odd = refusals.filter(isFailure).find((refusal) => !isShortage(refusal) || refusal === "OutOfHostMemory")
  if (odd !== undefined) return deviceError("allocateMemory", odd)
  if (refusals.includes("count") || refusals.includes("TooManyObjects")) {
    const limit = engine.device.profile.limits.maxMemoryAllocationCount
    return new TooManyObjects({ count: engine.heaps.objectCount, limit })
  }
  const pool = attempts[0]?.list.pool
  return new OutOfDeviceMemory({
    call: "allocate",
    requestedBytes,
    ...(pool && { pool: { name: pool.name, blockSize: pool.blockSize } }),
    attempts: attempts.map(({ list, refusal }) => ({
      memoryTypeIndex: list.memoryTypeIndex,
      heapIndex: list.heap.index,
      obstacle: isFailure(refusal) ? "device" : refusal,
      capacityBytes: refusal === "budget" ? list.heap.budget : list.heap.limit,
      reservedBytes: list.heap.reservedBytes,
      usedBytes: engine.usedBytes(list.heap),
      largestFreeBytes: list.ranges.largestGap(GAPS_SEARCHED)
    }))
  })
}
