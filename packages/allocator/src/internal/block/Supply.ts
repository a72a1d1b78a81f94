/** Gets a list a block, within the books and from a driver that may say no. */
import type { Obstacle } from "../heap/HeapBook.js"
import type { Heaps } from "../heap/Heaps.js"
import { nextBlockSize, nextSmaller } from "../policy/growth.js"
import type { BlockList, BlockRecord, Purpose } from "./BlockList.js"
import type { Blocks, DriverRefusal } from "./Blocks.js"
import type { Empties } from "./Empties.js"

/** Why there is no block: the books forbid it, the device gave this result, or it lately refused as much. */
export type Refusal = Obstacle | DriverRefusal | "remembered"

/** Results that less memory, or another type, might avoid. */
export const isShortage = (refusal: Refusal): boolean =>
  !["Unknown", "ValidationFailed", "DeviceLost", "MemoryMapFailed", "InvalidExternalHandle"].includes(refusal)

export interface Order {
  /** The bytes that the block must hold. */
  readonly size: number
  readonly withinBudget: boolean
  /** Ask the driver even for what it has lately refused. */
  readonly insists: boolean
  /** With one, the block is exclusive, and of exactly the size. */
  readonly purpose: Purpose | undefined
  readonly atMost: number
}

export class Supply {
  constructor(
    private readonly heaps: Heaps,
    private readonly blocks: Blocks,
    private readonly empties: Empties
  ) {}

  /** The size that the list's next shared block would have, if nothing were in the way. */
  preferredSize(list: BlockList, size: number, outgrownBytes: number): number {
    const { bounds, heap, sharedBytes } = list
    const fairShare = Math.min(heap.room(false) / Math.max(this.heaps.objectsLeft, 1), heap.limit / 4)
    return nextBlockSize(size, { reservedBytes: sharedBytes, outgrownBytes, fairShare }, bounds)
  }

  /** An empty block for the order: one that its kin have kept, or a new one as large as can be had. */
  get(list: BlockList, order: Order): BlockRecord | Refusal {
    const { empties, heaps } = this
    const { heap, memoryTypeIndex } = list
    const { purpose, withinBudget } = order
    const least = list.blockSize ?? order.size
    if (order.size > least || least > this.largestObject) return "too-large"
    if (list.blocks.size >= list.maxBlocks) return "pool-full"
    const flexible = purpose === undefined && list.blockSize === undefined
    const kept = flexible ? this.kept(list) : []
    const fitting = kept.find((block) => block.list !== list && block.size >= least && block.size <= order.atMost)
    if (fitting !== undefined) {
      empties.handOver(fitting, list)
      return fitting
    }

    const obstacle = this.obstacle(list, least, withinBudget)
    if (obstacle !== undefined) return obstacle
    let bar = order.insists ? Infinity : heap.refusals.bar(memoryTypeIndex, heap.reservedBytes)
    if (bar < Infinity) bar = heap.refusals.bar(memoryTypeIndex, heap.reservedBytes - heaps.emptyBytes(heap))
    const isProbe = least >= bar
    if (isProbe && !heap.refusals.isDue(memoryTypeIndex, heaps.frame)) return "remembered"

    // The new block can do all that these could, so they would only be a trail behind something that grows.
    const outgrown = isProbe ? [] : kept
    for (const block of outgrown) this.blocks.release(block)
    if (flexible && !isProbe) empties.makeWay()
    if (least > list.room(withinBudget)) heaps.trim(heap, this.empties)
    if (heaps.objectsLeft <= 0) heaps.trim(undefined, this.empties)
    const wanted = flexible
      ? this.preferredSize(
          list,
          least,
          outgrown.reduce((bytes, block) => bytes + block.size, 0)
        )
      : least
    let size = Math.min(wanted, order.atMost, list.room(withinBudget), this.largestObject)
    while (size >= bar && size > least) size = nextSmaller(size, least)
    return this.descend(list, size, least, purpose, !isProbe)
  }

  /** A block in place of others that were emptied for it. `leaving` bytes of those are still on the books. */
  replace(list: BlockList, order: Order, leaving: number): BlockRecord | Refusal {
    const { heap } = list
    const { purpose, size, withinBudget } = order
    this.heaps.trim(heap, this.empties)
    const flexible = purpose === undefined && list.blockSize === undefined
    const room = Math.min(list.room(withinBudget) + leaving, heap.room(false))
    const wanted = Math.min(flexible ? this.preferredSize(list, size, 0) : size, room, this.largestObject)
    return this.descend(list, Math.max(wanted, size), size, purpose, false)
  }

  /** Takes back a block that proved of no use. */
  discard(block: BlockRecord): void {
    this.blocks.release(block)
  }

  private get largestObject(): number {
    return this.heaps.profile.limits.maxMemoryAllocationSize
  }

  /** Asks for less and less. Other empty blocks of the heap go back first, if that is allowed. */
  private descend(
    list: BlockList,
    largest: number,
    least: number,
    purpose: Purpose | undefined,
    trims: boolean
  ): BlockRecord | Refusal {
    const { heaps } = this
    const { heap } = list
    for (let size = largest; ;) {
      const block = this.blocks.create(list, size, purpose)
      if (typeof block !== "string") {
        if (purpose === undefined) this.empties.grew(list, size)
        return block
      }
      if (!isShortage(block)) return block
      if (trims && heaps.trim(block === "TooManyObjects" ? undefined : heap, this.empties)) continue
      if (block === "OutOfDeviceMemory")
        heap.refusals.refused(list.memoryTypeIndex, size, heap.reservedBytes, heaps.frame)
      if (size === least) return block
      size = nextSmaller(size, least)
    }
  }

  /** The empty blocks of a list and its kin, smallest first. A guest may not gain by them, so it has no kin here. */
  private kept(list: BlockList): Array<BlockRecord> {
    let kept = this.empties.of(list).slice()
    if (!list.isGuest) for (const each of list.kin) kept = kept.concat(this.empties.of(each))
    return kept.length > 1 ? kept.sort((a, b) => a.size - b.size) : kept
  }

  /** What would be in the way even if every empty block went back. */
  private obstacle(list: BlockList, size: number, withinBudget: boolean): Obstacle | undefined {
    const { heaps } = this
    const room = list.room(withinBudget)
    const emptyBytes = size > room ? heaps.emptyBytes(list.heap) : 0
    if (size > room + emptyBytes) return list.heap.obstacle(size - emptyBytes, withinBudget) ?? "heap-full"
    return heaps.objectsLeft <= 0 && heaps.emptyBytes(undefined) === 0 ? "count" : undefined
  }
}
