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
import { maxTag } from "./internal/placement/Nodes.js"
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

const notSizes = (size: unknown, alignment: unknown): VirtualBlockError => {
  const [field, value] = isSize(size) ? ["alignment", alignment] : ["size", size]
  return new VirtualBlockError(field, value, "it must be a whole number from 1 to 2^53 - 1")
}

/** A node's label is its stamp, or 0 once freed. Its tag is its alignment, which `compact` needs again. */
class Block implements VirtualBlock {
  private readonly ranges = new Ranges(1)
  /** By node, the alignments that are too large for a tag. */
  private readonly largeAlignments = new Map<number, number>()
  private end: number
  private count = 0
  private usedBytes = 0

  constructor(size: number) {
    this.end = this.ranges.addSpan(size, 0)
  }

  allocate(size: number, alignment = 1): Handle | undefined {
    if (!isSize(size) || !isSize(alignment)) throw notSizes(size, alignment)
    const { ranges } = this
    const upper = ranges.find(size, alignment, 0)
    if (upper === 0 || this.count === SLOTS - 2) return undefined
    lastStamp = lastStamp === STAMPS - 1 ? 1 : lastStamp + 1
    const node = ranges.insert(upper, ranges.found, size, alignment <= maxTag ? alignment : 0, lastStamp)
    if (alignment > maxTag) this.largeAlignments.set(node, alignment)
    this.count++
    this.usedBytes += size
    return this.handleOf(node)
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
    if (node === 0) return false
    const { ranges } = this
    this.count--
    this.usedBytes -= ranges.size(node)
    if (ranges.tag(node) === 0) this.largeAlignments.delete(node)

    ranges.remove(node)
    return true
  }

  clear(): void {
    const size = this.ranges.offset(this.end)
    this.ranges.clear()
    this.largeAlignments.clear()
    this.end = this.ranges.addSpan(size, 0)
    this.count = 0
    this.usedBytes = 0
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
      const to = alignUp(ranges.gapStart(node), this.largeAlignments.get(node) ?? ranges.tag(node))
      if (to === from) continue
      copies.push({ handle: this.handleOf(node), from, to, size: ranges.size(node) })
      ranges.slide(node, to)
    }
    return copies
  }

  statistics(): Statistics {
    const { count, end, ranges, usedBytes } = this
    return {
      size: ranges.offset(end),
      allocationCount: count,
      usedBytes,
      largestFreeBytes: ranges.largestGap(),
      extent: ranges.gapStart(end)
    }
  }

  private handleOf(node: number): Handle {
    return (this.ranges.label(node) * SLOTS + node) as Handle
  }

  private nodeOf(handle: Handle): number {
    if (typeof handle !== "number" || !(handle >= SLOTS)) return 0
    const node = handle & (SLOTS - 1)
    return this.ranges.holds(node) && this.ranges.label(node) * SLOTS + node === handle ? node : 0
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
