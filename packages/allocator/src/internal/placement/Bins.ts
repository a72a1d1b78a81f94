/**
 * Files each gap by size, in two-level segregated lists: a level for each power of two, split into 32 bins. One
 * bitmap says which levels hold anything and one for each level says which bins do, so the next occupied bin is two
 * bit scans away.
 */
import { Nodes } from "./Nodes.js"

const BIN_BITS = 5
const BINS_PER_LEVEL = 1 << BIN_BITS
const LAST_BIN = 32 * BINS_PER_LEVEL - 1

/** A node's filing is its bin, with this bit added while it is marked. Bin 0 would hold empty gaps: it means none. */
const MARK = LAST_BIN + 1

/** Sizes below 64 have a bin each. Sizes of 2^36 and more share the last bin. */
export const binOf = (size: number): number => {
  if (size >= 2 ** 31) return size >= 2 ** 36 ? LAST_BIN : binOf(Math.floor(size / 1024)) + 10 * BINS_PER_LEVEL
  const shift = 31 - BIN_BITS - Math.clz32(size | BINS_PER_LEVEL)
  return (shift << BIN_BITS) + (size >> shift)
}

const lowestBit = (bits: number): number => 31 - Math.clz32(bits & -bits)

export class Bins extends Nodes {
  private readonly heads = new Int32Array(LAST_BIN + 1)
  /** Each level's bitmap, and one more that stays zero so that a scan may start past the last bin. */
  private readonly occupied = new Int32Array(33)
  private levels = 0

  protected head(bin: number): number {
    return this.heads[bin]!
  }

  /** The first bin from `bin` on that holds a gap, or 0. */
  protected firstBin(bin: number): number {
    const level = bin >> BIN_BITS
    const here = this.occupied[level]! & (-1 << bin)
    if (here !== 0) return (level << BIN_BITS) + lowestBit(here)
    const above = level >= 31 ? 0 : this.levels & (-2 << level)
    if (above === 0) return 0
    const found = lowestBit(above)
    return (found << BIN_BITS) + lowestBit(this.occupied[found]!)
  }

  /** The last bin that holds a gap, or 0. */
  protected lastBin(): number {
    if (this.levels === 0) return 0
    const level = 31 - Math.clz32(this.levels)
    return (level << BIN_BITS) + 31 - Math.clz32(this.occupied[level]!)
  }

  /** Sets a node's gap and files it. A gap that stays in its bin, as a large one mostly does, is not moved. */
  protected refile(node: number, gap: number): void {
    this.setGap(node, gap)
    const bin = binOf(gap)
    if (this.filing(node) === bin) return
    this.unfile(node)
    this.file(node, bin)
  }

  /** Puts a node at the front of a bin, unmarked. */
  protected file(node: number, bin: number): void {
    this.setFiling(node, bin)
    if (bin === 0) return
    this.joinInBin(node, this.heads[bin]!)
    this.heads[bin] = node
    this.occupied[bin >> BIN_BITS]! |= 1 << bin
    this.levels |= 1 << (bin >> BIN_BITS)
  }

  protected unfile(node: number): void {
    const bin = this.filing(node) & LAST_BIN
    if (bin === 0) return
    const after = this.nextInBin(node)
    if (this.heads[bin] !== node) return this.joinInBin(this.prevInBin(node), after)
    this.heads[bin] = after
    if (after === 0 && (this.occupied[bin >> BIN_BITS]! &= ~(1 << bin)) === 0) this.levels &= ~(1 << (bin >> BIN_BITS))
  }

  /** A mark lasts until the gap changes. */
  protected mark(node: number): void {
    this.setFiling(node, this.filing(node) | MARK)
  }

  protected isMarked(node: number): boolean {
    return this.filing(node) >= MARK
  }

  /** Forgets every node, at a cost that does not depend on how many there were. */
  clear(): void {
    for (let bin = this.firstBin(1); bin !== 0; bin = this.firstBin(bin + 1)) this.heads[bin] = 0
    this.occupied.fill(0)
    this.levels = 0
    this.recycleAll()
  }
}
