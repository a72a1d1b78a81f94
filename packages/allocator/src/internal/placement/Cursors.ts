/**
 * Linear placement in one span: a lower stack that grows up and wraps round like a ring, and an upper stack that
 * grows down. Each step looks at one or two gaps.
 */
import type { Ranges } from "./Ranges.js"

export class Cursors {
  /** The newest node of each stack, or the end node while that stack is empty. */
  private lower: number
  private upper: number

  constructor(
    private readonly ranges: Ranges,
    private readonly end: number
  ) {
    this.lower = end
    this.upper = end
  }

  /** As `Ranges.find`. */
  find(size: number, alignment: number, tag: number, fromTop: boolean): number {
    const { ranges } = this
    if (fromTop) return ranges.fitsAtTop(this.upper, size, alignment, tag) ? this.upper : 0
    const ahead = ranges.next(this.lower)
    if (ranges.fits(ahead, size, alignment, tag)) return ahead
    // Wrap only from the far end. Anywhere else the ring has caught up with its own oldest range.
    const first = ranges.next(this.end)
    return ahead === this.upper && ranges.fits(first, size, alignment, tag) ? first : 0
  }

  placed(node: number, fromTop: boolean): void {
    if (fromTop) this.upper = node
    else this.lower = node
  }

  /** Call before the node is removed. */
  removing(node: number): void {
    const { end, ranges } = this
    if (node === this.upper) this.upper = ranges.next(node)
    if (node !== this.lower) return
    this.lower = ranges.prev(node)
    // Popping back across the wrap: the newest range left is the last one below the upper stack.
    if (this.lower === end && ranges.next(node) !== this.upper) this.lower = ranges.prev(this.upper)
  }
}
