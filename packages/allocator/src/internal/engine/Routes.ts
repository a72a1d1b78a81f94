/** From a request to the block lists that may serve it, best first. */
import { FeatureNotPresent, type InvalidHandle, type InvalidRequest, type MemoryRequest } from "@heapwright/core"
import { invalid } from "@heapwright/core/internal/fields"
import { copyRequest, usages } from "@heapwright/core/internal/request"
import { explain, noType } from "@heapwright/core/internal/selection"
import { quote } from "@heapwright/core/internal/show"
import type { Pool } from "../../Pool.js"
import { BlockList } from "./BlockList.js"
import type { Engine, EngineRequest } from "./Engine.js"
import { resolvePool } from "./PoolRecord.js"

/** Priority belongs to a whole memory object, so requests share blocks with others of about the same. */
const PRIORITY_STEPS = 4
const REMEMBERED_RANKINGS = 1024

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
    case undefined:
      return 0
    default:
      return usages.findIndex((known) => known === usage)
  }
}

const keyOf = (request: MemoryRequest.SelectionFields, mask: number, pooled: boolean): number | string => {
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

export class Routes {
  private readonly rankings = new Map<number | string, ReadonlyArray<number>>()
  /** By priority step, then by memory type. */
  private readonly defaults = new Map<number, BlockList>()

  constructor(private readonly engine: Engine) {}

  /** The request must have been checked. */
  of(request: EngineRequest): ReadonlyArray<BlockList> | FeatureNotPresent | InvalidRequest | InvalidHandle {
    const pool = request.pool === undefined ? undefined : resolvePool(this.engine, request.pool)
    if (pool instanceof Error) return pool
    const conflict = poolConflict(request, pool?.algorithm)
    if (conflict !== undefined) return conflict

    const { profile } = this.engine.device
    const mask = (request.memoryTypeBits ?? -1) & (pool === undefined ? -1 : 1 << pool.memoryTypeIndex)
    const key = keyOf(request, mask, pool !== undefined)
    let ranking = this.rankings.get(key)
    if (ranking === undefined) {
      // Making a pool of tile memory is asking for it.
      const explanation = explain(
        profile,
        pool === undefined ? request : { ...copyRequest(request), memoryTypeBits: mask, tileMemory: true }
      )
      ranking = explanation.ranking
      if (ranking.length === 0) {
        const error = noType(profile, explanation.verdicts)
        return pool === undefined ? error : wrongPool(pool, error)
      }
      if (this.rankings.size === REMEMBERED_RANKINGS) this.rankings.clear()
      this.rankings.set(key, ranking)
    }
    return pool === undefined ? ranking.map((index) => this.defaultList(index, request.priority)) : [pool.list]
  }

  private defaultList(memoryTypeIndex: number, priority = 0.5): BlockList {
    const { engine } = this
    const prioritised = engine.device.capabilities.memoryPriority
    const step = Math.round((prioritised ? priority : 0.5) * PRIORITY_STEPS)
    const key = step * 32 + memoryTypeIndex
    let list = this.defaults.get(key)
    if (list === undefined) {
      list = new BlockList(engine, memoryTypeIndex, prioritised ? step / PRIORITY_STEPS : undefined, undefined)
      this.defaults.set(key, list)
      engine.lists.add(list)
    }
    return list
  }
}

const wrongPool = ({ memoryTypeIndex, name }: Pool, { rejections }: FeatureNotPresent): FeatureNotPresent =>
  new FeatureNotPresent({
    reason: `The type of the pool${name === undefined ? "" : ` ${quote(name)}`} does not suit the request. Make the pool with the type that findMemoryTypeIndex gives for it.`,
    rejections: rejections.filter((type) => type.memoryTypeIndex === memoryTypeIndex)
  })

const poolConflict = (request: EngineRequest, algorithm: string | undefined): InvalidRequest | undefined => {
  if (algorithm !== undefined && request.dedicated === true) {
    return invalid("dedicated", true, "a request with a pool takes no memory outside it")
  }
  if (algorithm !== "linear") {
    return request.fromTop === true ? invalid("fromTop", true, "it needs a linear pool") : undefined
  }
  for (const field of ["canBecomeLost", "canMakeOtherLost", "movable"] as const) {
    if (request[field] === true)
      return invalid(field, true, "a linear pool keeps its allocations in place and in order")
  }
  return undefined
}
