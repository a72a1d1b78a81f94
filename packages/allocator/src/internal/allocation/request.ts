/** A request as the engine takes it, and the traits that its allocation keeps. */
import type { DeviceProfile, MemoryRequest } from "@heapwright/core"
import { kinds } from "@heapwright/core/internal/request"
import { LINEAR, OPTIMAL } from "../placement/Ranges.js"

export type Request = MemoryRequest.Encoded & {
  readonly pool?: object | undefined
  readonly fromTop?: boolean | undefined
}

/** The request for a whole memory object of one type. */
export const exactRequest = (
  { memoryTypes }: DeviceProfile.DeviceProfile,
  memoryTypeIndex: number,
  size: number,
  name: string | undefined
): Request => {
  const requiredFlags = memoryTypes[memoryTypeIndex]!.propertyFlags
  return { size, name, memoryTypeBits: 1 << memoryTypeIndex, requiredFlags, tileMemory: true, dedicated: true }
}

/** The bits of `AllocationRecord.traits`. The lowest two are an index into `kinds`. */
export const KIND = 0b11
export const MAPPED = 1 << 2
export const LOSABLE = 1 << 3
export const MOVABLE = 1 << 4
export const FROM_TOP = 1 << 5
/** Its request could evict, and so can whatever is allocated on its behalf. */
export const EVICTS = 1 << 6
/** Heapwright's own. It is never a leak. */
export const INTERNAL = 1 << 7
/** Its owner has let go. The range may still be held for the device. */
export const FREED = 1 << 8
/** An open transaction has placed or displaced it, so a free only marks it `DROPPED`, for the transaction to act on. */
export const UNDECIDED = 1 << 9
export const DROPPED = 1 << 10

const OPTIMAL_KIND = kinds.indexOf("optimal-image")

export const tagOf = (traits: number): number => ((traits & KIND) === OPTIMAL_KIND ? OPTIMAL : LINEAR)

export const traitsOf = (request: Request): number =>
  kinds.indexOf(request.kind ?? "buffer") |
  (request.mapped === true ? MAPPED : 0) |
  (request.canBecomeLost === true ? LOSABLE : 0) |
  (request.canMakeOtherLost === true ? EVICTS : 0) |
  (request.movable === true ? MOVABLE : 0) |
  (request.fromTop === true ? FROM_TOP : 0)
