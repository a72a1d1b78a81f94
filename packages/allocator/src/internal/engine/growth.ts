/** How large blocks are, and how long empty ones stay. */
import { Flags, MemoryProperty } from "@heapwright/core"
import { alignUp } from "@heapwright/core/internal/arithmetic"
import type { BlockList } from "./BlockList.js"
import type { HeapBook } from "./Heaps.js"

const MiB = 2 ** 20

const smallestBlock = 10 * MiB
const largestStep = 88 * MiB
export const largestBlock = 256 * MiB

/** Block sizes are multiples of this, the largest alignment that common resources ask for. */
export const blockUnit = 64 * 1024

/** An empty block is kept for this many frames: four seconds, at sixty a second. */
export const framesKept = 240

/** A program that never counts frames would keep empty blocks for ever, so each list keeps only this much for it. */
export const bytesKeptWithoutFrames = largestBlock

/** A lazily allocated type commits whole memory objects, so sharing one would defeat it. */
export const largeSize = (heap: HeapBook, propertyFlags: number): number =>
  Flags.has(propertyFlags, MemoryProperty.LazilyAllocated) ? 0 : Math.min(64 * MiB, Math.max(heap.limit / 4, MiB))

/**
 * The size of a list's next block, which must hold `size` bytes. At the peak, what is wasted is the unused end of the
 * newest block and the holes in the others.
 *
 * A list that has run out while nearly full is growing, so it gains room for 32 such requests or an eighth of
 * itself; but it no more than triples, unless it could then not hold four, and a largest step keeps that unused end small.
 * One that has run out with plenty free is only short of a large enough hole and will soon free one, so it gets little
 * more than was asked for. Two floors keep the number of blocks down: a share of what is reserved, and the size at
 * which the memory objects that are left could still fill the heap.
 */
export const nextBlockSize = (list: BlockList, size: number): number => {
  const { engine, heap, sharedBytes } = list
  const growth = Math.min(Math.max(32 * size, sharedBytes / 8), Math.max(2 * sharedBytes, 4 * size), largestStep)
  const step = growth - list.freeBytes
  const floor = Math.max(smallestBlock, sharedBytes / 96, heap.room(false) / Math.max(engine.heaps.objectsLeft, 1))
  return Math.max(alignUp(Math.min(Math.max(step, floor), largestBlock, heap.limit / 4), blockUnit), size)
}
