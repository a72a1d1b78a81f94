/** A pool: a list of its own, with limits. Users hold it as a `Pool`. */
import { InvalidHandle } from "@heapwright/core"
import { show } from "@heapwright/core/internal/show"
import type { ExternalType } from "../../shapes/driver.js"
import type { Fields } from "../../shapes/pools.js"
import { Printable } from "../base/printing.js"
import type { AllocationList, Owner } from "./AllocationList.js"

export class PoolRecord extends Printable {
  readonly name: string | undefined
  readonly memoryTypeIndex: number
  readonly algorithm: "general" | "linear"
  readonly blockSize: number | undefined
  readonly minBlocks: number
  readonly maxBlocks: number
  readonly exportable: ExternalType | undefined
  readonly priority: number | undefined
  readonly list: AllocationList

  constructor(options: Fields, makeList: (pool: PoolRecord) => AllocationList) {
    super()
    const linear = options.algorithm === "linear"
    this.name = options.name
    this.memoryTypeIndex = options.memoryTypeIndex
    this.algorithm = options.algorithm ?? "general"
    this.blockSize = options.blockSize
    this.minBlocks = linear ? 1 : (options.minBlocks ?? 0)
    this.maxBlocks = linear ? 1 : (options.maxBlocks ?? Infinity)
    this.exportable = options.exportable
    this.priority = options.priority
    this.list = makeList(this)
  }

  toJSON(): object {
    const { algorithm, blockSize, memoryTypeIndex, name } = this
    return { _id: "Pool", name, memoryTypeIndex, algorithm, blockSize }
  }
}

/** The pool behind a handle, if it is open and this allocator's. */
export const resolvePool = (owner: Owner, pool: unknown): PoolRecord | InvalidHandle => {
  const ours = pool instanceof PoolRecord && pool.list.owner === owner
  if (ours && !pool.list.retired) return pool
  const value = show(pool instanceof PoolRecord ? (pool.name ?? pool) : pool)
  return new InvalidHandle({ field: "pool", value, problem: ours ? "stale" : "foreign" })
}
