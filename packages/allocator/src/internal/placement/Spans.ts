/**
 * `Ranges` over blocks, with one rule about which block a range goes to.
 *
 * One small, lasting range in a block that was made for large ones would keep all of that block from going back. So each
 * block has a floor, and a range below it goes there only if no other block has room.
 */
import { Ranges } from "./Ranges.js"

export interface Span {
  readonly size: number
  /** The end node of its span, or 0 while it is out of the ranges. */
  end: number
  floor: number
}

/** Blocks with a floor hold few ranges, so this many gaps are enough to get past theirs. */
const GAPS_SEARCHED = 64

export class Spans<S extends Span> {
  readonly ranges: Ranges
  /** The block of each label. */
  private readonly slots: Array<S | undefined> = []
  private readonly vacantSlots: Array<number> = []

  constructor(granularity: number) {
    this.ranges = new Ranges(granularity)
  }

  /** Makes an empty block's bytes available. */
  open(block: S): void {
    const slot = this.vacantSlots.pop() ?? this.slots.length
    this.slots[slot] = block
    block.end = this.ranges.addSpan(block.size, slot)
  }

  /** Takes an empty block's bytes out of use. */
  close(block: S): void {
    const slot = this.ranges.label(block.end)
    this.slots[slot] = undefined
    this.vacantSlots.push(slot)
    this.ranges.removeSpan(block.end)
    block.end = 0
  }

  blockOf(node: number): S {
    return this.slots[this.ranges.label(node)]!
  }

  /** As `Ranges.find`. */
  gapFor(size: number, alignment: number, tag: number): number {
    const upper = this.ranges.find(size, alignment, tag)
    return upper === 0 || size >= this.blockOf(upper).floor ? upper : this.gapElsewhere(upper, size, alignment, tag)
  }

  /** The tightest gap in a block that is allowed, or 0. */
  gapAmong(allows: (block: S) => boolean, most: number, size: number, alignment: number, tag: number): number {
    return this.ranges.findAmong((label) => allows(this.slots[label]!), most, size, alignment, tag)
  }

  /** Forgets every block and every range. */
  clear(): void {
    this.ranges.clear()
    this.slots.length = this.vacantSlots.length = 0
  }

  private gapElsewhere(tightest: number, size: number, alignment: number, tag: number): number {
    const other = this.gapAmong((block) => size >= block.floor, GAPS_SEARCHED, size, alignment, tag)
    if (other !== 0) return other
    this.blockOf(tightest).floor = 0
    this.ranges.fits(tightest, size, alignment, tag)
    return tightest
  }
}
