/**
 * The table under `Ranges`. Each placed range is a node, and free space is not: a node owns the gap below it, and an
 * end node at a span's size owns the last gap. The nodes of a span form a ring by address. So placing adds one node,
 * removing hands its bytes to the next, and nothing is ever split or merged.
 *
 * Gaps are filed by size in two-level segregated lists: a level for each power of two, split into 32 bins. One bitmap
 * says which levels may hold anything and one for each level says which bins do, so the next occupied bin is a few
 * bit scans away.
 *
 * The hot methods index the arrays themselves and the field offsets stay in this file, because V8 folds a constant
 * only within its module and stops inlining long before a layer of accessors is gone.
 */

/**
 * A node is the position of a 40-byte record in an array of words, so that reaching a field takes no multiplication.
 * Half of that is its position among the doubles. Node 0 is "none".
 */
const WORDS = 10

/** Doubles: where the node's bytes start, and where the free bytes below them do. */
const OFFSET = 0
const GAP_START = 1
/** Words: the neighbours by address, the next in its bin, the word that points to it there, its state, the caller's label. */
const PREV = 4
const NEXT = 5
const NEXT_IN_BIN = 6
const POINTER = 7
const STATE = 8
const LABEL = 9

/**
 * Between node 0 and the first node lie each bin's head and each level's bitmap, with one more bitmap that stays zero
 * so that a scan may start past the last bin.
 */
const HEADS = WORDS
const OCCUPIED = HEADS + 1024
const FIRST = 107 * WORDS

const BIN_BITS = 5
const BINS_PER_LEVEL = 32

/** The state word: the bin (0 for an empty gap, which is in none), a mark, and above them a tag of the caller's. */
const BIN = 0x3ff
const MARK = 0x400
const TAG_SHIFT = 11

export const maxTag = (1 << (31 - TAG_SHIFT)) - 1

const smallBin = (size: number): number => {
  const shift = 31 - BIN_BITS - Math.clz32(size | BINS_PER_LEVEL)
  return (shift << BIN_BITS) + (size >> shift)
}

const largeBin = (size: number): number => (size >= 2 ** 36 ? BIN : smallBin(size / 1024) + 10 * BINS_PER_LEVEL)

/** Sizes below 64 have a bin each. Sizes of 2^36 and more share the last bin. */
const binOf = (size: number): number => (size < 2 ** 31 ? smallBin(size) : largeBin(size))

const lowestBit = (bits: number): number => 31 - Math.clz32(bits & -bits)

/** Whether a list has an end here is unpredictable, so nothing branches on it: links to node 0 write to its record. */
const unlink = (words: Int32Array, node: number, bin: number): void => {
  const after = words[node + NEXT_IN_BIN]!
  const pointer = words[node + POINTER]!
  words[pointer] = after
  words[after + POINTER] = pointer
  words[OCCUPIED + (bin >> BIN_BITS)]! &= ~(+(words[HEADS + bin] === 0) << bin)
}

/** Puts a node at the front of a bin, and returns the bit of the bin's level. */
const link = (words: Int32Array, node: number, bin: number): number => {
  const first = words[HEADS + bin]!
  words[HEADS + bin] = node
  words[node + NEXT_IN_BIN] = first
  words[node + POINTER] = HEADS + bin
  words[first + POINTER] = node + NEXT_IN_BIN
  words[OCCUPIED + (bin >> BIN_BITS)]! |= 1 << bin
  return 1 << (bin >> BIN_BITS)
}

/** Numbers nodes densely, for a table of the caller's. */
export const indexOf = (node: number): number => (node / WORDS) | 0

/** An offset from the table, to store in an object. V8 gives each double a box of its own, and a small integer none. */
export const unboxed = (offset: number): number => (offset < 2 ** 31 ? offset | 0 : offset)

export class Nodes {
  /** Where `insert` will place a range. Starting as a fraction makes V8 store it unboxed. */
  found = 0.5
  /** How many ranges are placed, and their bytes. */
  count = 0
  placedBytes = 0

