/** From a request to the lists that may serve it, best first. */
import {
  type DeviceProfile,
  FeatureNotPresent,
  type InvalidHandle,
  type InvalidRequest,
  MemoryProperty,
  type MemoryRequest
} from "@heapwright/core"
import { invalid } from "@heapwright/core/internal/fields"
import { copyRequest, usages } from "@heapwright/core/internal/request"
import { explain, noType, rank, type Ranking } from "@heapwright/core/internal/selection"
import { quote } from "@heapwright/core/internal/show"
import { missingFeature } from "../base/failures.js"
import type { AllocationList } from "./AllocationList.js"
import type { Lists, Use } from "./Lists.js"
import { type PoolRecord, resolvePool } from "./PoolRecord.js"
import type { Request } from "./request.js"

export type RouteFailure = FeatureNotPresent | InvalidRequest | InvalidHandle

/** One memory type to try. */
export interface Step {
  readonly memoryTypeIndex: number
  readonly use: Use
  /** The types that would suit the request better, one bit each. */
  readonly better: number
}

const REMEMBERED_ROUTES = 1024
/** A mappable device heap of up to this size is a window onto video memory, or a carve-out: 256 MiB, as a rule. */
const SMALL_HEAP = 2 ** 30
const WINDOW = MemoryProperty.DeviceLocal | MemoryProperty.HostVisible

/** An index into `usages`, or -1. The comparisons are by identity when the strings are literals. */
export const usageIndex = (usage: unknown): number => {
  switch (usage) {
    case "gpu-only":
      return 1
    case "cpu-only":
      return 2
    case "cpu-to-gpu":
      return 3
    case "gpu-to-cpu":
      return 4
    case "auto":
      return 7
    case undefined:
      return 0
    default:
      return usages.findIndex((known) => known === usage)
  }
}

const keyOf = (request: Request, mask: number, pooled: boolean): number | string => {
  const { hostAccess, preferredFlags = 0, requiredFlags = 0 } = request
  const choices =
    usageIndex(request.usage) * 32 +
    (hostAccess === undefined ? 0 : hostAccess === "random" ? 8 : 16) +
    (request.allowTransferInstead === true ? 4 : 0) +
    (request.transferOnly === true ? 2 : 0) +
    (request.tileMemory === true || pooled ? 1 : 0)
  // Nine bits of choices and the 32 of the mask leave room for six of each set of flags, which is all that is common.
  return (requiredFlags | preferredFlags) >>> 6 === 0
    ? ((choices * 64 + requiredFlags) * 64 + preferredFlags) * 2 ** 32 + (mask >>> 0)
    : `${choices} ${requiredFlags} ${preferredFlags} ${mask}`
}

/**
 * The ranking, with one change. A request that has no wish for device-local memory is only a guest in a small heap of
 * it, until the types of equal cost in larger heaps have been tried.
 */
const stepsOf = (
  { memoryHeaps, memoryTypes }: DeviceProfile.DeviceProfile,
  { costs, preferredFlags, ranking, requiredFlags }: Ranking
): Array<Step> => {
  const wishes = requiredFlags | preferredFlags
  const use = (wishes & MemoryProperty.HostVisible) === 0 ? "device" : "host"
  const heapSize = (index: number): number => memoryHeaps[memoryTypes[index]!.heapIndex]!.size
  const steps: Array<Step> = []
  let guests: Array<Step> = []
  let better = 0
  let tried = 0
  for (const [place, index] of ranking.entries()) {
    const isGuest =
      (wishes & MemoryProperty.DeviceLocal) === 0 &&
      (memoryTypes[index]!.propertyFlags & WINDOW) === WINDOW &&
      heapSize(index) <= SMALL_HEAP &&
      ranking.some((other) => costs[other] === costs[index] && heapSize(other) > heapSize(index))
    steps.push({ memoryTypeIndex: index, use: isGuest ? "guest" : use, better })
    if (isGuest) guests.push({ memoryTypeIndex: index, use, better })
    tried |= 1 << index
    if (place + 1 < ranking.length && costs[ranking[place + 1]!] === costs[index]) continue
    steps.push(...guests)
    guests = []
    better = tried
  }
  return steps
}

