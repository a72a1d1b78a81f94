/**
 * The table under `Ranges`. Each placed range is a node, and free space is not: a node owns the gap below it, and an
 * end node at a span's size owns the last gap. The nodes of a span form a ring by address. So placing adds one node,
 * removing hands its bytes to the next, and nothing is ever split or merged.
 *
 * Gaps are filed by size in two-level segregated lists: a level for each power of two, split into 32 bins. One bitmap
 * says which levels hold anything and one for each level says which bins do, so the next occupied bin is two bit
 * scans away.
 *
 * The hot methods index the arrays themselves and the field offsets stay in this file, because V8 folds a constant
 * only within its module and stops inlining long before a layer of accessors is gone.
 */

/** A node is the index of one 40-byte record, seen as doubles and as words. Node 0 is "none". */
const DOUBLES = 5
const WORDS = 10

/** Doubles: where the node's bytes start, and how many free bytes lie just below that. */
const OFFSET = 0
const GAP = 1
/** Words: the neighbours by address, the neighbours in a bin, the state, and a value of the caller's. */
const PREV = 4
const NEXT = 5
const PREV_IN_BIN = 6
const NEXT_IN_BIN = 7
const STATE = 8
const LABEL = 9

const BIN_BITS = 5
const BINS_PER_LEVEL = 32

/** The state word: the bin (0 for an empty gap, which is in none), a mark, and above them a tag of the caller's. */
const BIN = 0x3ff
const MARK = 0x400
const TAG_SHIFT = 11

export const maxTag = 2 ** (31 - TAG_SHIFT) - 1

const smallBin = (size: number): number => {
  const shift = 31 - BIN_BITS - Math.clz32(size | BINS_PER_LEVEL)
  return (shift << BIN_BITS) + (size >> shift)
}

const largeBin = (size: number): number => (size >= 2 ** 36 ? BIN : smallBin(size / 1024) + 10 * BINS_PER_LEVEL)

/** Sizes below 64 have a bin each. Sizes of 2^36 and more share the last bin. */
const binOf = (size: number): number => (size < 2 ** 31 ? smallBin(size) : largeBin(size))

const lowestBit = (bits: number): number => 31 - Math.clz32(bits & -bits)

export class Nodes {
  private words = new Int32Array(64 * WORDS)
  private doubles = new Float64Array(this.words.buffer)
  /** The first node never handed out, and the chain of those handed back. */
  private fresh = 1
  private recycled = 0

  private readonly heads = new Int32Array(BIN + 1)
  /** Each level's bitmap, and one more that stays zero so that a scan may start past the last bin. */
  private readonly occupied = new Int32Array(33)
  private levels = 0

  offset(node: number): number {
    return this.doubles[node * DOUBLES + OFFSET]!
  }
  gap(node: number): number {
    return this.doubles[node * DOUBLES + GAP]!
  }
  prev(node: number): number {
    return this.words[node * WORDS + PREV]!
  }
  next(node: number): number {
    return this.words[node * WORDS + NEXT]!
  }
  tag(node: number): number {
    return this.words[node * WORDS + STATE]! >> TAG_SHIFT
  }
  /** 0 for a node that has been removed. */
  label(node: number): number {
    return this.words[node * WORDS + LABEL]!
  }
  gapStart(node: number): number {
    return this.offset(node) - this.gap(node)
  }
  size(node: number): number {
    return this.gapStart(this.next(node)) - this.offset(node)
  }
  /** Whether `node` lies in the table, whatever its state. */
  holds(node: number): boolean {
    return node < this.fresh
  }
  /** Given an end node, or the result of `remove`: whether its span holds nothing. */
  isAlone(node: number): boolean {
    return this.next(node) === node
  }

  /** Adds an empty span and returns its end node. */
  addSpan(size: number, label: number): number {
    const end = this.create()
    this.words.set([end, end, 0, 0, 0, label], end * WORDS + PREV)
    this.doubles[end * DOUBLES + OFFSET] = size
    this.setGap(end, size)
    return end
  }

  /** The span must be empty. */
  removeSpan(end: number): void {
    this.refile(end, 0)
    this.recycle(end)
  }

  /** Places a range in the gap below `upper`, which must hold it, and returns its node. */
  insert(upper: number, offset: number, size: number, tag: number, label: number): number {
    const node = this.create()
    const { doubles, words } = this
    const at = node * WORDS
    const lower = words[upper * WORDS + PREV]!
    words[at + PREV] = lower
    words[at + NEXT] = upper
    words[at + STATE] = tag << TAG_SHIFT
    words[at + LABEL] = label
    words[lower * WORDS + NEXT] = node
    words[upper * WORDS + PREV] = node

    const room = doubles[upper * DOUBLES + OFFSET]! - offset
    const padding = doubles[upper * DOUBLES + GAP]! - room
    doubles[node * DOUBLES + OFFSET] = offset
    doubles[node * DOUBLES + GAP] = padding
    doubles[upper * DOUBLES + GAP] = room - size
    this.refile(upper, binOf(room - size))
    if (padding !== 0) this.refile(node, binOf(padding))
    return node
  }

