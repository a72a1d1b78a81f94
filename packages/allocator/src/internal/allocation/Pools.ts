/** Opens, resets and closes pools. */
import { FeatureNotPresent, type InvalidHandle, type InvalidRequest, MemoryProperty } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import { externalTypes } from "@heapwright/core/internal/request"
import { lockedReason } from "@heapwright/core/internal/selection"
import type { Fields } from "../../shapes/pools.js"
import type { BlockRecord } from "../block/BlockList.js"
import type { Refusal, Supply } from "../block/Supply.js"
import type { Heaps, Reclaimer } from "../heap/Heaps.js"
import type { Caches } from "../mapping/Caches.js"
import { AllocationList } from "./AllocationList.js"
import type { Lifetimes } from "./Lifetimes.js"
import type { Lists } from "./Lists.js"
import type { Observer, Observers } from "./Observers.js"
import { PoolRecord } from "./PoolRecord.js"
import { noExternalMemory } from "./Routes.js"
import { lacksOf, type ShortageError, shortageError } from "./shortage.js"

export type PoolFailure = InvalidRequest | InvalidHandle | FeatureNotPresent | ShortageError

/** Each costs host memory for a few bytes of input. Most drivers allow only 4,096 memory objects in all. */
const MOST_POOLS = 2 ** 15
const MOST_MIN_BLOCKS = 2 ** 17

const checkOptions = (options: Fields, typeCount: number): InvalidRequest | undefined => {
  const malformed = Field.checkFields("options", options, {
    memoryTypeIndex: Field.required(Field.below(typeCount)),
    algorithm: Field.oneOf(["general", "linear"]),
    blockSize: Field.size,
    minBlocks: Field.count,
    maxBlocks: Field.size,
    priority: Field.fraction,
    exportable: Field.oneOf(externalTypes),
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

export class Pools implements Observer {
  private count = 0
  private minBlocks = 0

  constructor(
    private readonly heaps: Heaps,
    private readonly supply: Supply,
    private readonly caches: Caches,
    private readonly lists: Lists,
    private readonly lifetimes: Lifetimes,
    private readonly observers: Observers,
    private readonly canExport: boolean
  ) {}

  open(options: Fields): PoolRecord | PoolFailure {
    const { heaps, lists } = this
    const problem =
      this.lifetimes.closedError() ??
      checkOptions(options, heaps.profile.memoryTypes.length) ??
      this.checkDevice(options)
    if (problem !== undefined) return problem
    return heaps.asOneChange(() => {
      for (const asked = new Set<Reclaimer>(); ;) {
        const pool = new PoolRecord(options, (made) => lists.make({ ...made }, made))
        const { blockSize = 0, list, minBlocks, name } = pool
        this.count++
        this.minBlocks += minBlocks
        for (const observer of this.observers.all) observer.poolOpened?.(pool)
        const refusal = this.reserveMinimum(pool)
        if (refusal === undefined) return pool
        const request = { size: blockSize * minBlocks, name }
        const error =
          refusal instanceof Error ? refusal : shortageError(heaps, { request, attempts: [{ list, refusal }] })
        const lacks = refusal instanceof Error ? [] : lacksOf(heaps, { request, attempts: [{ list, refusal }] })
        this.retire(pool)
        const reclaim = heaps.nextReclaim(lacks, asked)
        if (reclaim === undefined) return error
        reclaim()
      }
    })
  }

  /** Frees every allocation. A linear pool forgets them in one step, unless any needs more than that. */
  reset({ algorithm, list }: PoolRecord): Error | undefined {
    const { caches, observers } = this
    const needsCare = list.attachedCount > 0 || observers.seeAllocations || (list.needsFlush && !caches.isClean)
    if (algorithm !== "linear" || needsCare) return this.lifetimes.freeAll(list.allocations())
    list.clear()
    observers.eased()
    return undefined
  }

  close(pool: PoolRecord): Error | undefined {
    if (pool.list.retired) return undefined
    const failure = this.reset(pool)
    this.retire(pool)
    return failure
  }

  /** Takes no more requests. A block that is still in use goes when its last allocation is released. */
  retire(pool: PoolRecord): void {
    const { list } = pool
    list.retired = true
    this.count--
    this.minBlocks -= pool.minBlocks
    for (const observer of this.observers.all) observer.poolClosed?.(pool)
    for (const block of list.blocks) if (block.isEmpty) this.supply.discard(block)
    if (list.blocks.size === 0) this.lists.all.delete(list)
    this.observers.eased()
  }

  released({ list }: BlockRecord): void {
    if (list.retired && list.blocks.size === 0 && list instanceof AllocationList) this.lists.all.delete(list)
  }

  private checkDevice({ exportable, memoryTypeIndex }: Fields): FeatureNotPresent | InvalidRequest | undefined {
    const { profile } = this.heaps
    if (this.count === MOST_POOLS) return Field.invalid("pool", this.count + 1, `at most ${MOST_POOLS} can be open`)
    if (exportable !== undefined && !this.canExport) return noExternalMemory()
    const reason = lockedReason(profile, memoryTypeIndex, MemoryProperty.Protected)
    if (reason === undefined) return undefined
    const rejections = [{ memoryTypeIndex, propertyFlags: profile.memoryTypes[memoryTypeIndex]!.propertyFlags, reason }]
    return new FeatureNotPresent({ reason: "The pool's memory type cannot be used on this device.", rejections })
  }

  private reserveMinimum({ blockSize = 0, list, minBlocks }: PoolRecord): Refusal | InvalidRequest | undefined {
    const { heap } = list
    if (minBlocks * blockSize > heap.limit) return heap.obstacle(minBlocks * blockSize, false)
    if (minBlocks > this.heaps.profile.limits.maxMemoryAllocationCount) return "count"
    if (this.minBlocks > MOST_MIN_BLOCKS) {
      return Field.invalid(
        "minBlocks",
        minBlocks,
        `the open pools can keep at most ${MOST_MIN_BLOCKS} blocks between them`
      )
    }
    while (list.blocks.size < minBlocks) {
      const block = this.supply.get(list, {
        size: 1,
        withinBudget: false,
        insists: true,
        purpose: undefined,
        atMost: Infinity
      })
      if (typeof block === "string") return block
    }
    return undefined
  }
}