/** Routes depend on the profile alone, so every allocator on it shares them. */
const remembered = new WeakMap<DeviceProfile.DeviceProfile, Map<number | string, ReadonlyArray<Step>>>()

export class Routes {
  private readonly known: Map<number | string, ReadonlyArray<Step>>

  constructor(
    private readonly profile: DeviceProfile.DeviceProfile,
    private readonly lists: Lists,
    private readonly canExport: boolean
  ) {
    this.known = remembered.get(profile) ?? new Map<number | string, ReadonlyArray<Step>>()
    remembered.set(profile, this.known)
  }

  /** The request must have been checked. */
  of(request: Request): ReadonlyArray<Step> | RouteFailure {
    const pool = request.pool === undefined ? undefined : resolvePool(this.lists.owner, request.pool)
    if (pool instanceof Error) return pool
    const conflict = poolConflict(request, pool)
    if (conflict !== undefined) return conflict
    if (request.exportable !== undefined && !this.canExport) return noExternalMemory()

    const { profile } = this
    const mask = (request.memoryTypeBits ?? -1) & (pool === undefined ? -1 : 1 << pool.memoryTypeIndex)
    const key = keyOf(request, mask, pool !== undefined)
    const known = this.known.get(key)
    if (known !== undefined) return known
    // Making a pool of tile memory is asking for it.
    const selection: MemoryRequest.SelectionFields =
      pool === undefined ? request : { ...copyRequest(request), memoryTypeBits: mask, tileMemory: true }
    const ranked = rank(profile, selection)
    if (ranked.ranking.length === 0) {
      const error = noType(profile, explain(profile, selection).verdicts)
      return pool === undefined ? error : wrongPool(pool, error)
    }
    if (this.known.size === REMEMBERED_ROUTES) this.known.clear()
    const steps = stepsOf(profile, ranked)
    this.known.set(key, steps)
    return steps
  }

  /** The list of one step of the request's route. */
  listOf({ memoryTypeIndex, use }: Step, { mapped, pool, priority }: Request): AllocationList {
    const resolved = pool === undefined ? undefined : resolvePool(this.lists.owner, pool)
    if (resolved !== undefined && !(resolved instanceof Error)) return resolved.list
    return this.lists.own(memoryTypeIndex, mapped === true && use === "device" ? "host" : use, priority)
  }

  listsOf(request: Request): Array<AllocationList> | RouteFailure {
    const steps = this.of(request)
    return steps instanceof Error ? steps : steps.map((step) => this.listOf(step, request))
  }
}

export const noExternalMemory = (): FeatureNotPresent => missingFeature("VK_KHR_external_memory_fd", "External memory")

const wrongPool = ({ memoryTypeIndex, name }: PoolRecord, { rejections }: FeatureNotPresent): FeatureNotPresent =>
  new FeatureNotPresent({
    reason: `The type of the pool${name === undefined ? "" : ` ${quote(name)}`} does not suit the request. Make the pool with the type that findMemoryTypeIndex gives for it.`,
    rejections: rejections.filter((type) => type.memoryTypeIndex === memoryTypeIndex)
  })

const poolConflict = (request: Request, pool: PoolRecord | undefined): InvalidRequest | undefined => {
  const { dedicated, exportable, neverAllocate } = request
  if (pool !== undefined && dedicated === true) {
    return invalid("dedicated", true, "a request with a pool takes no memory outside it")
  }
  if (exportable !== undefined && (pool === undefined ? neverAllocate === true : pool.exportable !== exportable)) {
    return invalid("exportable", exportable, "it needs new memory of its own, or a pool that is exportable")
  }
  if (pool?.algorithm !== "linear") {
    return request.fromTop === true ? invalid("fromTop", true, "it needs a linear pool") : undefined
  }
  const field = (["canBecomeLost", "canMakeOtherLost", "movable"] as const).find((name) => request[name] === true)
  return field && invalid(field, true, "a linear pool keeps its allocations in place and in order")
}
