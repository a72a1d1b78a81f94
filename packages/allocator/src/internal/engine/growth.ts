/** How large blocks are, and how long empty ones stay. */
import { Flags, MemoryProperty } from "@heapwright/core"
import { alignUp } from "@heapwright/core/internal/arithmetic"
import type { BlockList } from "./BlockList.js"
import type { HeapBook } from "./Heaps.js"

const MiB = 2 ** 20

export const smallestBlock = 4 * MiB
export const largestBlock = 256 * MiB

/** Block sizes are multiples of this, the largest alignment that common resources ask for. */
export const blockUnit = 64 * 1024

/** An empty block is kept for this many frames. */
export const framesKept = 60

/** A program that never counts frames would keep empty blocks for ever, so each list keeps only this much for it. */
export const bytesKeptWithoutFrames = largestBlock

/** A lazily allocated type commits whole memory objects, so sharing one would defeat it. */
export const largeSize = (heap: HeapBook, propertyFlags: number): number =>
  Flags.has(propertyFlags, MemoryProperty.LazilyAllocated) ? 0 : Math.min(64 * MiB, Math.max(heap.limit / 4, MiB))

const K = 2.5,
  M = 3,
  C = 48

/**
 * The size of a list's next block, which must hold `size` bytes.
 */
export const nextBlockSize = (list: BlockList, size: number): number => {
  const byReserved = Math.sqrt(list.sharedBytes * K * MiB)
  const byRequest = Math.min(M * size, C * MiB)
  const byCount = list.heap.room(false) / Math.max(list.engine.heaps.objectsLeft, 1)
  const wanted = Math.min(Math.max(smallestBlock, byReserved, byRequest, byCount), largestBlock, list.heap.limit / 4)
  return Math.max(alignUp(wanted, blockUnit), size)
}
