/** Device memory objects: getting them, keeping empty ones for a while, and giving them back. */
import { alignUp } from "@heapwright/core/internal/arithmetic"
import type { Failure, Handle } from "../../Device.js"
import { type BlockList, BlockRecord } from "./BlockList.js"
import type { Engine } from "./Engine.js"
import { blockUnit, bytesKeptWithoutFrames, framesKept, nextBlockSize } from "./growth.js"
import type { HeapBook, Obstacle } from "./Heaps.js"

/** Why there is no new block: the books forbid it, or the device gave this result. */
export type Refusal = Obstacle | Failure

/** The resource that exclusive memory is for. */
export interface Dedication {
  readonly dedicatedBuffer?: Handle
  readonly dedicatedImage?: Handle
}

/** How often a refused block is halved before the exact size is tried. */
const HALVINGS = 3
/** How many recently freed large sizes are remembered. */
const REMEMBERED_SIZES = 32

/** Results that less memory, or another type, might avoid. */
export const isShortage = (refusal: Refusal): boolean =>
  refusal !== "Unknown" && refusal !== "ValidationFailed" && refusal !== "DeviceLost" && refusal !== "MemoryMapFailed"

export class Blocks {
  /** The id of the next block. */
  nextId = 0
  readonly byMemory = new Map<Handle, BlockRecord>()
  /** Every empty block, and some that have been filled again since: allocating does not stop to say so. */
  private readonly idle = new Set<BlockRecord>()
  private nextExpiry = Infinity
  private readonly freedSizes: Array<number> = []

  constructor(private readonly engine: Engine) {}

  /** A shared block for at least `size` bytes: as large as the policy wants, else smaller, else exactly that. */
  grow(list: BlockList, size: number, withinBudget: boolean): BlockRecord | Refusal {
    const { device } = this.engine
    const { pool } = list
    if (pool?.blockSize !== undefined) {
      if (size > pool.blockSize) return "too-large"
      if (list.blocks.size >= pool.maxBlocks) return "pool-full"
      return this.insist(list, pool.blockSize, withinBudget)
    }
    // The list's empty blocks were too small for this request, and the new one can do all that they could.
    this.trim((block) => block.list === list && !block.exclusive)
    let wanted = Math.min(nextBlockSize(list, size), device.profile.limits.maxMemoryAllocationSize)
    if (wanted > list.heap.room(withinBudget)) {
      this.trimHeap(list.heap)
      wanted = Math.min(wanted, list.heap.room(withinBudget))
    }
    for (let halvings = 0; halvings <= HALVINGS && wanted > size; halvings++) {
      const block = this.insist(list, wanted, withinBudget)
      if (typeof block !== "string" || !isShortage(block)) return block
      wanted = Math.min(alignUp(wanted / 2, blockUnit), wanted - 1)
    }
    return this.insist(list, size, withinBudget)
  }

  /** A block of exactly `size` bytes for one allocation. Without a dedication it may be one that was kept. */
  exclusive(list: BlockList, size: number, withinBudget: boolean, dedication?: Dedication): BlockRecord | Refusal {
    if (dedication === undefined) {
      for (const block of this.idle) {
        if (block.end !== 0 || block.list !== list || block.size !== size) continue
        list.open(block)
        return block
      }
    }
    return this.insist(list, size, withinBudget, dedication ?? "reusable")
  }

  /** Asks for one size, and again after giving back the empty blocks that could be in the way. */
  insist(list: BlockList, size: number, withinBudget: boolean, use?: Dedication | "reusable"): BlockRecord | Refusal {
    const ask = (): BlockRecord | Refusal =>
      this.engine.heaps.obstacle(list.heap, size, withinBudget) ?? this.create(list, size, use)
    const first = ask()
    if (typeof first !== "string" || first === "too-large" || !isShortage(first)) return first
    // Heaps share the count of objects, and on a unified device the physical memory behind a driver's refusal.
    const heapOnly = first === "heap-full" || first === "heap-limit" || first === "budget"
    const freed = heapOnly ? this.trimHeap(list.heap) : this.trim()
    return freed > 0 ? ask() : first
  }

