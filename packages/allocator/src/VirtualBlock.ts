/**
 * The placement engine with no device, for sub-allocating any buffer: WebGPU, WebGL, WebAssembly memory, a file.
 * It is plain and synchronous, and needs nothing from Effect.
 *
 * @example
 * const block = VirtualBlock.make({ size: 1 << 20 })
 * const mesh = block.allocate(36 * 100, 36)
 * if (mesh !== undefined) console.log(block.offset(mesh))
 */
import { alignUp, isCount, isSize } from "@heapwright/core/internal/arithmetic"
import { show } from "@heapwright/core/internal/show"
import { indexOf, maxTag } from "./internal/placement/Nodes.js"
import { Ranges } from "./internal/placement/Ranges.js"

/** Names one allocation. It is never 0, and stays valid through growing, shrinking and compacting. */
export type Handle = number & { readonly VirtualBlockHandle: unique symbol }

/** Bytes to move after `compact`. The two ranges may overlap, as `copyWithin` allows; `to` is always the lower. */
export interface Copy {
  readonly handle: Handle
  readonly from: number
  readonly to: number
  readonly size: number
}

/** A block's totals. */
export interface Statistics {
  readonly size: number
  readonly allocationCount: number
  readonly usedBytes: number
  readonly largestFreeBytes: number
  /** Where the last allocation ends: the least size that the block can shrink to. */
  readonly extent: number
}

/** Thrown for a bad argument, which changes nothing. Running out of room is not an error. */
export class VirtualBlockError extends RangeError {
  readonly _tag = "VirtualBlockError"
  override readonly name = "VirtualBlockError"
  /** The argument at fault. */
  readonly field: string
  /** Its value, as text. */
  readonly value: string

  constructor(field: string, value: unknown, reason: string) {
    super(`Invalid ${field} (${show(value)}): ${reason}.`)
    this.field = field
    this.value = show(value)
  }
}

/** A range of addresses, from 0 to its size, to allocate from. Sizes and offsets are exact to 2^53 - 1. */
export interface VirtualBlock {
  /** A handle, or `undefined` when no gap fits. The alignment is any positive whole number, 1 by default. */
  allocate(size: number, alignment?: number): Handle | undefined
  /** Where an allocation starts. Throws if the handle is not live here. */
  offset(handle: Handle): number
  /** The size of an allocation. Throws if the handle is not live here. */
  sizeOf(handle: Handle): number
  /** Whether the handle is live, and this block's. */
  has(handle: Handle): boolean
  /** Frees an allocation. A handle that is stale or another block's changes nothing, and gives `false`. */
  free(handle: Handle): boolean
  /** Frees everything at once. */
  clear(): void
  /** Grows or shrinks the block. Throws if an allocation lies past the new size: `compact` first. */
  resize(size: number): void
  /** Slides every allocation down, keeping its alignment. Make the copies in the order given: that is safe in place. */
  compact(): Array<Copy>
  statistics(): Statistics
}

/**
 * A handle is a stamp above a node. All blocks draw stamps from one counter, so a stale or foreign handle passes for
 * a live one only if it has the same node and was made an exact multiple of 2^27 - 1 allocations apart.
 */
const SLOTS = 2 ** 26
const STAMPS = 2 ** 27
let lastStamp = 0

/** The table keeps the first few indices for itself. */
const MOST_LIVE = SLOTS - 128

const handleOf = (node: number, stamp: number): Handle => (stamp * SLOTS + indexOf(node)) as Handle

/** V8 leaves out a branch whose call has never run, and then need not box a handle to merge it with `undefined`. */
const noRoom = (): undefined => undefined

const notSizes = (size: unknown, alignment: unknown): VirtualBlockError => {
  const [field, value] = isSize(size) ? ["alignment", alignment] : ["size", size]
  return new VirtualBlockError(field, value, "it must be a whole number from 1 to 2^53 - 1")
}

/** A node's label is its stamp, or 0 once freed. Its tag is its alignment, which `compact` needs again. */
class Block implements VirtualBlock {
  private readonly ranges = new Ranges(1)
  /** By node, the alignments that are too large for a tag. An entry counts only while the tag is 0. */
  private readonly largeAlignments = new Map<number, number>()
  private end: number

  constructor(size: number) {
    this.end = this.ranges.addSpan(size, 0)
  }

  allocate(size: number, alignment = 1): Handle | undefined {
    if (!isSize(size) || !isSize(alignment)) throw notSizes(size, alignment)
    const { ranges } = this
    const upper = ranges.find(size, alignment, 0)
    if (upper === 0 || ranges.count === MOST_LIVE) return noRoom()
    const stamp = (lastStamp = lastStamp === STAMPS - 1 ? 1 : lastStamp + 1)
    const tag = alignment <= maxTag ? alignment : 0
    const node = ranges.insert(upper, size, tag, stamp)
    if (tag === 0) this.largeAlignments.set(node, alignment)
    return handleOf(node, stamp)
  }

  offset(handle: Handle): number {
    return this.ranges.offset(this.liveNode(handle))
  }

  sizeOf(handle: Handle): number {
    return this.ranges.size(this.liveNode(handle))
  }

  has(handle: Handle): boolean {
    return this.nodeOf(handle) !== 0
  }

  free(handle: Handle): boolean {
    const node = this.nodeOf(handle)
    if (node !== 0) this.ranges.remove(node)
    return node !== 0
  }

  clear(): void {
    const size = this.ranges.offset(this.end)
    this.ranges.clear()
    this.largeAlignments.clear()
    this.end = this.ranges.addSpan(size, 0)
  }

  resize(size: number): void {
    checkBlockSize(size)
    const extent = this.ranges.gapStart(this.end)
    if (size < extent) {
      throw new VirtualBlockError("size", size, `live allocations reach to ${extent}; free or compact them first`)
    }
    this.ranges.setStart(this.end, size)
  }

  compact(): Array<Copy> {
    const { end, ranges } = this
    const copies: Array<Copy> = []
    for (let node = ranges.next(end); node !== end; node = ranges.next(node)) {
      const from = ranges.offset(node)
      const to = alignUp(ranges.gapStart(node), ranges.tag(node) || this.largeAlignments.get(node)!)
      if (to === from) continue
      copies.push({ handle: handleOf(node, ranges.label(node)), from, to, size: ranges.size(node) })
      ranges.slide(node, to)
    }
    return copies
  }

  statistics(): Statistics {
    const { end, ranges } = this
    return {
      size: ranges.offset(end),
      allocationCount: ranges.count,
      usedBytes: ranges.placedBytes,
      largestFreeBytes: ranges.largestGap(),
      extent: ranges.gapStart(end)
    }
  }

  private nodeOf(handle: Handle): number {
    if (typeof handle !== "number" || !(handle >= SLOTS)) return 0
    const index = handle & (SLOTS - 1)
    const node = this.ranges.nodeAt(index)
    return this.ranges.label(node) * SLOTS + index === handle ? node : 0
  }

  private liveNode(handle: Handle): number {
    const node = this.nodeOf(handle)
    if (node === 0) throw new VirtualBlockError("handle", handle, "it was freed, or belongs to another block")
    return node
  }
}

function checkBlockSize(size: unknown): asserts size is number {
  if (!isCount(size)) throw new VirtualBlockError("size", size, "it must be a whole number from 0 to 2^53 - 1")
}

/** An empty block. Its size may be 0, to grow later. */
export const make = (options: { readonly size: number }): VirtualBlock => {
  const size: unknown = options?.size
  checkBlockSize(size)
  return new Block(size)
}
