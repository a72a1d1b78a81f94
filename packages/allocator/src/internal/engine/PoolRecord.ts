/** A pool: a block list of its own, with limits. Users hold it as a `Pool`. */
import { FeatureNotPresent, InvalidHandle, type InvalidRequest, MemoryProperty } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import { lockedReason } from "@heapwright/core/internal/selection"
import { show } from "@heapwright/core/internal/show"
import type { Fields as Options, Pool } from "../../Pool.js"
import { BlockList } from "./BlockList.js"
import type { Refusal } from "./Blocks.js"
import type { Engine } from "./Engine.js"
import { freeAll } from "./lifetime.js"
import { type ShortageError, shortageError } from "./shortage.js"
import type { Shortcut } from "./Shortcuts.js"

export class PoolRecord implements Pool {
  readonly name: string | undefined
  readonly memoryTypeIndex: number
  readonly algorithm: "general" | "linear"
  readonly blockSize: number | undefined
  readonly minBlocks: number
  readonly maxBlocks: number
  readonly list: BlockList
  readonly shortcuts: Array<Shortcut> = []
  ended = false

  constructor(engine: Engine, options: Options) {
    const linear = options.algorithm === "linear"
    this.name = options.name
    this.memoryTypeIndex = options.memoryTypeIndex
    this.algorithm = options.algorithm ?? "general"
    this.blockSize = options.blockSize
    this.minBlocks = linear ? 1 : (options.minBlocks ?? 0)
    this.maxBlocks = linear ? 1 : (options.maxBlocks ?? Infinity)
    const priority = engine.device.capabilities.memoryPriority ? options.priority : undefined
    this.list = new BlockList(engine, options.memoryTypeIndex, priority, this)
  }

  /** Frees every allocation. A linear pool forgets them in one step, unless any needs more than that. */
  reset(): Error | undefined {
    const { list } = this
    if (this.algorithm !== "linear" || list.attachedCount > 0 || list.engine.isInstrumented) {
      return freeAll(list.allocations())
    }
    list.clear()
    list.engine.waiters.wake()
    return undefined
  }

  end(): Error | undefined {
    if (this.ended) return undefined
    const failure = this.reset()
    this.retire()
    return failure
  }

  /** Takes no more requests. A block that is still in use goes when its last allocation is released. */
  retire(): void {
    const { engine } = this.list
    this.ended = true
    engine.recorder?.poolClosed(this)
    for (const block of this.list.blocks) if (block.isEmpty) engine.blocks.release(block)
    if (this.list.blocks.size === 0) engine.lists.delete(this.list)
    engine.waiters.wake()
  }

  toJSON(): object {
    const { algorithm, blockSize, memoryTypeIndex, name } = this
    return { _id: "Pool", name, memoryTypeIndex, algorithm, blockSize }
  }

  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return this.toJSON()
  }
}

const checkOptions = (engine: Engine, options: Options): InvalidRequest | undefined => {
  const malformed = Field.checkFields("options", options, {
    memoryTypeIndex: Field.required(Field.below(engine.device.profile.memoryTypes.length)),
    algorithm: Field.oneOf(["general", "linear"]),
    blockSize: Field.size,
    minBlocks: Field.count,
    maxBlocks: Field.size,
    priority: Field.fraction,
    name: Field.text
  })
  if (malformed !== undefined) return malformed
  const { algorithm, blockSize, maxBlocks, minBlocks } = options
  const counted = minBlocks !== undefined || maxBlocks !== undefined
  if (blockSize === undefined && (counted || algorithm === "linear")) {
    return Field.invalid("blockSize", blockSize, "a linear pool, or one with block counts, needs it")
  }
  if (algorithm === "linear" && counted) {
    const field = minBlocks === undefined ? "maxBlocks" : "minBlocks"
    return Field.invalid(field, options[field], "a linear pool has exactly one block")
  }
  return (minBlocks ?? 0) > (maxBlocks ?? Infinity)
    ? Field.invalid("minBlocks", minBlocks, `it must not be above maxBlocks (${maxBlocks})`)
    : undefined
}

const reserveMinimum = ({ blockSize = 0, list, minBlocks }: PoolRecord): Refusal | undefined => {
  const { engine, heap } = list
  if (minBlocks * blockSize > heap.limit) return heap.obstacle(minBlocks * blockSize, false)
  if (minBlocks > engine.device.profile.limits.maxMemoryAllocationCount) return "count"
  while (list.blocks.size < minBlocks) {
    const block = engine.blocks.grow(list, 1, false)
    if (typeof block === "string" && !engine.reclaim()) return block
  }
  for (const block of list.blocks) engine.blocks.emptied(block)
  return undefined
}

export const createPool = (
  engine: Engine,
  options: Options
): PoolRecord | InvalidRequest | InvalidHandle | FeatureNotPresent | ShortageError => {
  const problem = engine.closedError() ?? checkOptions(engine, options)
  if (problem !== undefined) return problem
  const { memoryTypeIndex } = options
  const { profile } = engine.device
  const locked = lockedReason(profile, memoryTypeIndex, MemoryProperty.Protected)
  if (locked !== undefined) {
    const { propertyFlags } = profile.memoryTypes[memoryTypeIndex]!
    const rejections = [{ memoryTypeIndex, propertyFlags, reason: locked }]
    return new FeatureNotPresent({ reason: "The pool's memory type cannot be used on this device.", rejections })
  }
  const pool = new PoolRecord(engine, options)
  const { list } = pool
  // Ahead of the trace's line, so that a replay sees these frees in time.
  if (pool.minBlocks * (pool.blockSize ?? 0) > list.heap.room(false) || pool.minBlocks > engine.heaps.objectsLeft)
    engine.reclaim()
  engine.lists.add(list)
  engine.recorder?.poolOpened(pool, options)
  return engine.heaps.asOneChange(() => {
    const refusal = reserveMinimum(pool)
    if (refusal === undefined) return pool
    const error = shortageError(engine, (pool.blockSize ?? 0) * pool.minBlocks, [{ list, refusal }])
    pool.end()
    return error
  })
}

/** The pool behind a handle, if it is open and this allocator's. */
export const resolvePool = (engine: Engine, pool: unknown): PoolRecord | InvalidHandle => {
  const ours = pool instanceof PoolRecord && pool.list.engine === engine
  if (ours && !pool.ended) return pool
  const value = show(pool instanceof PoolRecord ? (pool.name ?? pool) : pool)
  return new InvalidHandle({ field: "pool", value, problem: ours ? "stale" : "foreign" })
}
