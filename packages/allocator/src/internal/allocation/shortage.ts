/** Why a request found no room: as an error, and as what others could give up to cure it. */
import { type DeviceError, type InvalidRequest, OutOfDeviceMemory, TooManyObjects } from "@heapwright/core"
import { invalid } from "@heapwright/core/internal/fields"
import type { Failure } from "../../shapes/driver.js"
import { deviceError } from "../base/failures.js"
import { isShortage, type Refusal } from "../block/Supply.js"
import type { Heaps, Lack } from "../heap/Heaps.js"
import type { AllocationList } from "./AllocationList.js"
import type { Request } from "./request.js"

export interface Attempt {
  readonly list: AllocationList
  readonly refusal: Refusal
}

export interface Shortage {
  readonly request: Pick<Request, "size" | "name" | "withinBudget" | "neverAllocate">
  readonly attempts: ReadonlyArray<Attempt>
}

export type ShortageError = DeviceError | TooManyObjects | InvalidRequest

/** Enough gaps for a true figure in all but the most crowded bins, few enough that failing stays cheap. */
const GAPS_SEARCHED = 256

export const isOutOfRoom = (result: unknown): result is OutOfDeviceMemory | TooManyObjects =>
  result instanceof OutOfDeviceMemory || result instanceof TooManyObjects

/** The device's results start with a capital, and the books' obstacles do not. */
const isFromDriver = (refusal: Refusal): refusal is Failure | "InvalidExternalHandle" => /^[A-Z]/.test(refusal)

export const shortageError = (heaps: Heaps, { attempts, request }: Shortage, origin?: string): ShortageError => {
  const refusals = attempts.map((attempt) => attempt.refusal)
  const odd = refusals.filter(isFromDriver).find((refusal) => !isShortage(refusal) || refusal === "OutOfHostMemory")
  if (odd === "InvalidExternalHandle") {
    return invalid("memorySize", request.size, "the descriptor is closed, or is not memory of this size and type")
  }
  if (odd !== undefined) return deviceError("allocateMemory", odd)
  const { maxMemoryAllocationCount, maxMemoryAllocationSize } = heaps.profile.limits
  if (refusals.includes("count") || refusals.includes("TooManyObjects")) {
    return new TooManyObjects({ count: heaps.objectCount, limit: maxMemoryAllocationCount })
  }
  const pool = attempts[0]?.list.pool
  const tooLarge = Math.max(request.size, pool?.blockSize ?? 0) > maxMemoryAllocationSize
  // A type may have been tried in two lists. The later try had the more room.
  const byType = new Map(attempts.map((attempt) => [attempt.list.memoryTypeIndex, attempt]))
  return new OutOfDeviceMemory({
    call: "allocate",
    requestedBytes: request.size,
    ...(request.name !== undefined && { allocationName: request.name }),
    ...(origin !== undefined && { origin }),
    ...(pool && { pool: { name: pool.name, blockSize: pool.blockSize } }),
    ...(tooLarge && { limit: { name: "maxMemoryAllocationSize", bytes: maxMemoryAllocationSize } }),
    attempts: [...byType.values()].map(({ list, refusal }) => ({
      memoryTypeIndex: list.memoryTypeIndex,
      heapIndex: list.heap.index,
      obstacle: isFromDriver(refusal) || refusal === "remembered" ? "device" : refusal,
      capacityBytes: refusal === "budget" ? list.heap.budget : list.heap.limit,
      reservedBytes: list.heap.reservedBytes,
      usedBytes: list.heap.usedBytes,
      largestFreeBytes: Math.max(...[list, ...list.kin].map(({ ranges }) => ranges.largestGap(GAPS_SEARCHED)))
    }))
  })
}

/** Where no freed memory object would help, only releases that have finished can, and those claim any amount. */
export const lacksOf = (heaps: Heaps, { attempts, request }: Shortage): Array<Lack> =>
  attempts.flatMap(({ list, refusal }): Array<Lack> => {
    const { heap } = list
    const size = list.blockSize ?? request.size
    if (refusal === "too-large" || size > heap.limit) return []
    if (refusal === "pool-full" || refusal === "never-allocate") return [{ heap, bytes: Infinity }]
    if (refusal === "count" || refusal === "TooManyObjects") return [{ heap: undefined, bytes: 1 }]
    if (!isFromDriver(refusal)) return [{ heap, bytes: size - list.room(request.withinBudget === true) }]
    // On a unified device all heaps share the memory behind a driver's refusal.
    return [{ heap: heaps.profile.deviceType === "discrete" ? heap : undefined, bytes: 1 }]
  })
