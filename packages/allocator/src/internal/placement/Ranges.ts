/** Finds room for a range in any number of spans, with one size index over all of them. */
import { alignDown, alignUp } from "@heapwright/core/internal/arithmetic"
import { Nodes } from "./Nodes.js"

/** With a granularity above 1 a node's tag is one of these, and the two must not share a page. End nodes have 0. */
export const LINEAR = 1
export const OPTIMAL = 2
const CLASH = 3

/** How many of the tightest bins to try before going to one that is sure to fit. */
const PROBES = 4

/** What a size lacks of a multiple of the alignment's largest power of two, up to 2^30. */
const paddingOf = (size: number, alignment: number): number => -size & (alignment - 1) & ~alignment & (2 ** 30 - 1)

export class Ranges extends Nodes {
  /** Marked gaps are known to refuse this request, and so any larger one. They sit at the back of their bins. */
  private refused = { size: Infinity, alignment: 1, tag: 0 }

  constructor(readonly granularity: number) {
    super()
  }

  /** Whether a range fits in the gap below `node`, as low as it can go. */
  fits(node: number, size: number, alignment: number, tag: number): boolean {
    const offset = alignUp(this.gapStart(node), alignment)
    if (size > this.offset(node) - offset) return false
    this.found = offset
    const clashes = this.granularity > 1 && ((this.tag(node) | this.tag(this.prev(node)) | tag) & CLASH) === CLASH
    return !clashes || this.fitsBetween(this.prev(node), node, size, alignment, tag)
  }

  /** Whether a range fits in the gap below `node`, as high as it can go. */
  fitsAtTop(node: number, size: number, alignment: number, tag: number): boolean {
    if (!this.fits(node, size, alignment, tag)) return false
    this.found = alignDown(this.limit(node, tag) - size, alignment)
    return true
  }

  /**
   * Whether a range would fit from the end of `lower` to the start of `upper`, if all between them were removed. Only
   * those two matter to the granularity: whatever else is on their pages has their tag.
   */
  fitsBetween(lower: number, upper: number, size: number, alignment: number, tag: number): boolean {
    const start = this.gapStart(this.next(lower))
    const offset = alignUp(this.clashes(lower, tag) ? alignUp(start, this.granularity) : start, alignment)
    this.found = offset
    return size <= this.limit(upper, tag) - offset
  }

  /**
   * A gap that fits, as its node, or 0 when there is none. Its stages are in one method because at this length V8
   * compiles it once, with its helpers in it, and does not inline half of it into each caller.
   */
  find(size: number, alignment: number, tag: number): number {
    // Size alone does not say whether a gap fits once it is aligned. So a few of the tightest are tried, then one with
    // room for any padding, then one with a page on each side as well. Those below the aligned size are passed over,
    // since most are the padding behind other ranges.
    for (let probes = 1, bin = this.binFor(size + paddingOf(size, alignment)); bin !== 0; probes++) {
      const node = this.head(bin)
      if (this.fits(node, size, alignment, tag)) return node
      const slack = probes < PROBES ? 0 : alignment + (probes === PROBES ? 0 : 2 * this.granularity)
      bin = slack === 0 ? this.binFrom(bin + 1) : this.binPast(bin, size + slack)
    }
    const first = this.binFor(size)
    if (first === 0) return 0
    for (let bin = first; bin !== 0; bin = this.binFrom(bin + 1)) {
      if (this.fits(this.head(bin), size, alignment, tag)) return this.head(bin)
    }

    // The last resort, so that a request that fits is never refused, looks at every gap that is large enough. Those
    // that fit come to the front of their bins and the rest are marked, so asking again costs only what changed since.
    const { refused } = this
    const sameTag = tag === refused.tag || this.granularity === 1
    const marksHold = sameTag && size >= refused.size && alignment % refused.alignment === 0
    this.refused = { size, alignment, tag }
    let tightest = 0
    for (let bin = first; bin !== 0; bin = this.binFrom(bin + 1)) {
      for (let node = this.head(bin); node !== 0 && !(marksHold && this.isMarked(node));) {
        const following = this.nextInBin(node)
        this.mark(node)
        if (this.fits(node, size, alignment, tag)) {
          this.refile(node, bin)
          tightest ||= bin
        }
        node = following
      }
    }
    return tightest !== 0 && this.fits(this.head(tightest), size, alignment, tag) ? this.head(tightest) : 0
  }

  /** The tightest gap that fits and whose label is allowed, or 0. It gives up after looking at `most` gaps. */
  findAmong(allows: (label: number) => boolean, most: number, size: number, alignment: number, tag: number): number {
    let left = most
    for (let bin = this.binFor(size); bin !== 0; bin = this.binFrom(bin + 1)) {
      for (let node = this.head(bin); node !== 0; node = this.nextInBin(node)) {
        if (allows(this.label(node)) && this.fits(node, size, alignment, tag)) return node
        if (--left === 0) return 0
      }
    }
    return 0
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

  private clashes(node: number, tag: number): boolean {
    return this.granularity > 1 && (this.tag(node) | tag) === CLASH
  }

  private limit(upper: number, tag: number): number {
    return this.clashes(upper, tag) ? alignDown(this.offset(upper), this.granularity) : this.offset(upper)
  }
}