  /** Asks the device, whatever the books say. */
  create(list: BlockList, size: number, use?: Dedication | "reusable"): BlockRecord | Failure {
    const { device, heaps } = this.engine
    const dedication: Dedication = typeof use === "object" ? use : {}
    const memory = device.allocateMemory({
      size,
      memoryTypeIndex: list.memoryTypeIndex,
      ...dedication,
      deviceAddress: device.capabilities.bufferDeviceAddress && dedication.dedicatedImage === undefined,
      priority: list.priority
    })
    if (typeof memory === "string") return memory
    const block = new BlockRecord(
      this.nextId++,
      list,
      memory,
      size,
      use !== undefined,
      use === "reusable",
      dedication.dedicatedBuffer ?? dedication.dedicatedImage
    )
    this.byMemory.set(memory, block)
    list.blocks.add(block)
    list.open(block)
    heaps.enter(list.heap, size, 1)
    return block
  }

  /** Gives an empty block back to the device. Doing so twice is harmless. */
  release(block: BlockRecord): void {
    const { list } = block
    if (!list.blocks.delete(block)) return
    const { device, heaps } = this.engine
    this.idle.delete(block)
    this.byMemory.delete(block.memory)
    list.close(block)
    if (list.pool?.ended === true && list.blocks.size === 0) this.engine.lists.delete(list)
    heaps.enter(list.heap, block.size, -1)
    if (block.mapping !== undefined) device.unmapMemory(block.memory)
    block.mapping = undefined
    device.freeMemory(block.memory)
  }

  /** Decides the fate of a block whose last allocation has gone. */
  emptied(block: BlockRecord): void {
    const { frame } = this.engine
    const { list } = block
    if (list.pool?.ended === true || (block.exclusive && !this.recurs(block))) return this.release(block)
    const wasDraining = block.isDraining
    block.isDraining = false
    if (wasDraining && list.hasSpareBlock) {
      this.engine.recorder?.trimmed(block)
      return this.release(block)
    }
    if (block.exclusive) list.close(block)
    block.emptySince = frame
    this.idle.add(block)
    if (this.nextExpiry === Infinity) this.nextExpiry = frame + framesKept
    if (frame === 0 && (list.emptiedBytes += block.size) > bytesKeptWithoutFrames) this.limitKept(list)
  }

  /** Releases the blocks that have been empty for long enough. */
  expire(): void {
    const { frame } = this.engine
    if (frame < this.nextExpiry) return
    this.trim((block) => frame - block.emptySince >= framesKept)
    this.nextExpiry = Infinity
    for (const block of this.idle) {
      const expiry = block.emptySince + framesKept
      // A block that its pool's minimum has kept past its time is looked at again a full period later.
      this.nextExpiry = Math.min(this.nextExpiry, expiry > frame ? expiry : frame + framesKept)
    }
  }

  /** Releases the chosen empty blocks, short of each pool's minimum, and returns their bytes. */
  trim(chosen: (block: BlockRecord) => boolean = () => true): number {
    let bytes = 0
    for (const block of this.idle) {
      if (!block.isEmpty) {
        this.idle.delete(block)
      } else if (block.list.hasSpareBlock && chosen(block)) {
        bytes += block.size
        this.release(block)
      }
    }
    return bytes
  }

  private trimHeap(heap: HeapBook): number {
    return this.trim((block) => block.list.heap === heap)
  }

  /**
   * Large memory is kept only when its size has come up before. A buffer that is made every frame then costs no
   * device call, and one that keeps growing leaves no trail of useless blocks.
   */
  private recurs({ reusable, size }: BlockRecord): boolean {
    if (!reusable) return false
    if (this.freedSizes.includes(size)) return true
    if (this.freedSizes.push(size) > REMEMBERED_SIZES) this.freedSizes.shift()
    return false
  }

  /** It cuts to well under the limit, so that many blocks empty between two of its walks. */
  private limitKept(list: BlockList): void {
    list.emptiedBytes = 0
    this.trim((block) => {
      if (block.list !== list) return false
      const excess = list.emptiedBytes + block.size > 0.75 * bytesKeptWithoutFrames
      if (!excess) list.emptiedBytes += block.size
      return excess
    })
  }
}
