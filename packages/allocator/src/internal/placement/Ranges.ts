/**
 * Places ranges in any number of spans, with one size index over all of them.
 *
 * Each placed range is a node, and free space is not: a node owns the gap below it, and an end node at the span's
 * size owns the last gap. The nodes of a span form a ring by address, through the end node. So placing adds one node,
 * removing hands its bytes to the next, and nothing is ever split or merged.
 */
import { alignDown, alignUp } from "@heapwright/core/internal/arithmetic"
import { binOf, Bins } from "./Bins.js"

/** With a granularity above 1 a node's tag is one of these, and the two must not share a page. End nodes have 0. */
export const LINEAR = 1
export const OPTIMAL = 2
const CLASH = LINEAR | OPTIMAL

/** How many of the tightest bins to try before going to one that is sure to fit. */
const PROBES = 4

export class Ranges extends Bins {
  /** The offset that the last successful `fits`, `fitsAtTop`, `fitsBetween` or `find` chose. */
  found = 0.5
  /** Marked gaps are known to refuse this request, and so any larger one. They sit at the back of their bins. */
  private refused = { size: Infinity, alignment: 1, tag: 0 }

  constructor(private readonly granularity: number) {
    super()
  }

  /** Adds an empty span and returns its end node. */
  addSpan(size: number, label: number): number {
    const end = this.create(size, 0, label)
    this.join(end, end)
    this.refile(end, size)
    return end
  }

  /** The span must be empty. */
  removeSpan(end: number): void {
    this.unfile(end)
    this.recycle(end)
  }

  /** Given an end node, or the result of `remove`: whether its span holds nothing. */
  isAlone(node: number): boolean {
    return this.next(node) === node
  }

  gapStart(node: number): number {
    return this.offset(node) - this.gap(node)
  }

  size(node: number): number {
    return this.gapStart(this.next(node)) - this.offset(node)
  }

  /** Whether a range would fit from the end of `lower` to the start of `upper`, if all between them were removed. */
  fitsBetween(lower: number, upper: number, size: number, alignment: number, tag: number): boolean {
    return this.fitsFrom(this.gapStart(this.next(lower)), lower, upper, size, alignment, tag)
  }

  /** Whether a range fits in the gap below `node`, as low as it can go. */
  fits(node: number, size: number, alignment: number, tag: number): boolean {
    return this.fitsFrom(this.gapStart(node), this.prev(node), node, size, alignment, tag)
  }

  /** Whether a range fits in the gap below `node`, as high as it can go. */
  fitsAtTop(node: number, size: number, alignment: number, tag: number): boolean {
    if (!this.fits(node, size, alignment, tag)) return false
    this.found = alignDown(this.limit(node, tag) - size, alignment)
    return true
  }

  /**
   * A gap that fits, as its node, or 0 when there is none. Size alone does not say whether a gap fits once it is
   * aligned, so the tightest few are tried, then one with room for the worst padding.
   */
  find(size: number, alignment: number, tag: number): number {
    let bin = this.firstBin(binOf(size))
    if (bin === 0) return 0
    for (let probes = 1; bin !== 0; probes++) {
      const node = this.head(bin)
      if (this.fits(node, size, alignment, tag)) return node
      const skipTo = probes < PROBES ? bin : binOf(size + alignment + (probes > PROBES ? 2 * this.granularity : 0))
      bin = this.firstBin(Math.max(bin, skipTo) + 1)
    }
    return this.findAtHeads(size, alignment, tag) || this.sift(size, alignment, tag)
  }

  /** Places a range in the gap below `upper`, which must hold it, and returns its node. */
  insert(upper: number, offset: number, size: number, tag: number, label: number): number {
    const node = this.create(offset, tag, label)
    const padding = offset - this.gapStart(upper)
    this.join(this.prev(upper), node)
    this.join(node, upper)
    this.refile(upper, this.offset(upper) - offset - size)
    this.setGap(node, padding)
    if (padding !== 0) this.file(node, binOf(padding))
    return node
  }

  /** Frees a range and returns the node that now owns its bytes. */
  remove(node: number): number {
    const upper = this.next(node)
    this.unfile(node)
    this.join(this.prev(node), upper)
    this.refile(upper, this.offset(upper) - this.gapStart(node))
    this.recycle(node)
    return upper
  }

  /** Moves a range within the gaps on either side of it. */
  slide(node: number, offset: number): void {
    const upper = this.next(node)
    this.refile(upper, this.gap(upper) + (this.offset(node) - offset))
    this.setStart(node, offset)
  }

  /** Moves the start of a node alone, which for an end node resizes its span. */
  setStart(node: number, offset: number): void {
    this.refile(node, offset - this.gapStart(node))
    this.setOffset(node, offset)
  }

  /** The node in the span of `end` whose gap holds the whole range, or 0. It walks the span. */
  gapAround(end: number, offset: number, size: number): number {
    let node = this.next(end)
    while (node !== end && this.offset(node) <= offset) node = this.next(node)
    return this.gapStart(node) <= offset && size <= this.offset(node) - offset ? node : 0
  }

  /** The largest gap. With a `limit` it looks at no more gaps than that, and may then be up to a thirty-second low. */
  largestGap(limit = Infinity): number {
    let largest = 0
    for (
      let node = this.head(this.lastBin()), seen = 0;
      node !== 0 && seen < limit;
      node = this.nextInBin(node), seen++
    ) {
      largest = Math.max(largest, this.gap(node))
    }
    return largest
  }

  /** Only the two neighbours matter: whatever else is on their pages has their tag. */
  private fitsFrom(start: number, lower: number, upper: number, size: number, alignment: number, tag: number): boolean {
    const clashes = this.granularity > 1 && (this.tag(lower) | tag) === CLASH
    const offset = alignUp(clashes ? alignUp(start, this.granularity) : start, alignment)
    this.found = offset
    return size <= this.limit(upper, tag) - offset
  }

  private limit(upper: number, tag: number): number {
    const clashes = this.granularity > 1 && (this.tag(upper) | tag) === CLASH
    return clashes ? alignDown(this.offset(upper), this.granularity) : this.offset(upper)
  }

  private findAtHeads(size: number, alignment: number, tag: number): number {
    for (let bin = this.firstBin(binOf(size)); bin !== 0; bin = this.firstBin(bin + 1)) {
      if (this.fits(this.head(bin), size, alignment, tag)) return this.head(bin)
    }
    return 0
  }

  /**
   * The last resort, so that a request that fits is never refused: it looks at every gap that is large enough. Those
   * that fit come to the front of their bins and the rest are marked, so asking again costs only what changed since.
   */
  private sift(size: number, alignment: number, tag: number): number {
    const { refused } = this
    const sameTag = tag === refused.tag || this.granularity === 1
    const marksHold = sameTag && size >= refused.size && alignment % refused.alignment === 0
    this.refused = { size, alignment, tag }
    for (let bin = this.firstBin(binOf(size)); bin !== 0; bin = this.firstBin(bin + 1)) {
      for (let node = this.head(bin); node !== 0 && !(marksHold && this.isMarked(node));) {
        const following = this.nextInBin(node)
        if (this.fits(node, size, alignment, tag)) {
          this.unfile(node)
          this.file(node, bin)
        } else {
          this.mark(node)
        }
        node = following
      }
    }
    return this.findAtHeads(size, alignment, tag)
  }
}