  private words = new Int32Array(FIRST + 64 * WORDS)
  private doubles = new Float64Array(this.words.buffer)
  /** The first node never handed out, and the chain of those handed back. */
  private fresh = FIRST
  private recycled = 0
  /** Which levels may hold anything. A search clears the bit of one that it finds empty. */
  private levels = 0

  offset(node: number): number {
    return this.doubles[(node >> 1) + OFFSET]!
  }
  gapStart(node: number): number {
    return this.doubles[(node >> 1) + GAP_START]!
  }
  prev(node: number): number {
    return this.words[node + PREV]!
  }
  next(node: number): number {
    return this.words[node + NEXT]!
  }
  tag(node: number): number {
    return this.words[node + STATE]! >> TAG_SHIFT
  }
  /** 0 for a node that has been removed. */
  label(node: number): number {
    return this.words[node + LABEL]!
  }
  gap(node: number): number {
    return this.offset(node) - this.gapStart(node)
  }
  size(node: number): number {
    return this.gapStart(this.next(node)) - this.offset(node)
  }
  /** The node with this index, whatever its state, or 0 if the table has none. */
  nodeAt(index: number): number {
    const node = index * WORDS
    return node >= FIRST && node < this.fresh ? node : 0
  }
  /** Given an end node, or the result of `remove`: whether its span holds nothing. */
  isAlone(node: number): boolean {
    return this.next(node) === node
  }

  /** Adds an empty span and returns its end node. */
  addSpan(size: number, label: number): number {
    const end = this.recycled || this.createFresh()
    this.recycled = this.next(end)
    const { words } = this
    words[end + PREV] = words[end + NEXT] = end
    words[end + STATE] = 0
    words[end + LABEL] = label
    this.setGap(end, 0, size)
    return end
  }

  /** The span must be empty. */
  removeSpan(end: number): void {
    this.refile(end, 0)
    this.recycle(end)
  }

  /** Places a range at `found`, in the gap below `upper`, which must hold it, and returns its node. */
  insert(upper: number, size: number, tag: number, label: number): number {
    const node = this.recycled || this.createFresh()
    const { doubles, found, words } = this
    const lower = words[upper + PREV]!
    this.recycled = words[node + NEXT]!
    words[node + PREV] = lower
    words[node + NEXT] = upper
    words[node + STATE] = tag << TAG_SHIFT
    words[node + LABEL] = label
    words[lower + NEXT] = node
    words[upper + PREV] = node

    const start = doubles[(upper >> 1) + GAP_START]!
    doubles[(node >> 1) + OFFSET] = found
    doubles[(node >> 1) + GAP_START] = start
    doubles[(upper >> 1) + GAP_START] = found + size
    this.count++
    this.placedBytes += size

    // This is `refile`, written out for the reason given in `remove`.
    const bin = binOf(doubles[(upper >> 1) + OFFSET]! - size - found)
    const state = words[upper + STATE]!
    if ((state & (BIN | MARK)) !== bin) {
      words[upper + STATE] = (state & ~(BIN | MARK)) | bin
      if ((state & BIN) !== 0) unlink(words, upper, state & BIN)
      if (bin !== 0) this.levels |= link(words, upper, bin)
    }
    if (found !== start) this.refile(node, binOf(found - start))
    return node
  }