  /** Frees a range and returns the node that now owns its bytes. */
  remove(node: number): number {
    const { doubles, words } = this
    const at = node * WORDS
    const lower = words[at + PREV]!
    const upper = words[at + NEXT]!
    words[lower * WORDS + NEXT] = upper
    words[upper * WORDS + PREV] = lower

    const below = doubles[node * DOUBLES + GAP]!
    const gap = doubles[upper * DOUBLES + OFFSET]! - doubles[node * DOUBLES + OFFSET]! + below
    doubles[upper * DOUBLES + GAP] = gap
    if (below !== 0) this.refile(node, 0)
    this.refile(upper, binOf(gap))
    this.recycle(node)
    return upper
  }

  /** Moves a range within the gaps on either side of it. */
  slide(node: number, offset: number): void {
    const upper = this.next(node)
    this.setGap(upper, this.gap(upper) + (this.offset(node) - offset))
    this.setStart(node, offset)
  }

  /** Moves the start of a node alone, which for an end node resizes its span. */
  setStart(node: number, offset: number): void {
    this.setGap(node, offset - this.gapStart(node))
    this.doubles[node * DOUBLES + OFFSET] = offset
  }

  /** Forgets every node, at a cost that does not depend on how many there were. */
  clear(): void {
    for (let bin = this.binFrom(1); bin !== 0; bin = this.binFrom(bin + 1)) this.heads[bin] = 0
    this.occupied.fill(0)
    this.levels = 0
    this.fresh = 1
    this.recycled = 0
  }

  /** The first occupied bin that may hold a gap of `size` bytes, or 0. Every later bin holds only larger ones. */
  protected binFor(size: number): number {
    return this.binFrom(binOf(size))
  }

  /** The first occupied bin after `bin` whose gaps are all larger than `size`, or 0. */
  protected binPast(bin: number, size: number): number {
    return this.binFrom(Math.max(bin, binOf(size)) + 1)
  }

  /** The first occupied bin from `bin` on, or 0. */
  protected binFrom(bin: number): number {
    const level = bin >> BIN_BITS
    const here = this.occupied[level]! & (-1 << bin)
    if (here !== 0) return (level << BIN_BITS) + lowestBit(here)
    const above = level >= 31 ? 0 : this.levels & (-2 << level)
    if (above === 0) return 0
    const found = lowestBit(above)
    return (found << BIN_BITS) + lowestBit(this.occupied[found]!)
  }

  /** The last occupied bin, or 0. */
  protected lastBin(): number {
    if (this.levels === 0) return 0
    const level = 31 - Math.clz32(this.levels)
    return (level << BIN_BITS) + 31 - Math.clz32(this.occupied[level]!)
  }

  protected head(bin: number): number {
    return this.heads[bin]!
  }

  protected nextInBin(node: number): number {
    return this.words[node * WORDS + NEXT_IN_BIN]!
  }

  /** A mark lasts until the gap changes. */
  protected mark(node: number): void {
    this.words[node * WORDS + STATE]! |= MARK
  }

  protected isMarked(node: number): boolean {
    return (this.words[node * WORDS + STATE]! & MARK) !== 0
  }

  /** Moves a node to the front of `bin`, unmarked. If it is there and unmarked, as a large gap mostly is, it stays. */
  protected refile(node: number, bin: number): void {
    const { heads, occupied, words } = this
    const at = node * WORDS
    const state = words[at + STATE]!
    if ((state & (BIN | MARK)) === bin) return
    words[at + STATE] = (state & ~(BIN | MARK)) | bin

    // Links to node 0 write to its record, which is harmless and cheaper than a branch.
    const old = state & BIN
    if (old !== 0) {
      const after = words[at + NEXT_IN_BIN]!
      if (heads[old] !== node) {
        const before = words[at + PREV_IN_BIN]!
        words[before * WORDS + NEXT_IN_BIN] = after
        words[after * WORDS + PREV_IN_BIN] = before
      } else if ((heads[old] = after) === 0 && (occupied[old >> BIN_BITS]! &= ~(1 << old)) === 0) {
        this.levels &= ~(1 << (old >> BIN_BITS))
      }
    }
    if (bin !== 0) {
      const first = heads[bin]!
      heads[bin] = node
      words[at + NEXT_IN_BIN] = first
      words[first * WORDS + PREV_IN_BIN] = node
      occupied[bin >> BIN_BITS]! |= 1 << bin
      this.levels |= 1 << (bin >> BIN_BITS)
    }
  }

  private setGap(node: number, gap: number): void {
    this.doubles[node * DOUBLES + GAP] = gap
    this.refile(node, binOf(gap))
  }

  private create(): number {
    const node = this.recycled
    if (node === 0) return this.createFresh()
    this.recycled = this.words[node * WORDS + NEXT]!
    return node
  }

  /** Large tables grow by a quarter, which bounds the bytes held for each live node at 50. */
  private createFresh(): number {
    const count = this.fresh++
    if (count * WORDS === this.words.length) {
      const words = new Int32Array((count < 4096 ? 2 * count : count + (count >> 2)) * WORDS)
      words.set(this.words)
      this.words = words
      this.doubles = new Float64Array(words.buffer)
    }
    return count
  }

  private recycle(node: number): void {
    this.words[node * WORDS + NEXT] = this.recycled
    this.words[node * WORDS + LABEL] = 0
    this.recycled = node
  }
}
