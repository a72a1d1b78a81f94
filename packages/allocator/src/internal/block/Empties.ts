/** The empty blocks that are kept for the next request, and when they go back. */
import type { HeapBook } from "../heap/HeapBook.js"
import type { Heaps, Reclaimer } from "../heap/Heaps.js"
import { afterEarlyCut, afterEarlyExpiry, excess, type Keeping } from "../policy/keeping.js"
import type { BlockList, BlockRecord } from "./BlockList.js"
import type { Blocks } from "./Blocks.js"

/** One list's empty blocks, and what has been learnt from those that went too soon. */
class Shelf {
  /** Some have been filled again since: allocating does not stop to say so. */
  blocks: Array<BlockRecord> = []
  /** Before the first frame: at least the bytes in them. */
  bytes = 0
  /** Since the list last grew: when the last block to expire had emptied, and the bytes that were cut as excess. */
  expiredSince: number | undefined = undefined
  cutBytes = 0
  /** The frame in which it last gave blocks up for the budget, and whether it then needed them at once. */
  squeezedIn = -1
  isSteady = false

  constructor(public keeping: Keeping) {}
}

export class Empties implements Reclaimer {
  /** Off in the replay of a recording, which says itself what went back for the budget. */
  mindsBudget = true
  private readonly shelves = new WeakMap<BlockList, Shelf>()
  /** The lists that may have any. */
  private readonly stocked = new Set<BlockList>()
  private frame = 0
  /** No block's frames, or its grace, run out before these. */
  private nextExpiry = Infinity
  private nextGrace = Infinity

  constructor(
    private readonly blocks: Blocks,
    private readonly heaps: Heaps,
    private readonly keeping: Keeping
  ) {}

  /** Decides the fate of a block whose last allocation has gone. */
  add(block: BlockRecord): void {
    const { frame } = this
    if (frame === 0 || block.emptySince < 0 || block.isDraining || block.list.retired) this.shelve(block)
    else block.emptySince = frame
    this.heaps.notify()
  }

  /** The empty blocks of a list that it could do without, given its minimum. */
  of(list: BlockList): Array<BlockRecord> {
    const shelf = this.shelves.get(list)
    if (shelf === undefined) return []
    // A block within the minimum is filled before its list grows, so it is added again before it can be spare.
    let spare = list.blocks.size - list.minBlocks
    shelf.blocks = shelf.blocks.filter((block) => {
      if (block.list !== list) return false
      const stays = block.end !== 0 && block.isEmpty && spare-- > 0
      if (!stays) block.emptySince = -1
      return stays
    })
    if (shelf.blocks.length === 0) this.stocked.delete(list)
    return shelf.blocks
  }

  /** Moves an empty block to a list of its kin, for a request that is about to be placed in it. */
  handOver(block: BlockRecord, list: BlockList): void {
    const from = block.list
    from.blocks.delete(block)
    from.close(block)
    block.list = list
    block.emptySince = -1
    this.of(from)
    list.blocks.add(block)
    list.open(block)
  }

  /** Some list is about to grow. */
  makeWay(): void {
    if (this.frame >= this.nextGrace) this.expire(true)
  }

  /** The list has had to ask the device for more. Whatever it gave back before went too soon. */
  grew(list: BlockList, bytes: number): void {
    const shelf = this.shelves.get(list)
    if (shelf === undefined) return
    const { cutBytes, expiredSince } = shelf
    if (expiredSince !== undefined) shelf.keeping = afterEarlyExpiry(shelf.keeping, this.frame - expiredSince)
    if (cutBytes > 0) shelf.keeping = afterEarlyCut(shelf.keeping, bytes)
    shelf.expiredSince = undefined
    shelf.cutBytes = Math.max(cutBytes - bytes, 0)
    shelf.isSteady ||= shelf.squeezedIn === this.frame
  }

  startFrame(frame: number): void {
    this.frame = frame
    if (this.stocked.size > 0) this.review()
  }

  spare(heap: HeapBook | undefined): number {
    return this.in(heap).reduce((bytes, block) => bytes + block.size, 0)
  }

  reclaim(heap: HeapBook | undefined, isOwn = false): void {
    for (const block of this.in(heap)) this.blocks[isOwn ? "release" : "trim"](block)
  }

  private in(heap: HeapBook | undefined): Array<BlockRecord> {
    const blocks: Array<BlockRecord> = []
    for (const list of this.stocked) {
      if (heap === undefined || list.heap === heap) for (const block of this.of(list)) blocks.push(block)
    }
    return blocks
  }

  private review(): void {
    if (this.frame >= this.nextExpiry) this.expire(false)
    if (!this.mindsBudget) return
    const { heaps } = this
    heaps.refresh()
    for (let index = 0; index < heaps.all.length; index++) {
      const heap = heaps.all[index]!
      if (heap.usage > heap.driverBudget) this.squeeze(heap)
    }
  }

  private shelve(block: BlockRecord): void {
    const { list } = block
    const { isDraining } = block
    block.isDraining = false
    if (block.exclusive || list.retired) return this.blocks.release(block)
    if (list.blocks.size <= list.minBlocks) return
    if (isDraining) return this.blocks.trim(block)
    let shelf = this.shelves.get(list)
    if (shelf === undefined) this.shelves.set(list, (shelf = new Shelf(this.keeping)))
    if (shelf.keeping.frames === 0) return this.blocks.release(block)
    if (block.emptySince < 0) {
      shelf.blocks.push(block)
      this.stocked.add(list)
    }
    block.emptySince = this.frame
    this.schedule(block, shelf)
    if (this.frame === 0 && (shelf.bytes += block.size) > shelf.keeping.bytes) this.cut(list, shelf)
  }

  private cut(list: BlockList, shelf: Shelf): void {
    const blocks = this.of(list)
    shelf.bytes = blocks.reduce((bytes, block) => bytes + block.size, 0)
    const kept = shelf.bytes - excess(shelf.keeping, shelf.bytes)
    for (const block of blocks.toReversed()) {
      if (shelf.bytes <= kept) break
      shelf.bytes -= block.size
      shelf.cutBytes += block.size
      this.blocks.release(block)
    }
  }

  private expire(makesWay: boolean): void {
    this.nextExpiry = this.nextGrace = Infinity
    for (const block of this.in(undefined)) {
      const shelf = this.shelves.get(block.list)!
      if (this.frame - block.emptySince < (makesWay ? shelf.keeping.graceFrames : shelf.keeping.frames)) {
        this.schedule(block, shelf)
      } else {
        shelf.expiredSince = block.emptySince
        this.blocks.release(block)
      }
    }
  }

  private schedule({ emptySince }: BlockRecord, { keeping }: Shelf): void {
    this.nextExpiry = Math.min(this.nextExpiry, emptySince + keeping.frames)
    this.nextGrace = Math.min(this.nextGrace, emptySince + keeping.graceFrames)
  }

  /** Gives back blocks until the heap is within its budget, short of those that every frame has proved to need. */
  private squeeze(heap: HeapBook): void {
    for (const block of this.in(heap).sort((a, b) => a.emptySince - b.emptySince)) {
      const shelf = this.shelves.get(block.list)!
      if (heap.usage <= heap.driverBudget) return
      if (shelf.isSteady && block.emptySince === this.frame - 1) continue
      shelf.squeezedIn = this.frame
      this.blocks.trim(block)
    }
  }
}