  /** Frees a range and returns the node that now owns its bytes. */
  remove(node: number): number {
    const { doubles, words } = this
    const lower = words[node + PREV]!
    const upper = words[node + NEXT]!
    words[lower + NEXT] = upper
    words[upper + PREV] = lower

    const start = doubles[(node >> 1) + GAP_START]!
    this.count--
    this.placedBytes -= doubles[(upper >> 1) + GAP_START]! - doubles[(node >> 1) + OFFSET]!
    doubles[(upper >> 1) + GAP_START] = start
    words[node + NEXT] = this.recycled
    words[node + LABEL] = 0
    this.recycled = node

    // This is `refile` for both nodes, written out. At this length V8 compiles the method once, with its helpers in it,
    // and does not inline half of it into each caller.
    const own = words[node + STATE]! & BIN
    if (own !== 0) unlink(words, node, own)
    const bin = binOf(doubles[(upper >> 1) + OFFSET]! - start)
    const state = words[upper + STATE]!
    if ((state & (BIN | MARK)) === bin) return upper
    if ((state & BIN) !== 0) unlink(words, upper, state & BIN)
    words[upper + STATE] = (state & ~(BIN | MARK)) | bin
    this.levels |= link(words, upper, bin)
    return upper
  }

  /** Moves a range within the gaps on either side of it. */
  slide(node: number, offset: number): void {
    const upper = this.next(node)
    this.setGap(upper, offset + this.size(node), this.offset(upper))
    this.setStart(node, offset)
  }

  /** Moves the start of a node alone, which for an end node resizes its span. */
  setStart(node: number, offset: number): void {
    this.setGap(node, this.gapStart(node), offset)
  }

  /** Forgets every node, at a cost that does not depend on how many there were. */
  clear(): void {
    this.words.fill(0, HEADS, FIRST)
    this.levels = 0
    this.count = 0
    this.placedBytes = 0
    this.fresh = FIRST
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
    const here = this.words[OCCUPIED + level]! & (-1 << bin)
    if (here !== 0) return (level << BIN_BITS) + lowestBit(here)
    for (let above = level >= 31 ? 0 : this.levels & (-2 << level); above !== 0; above &= above - 1) {
      const next = lowestBit(above)
      const bins = this.words[OCCUPIED + next]!
      if (bins !== 0) return (next << BIN_BITS) + lowestBit(bins)
      this.levels ^= 1 << next
    }
    return 0
  }

  /** The last occupied bin, or 0. */
  protected lastBin(): number {
    for (let level = 31 - Math.clz32(this.levels); level >= 0; level--) {
      const bins = this.words[OCCUPIED + level]!
      if (bins !== 0) return (level << BIN_BITS) + 31 - Math.clz32(bins)
    }
    return 0
  }

  protected head(bin: number): number {
    return this.words[HEADS + bin]!
  }

  protected nextInBin(node: number): number {
    return this.words[node + NEXT_IN_BIN]!
  }

  /** A mark lasts until the gap changes. */
  protected mark(node: number): void {
    this.words[node + STATE]! |= MARK
  }

  protected isMarked(node: number): boolean {
    return (this.words[node + STATE]! & MARK) !== 0
  }

  /** Moves a node to the front of `bin`, unmarked. If it is there and unmarked, as a large gap mostly is, it stays. */
  protected refile(node: number, bin: number): void {
    const { words } = this
    const state = words[node + STATE]!
    if ((state & (BIN | MARK)) === bin) return
    words[node + STATE] = (state & ~(BIN | MARK)) | bin
    if ((state & BIN) !== 0) unlink(words, node, state & BIN)
    if (bin !== 0) this.levels |= link(words, node, bin)
  }

  private setGap(node: number, start: number, end: number): void {
    this.doubles[(node >> 1) + GAP_START] = start
    this.doubles[(node >> 1) + OFFSET] = end
    this.refile(node, binOf(end - start))
  }

  /** Large tables grow by an eighth, which bounds the bytes held for each node at 45. */
  private createFresh(): number {
    const node = this.fresh
    this.fresh += WORDS
    if (node === this.words.length) {
      const count = indexOf(node)
      const words = new Int32Array((count < 1024 ? 4 * count : count < 4096 ? 2 * count : count + (count >> 3)) * WORDS)
      words.set(this.words)
      this.words = words
      this.doubles = new Float64Array(words.buffer)
    }
    this.words[node + NEXT] = 0
    return node
  }

  private recycle(node: number): void {
    this.words[node + NEXT] = this.recycled
    this.words[node + LABEL] = 0
    this.recycled = node
  }
}
