/**
 * The storage under `Ranges`: one 40-byte record for each node, in a single buffer seen as doubles and as words.
 * A node is the index of its first double, and twice that is the index of its first word. Node 0 is "none".
 */

/** Doubles: where the node's bytes start, and how many free bytes lie just below that. */
const OFFSET = 0
const GAP = 1
/** Words: the neighbours by address, the neighbours in a size bin, the bin, and a value of the caller's. */
const PREV = 4
const NEXT = 5
const PREV_IN_BIN = 6
const NEXT_IN_BIN = 7
const STATE = 8
const LABEL = 9

/** The state word holds the filing in its low bits, and above them a tag of the caller's. */
const FILING_BITS = 12
const FILING_MASK = (1 << FILING_BITS) - 1

export const nodeStride = 5
export const maxTag = 2 ** (31 - FILING_BITS) - 1

export class Nodes {
  private doubles = new Float64Array(32 * nodeStride)
  private words = new Int32Array(this.doubles.buffer)
  /** The first node never handed out, and the chain of those handed back. */
  private fresh = nodeStride
  private recycled = 0

  offset(node: number): number {
    return this.doubles[node + OFFSET]!
  }
  gap(node: number): number {
    return this.doubles[node + GAP]!
  }
  prev(node: number): number {
    return this.words[2 * node + PREV]!
  }
  next(node: number): number {
    return this.words[2 * node + NEXT]!
  }
  label(node: number): number {
    return this.words[2 * node + LABEL]!
  }
  tag(node: number): number {
    return this.words[2 * node + STATE]! >> FILING_BITS
  }
  /** Whether `node` lies in the table, whatever its state. */
  holds(node: number): boolean {
    return node > 0 && node < this.fresh
  }
  setLabel(node: number, label: number): void {
    this.words[2 * node + LABEL] = label
  }

  protected prevInBin(node: number): number {
    return this.words[2 * node + PREV_IN_BIN]!
  }
  protected nextInBin(node: number): number {
    return this.words[2 * node + NEXT_IN_BIN]!
  }
  protected filing(node: number): number {
    return this.words[2 * node + STATE]! & FILING_MASK
  }
  protected setOffset(node: number, offset: number): void {
    this.doubles[node + OFFSET] = offset
  }
  protected setGap(node: number, gap: number): void {
    this.doubles[node + GAP] = gap
  }
  protected setFiling(node: number, filing: number): void {
    this.words[2 * node + STATE] = (this.words[2 * node + STATE]! & ~FILING_MASK) | filing
  }
  protected join(lower: number, upper: number): void {
    this.words[2 * lower + NEXT] = upper
    this.words[2 * upper + PREV] = lower
  }
  /** Either node may be 0: writing to the record of "none" is harmless, and cheaper than a branch. */
  protected joinInBin(first: number, second: number): void {
    this.words[2 * first + NEXT_IN_BIN] = second
    this.words[2 * second + PREV_IN_BIN] = first
  }

  /** A node that is in no chain and no bin. */
  protected create(offset: number, tag: number, label: number): number {
    let node = this.recycled
    if (node !== 0) {
      this.recycled = this.next(node)
    } else {
      node = this.fresh
      if (node === this.doubles.length) this.enlarge()
      this.fresh = node + nodeStride
    }
    this.doubles[node + OFFSET] = offset
    this.words[2 * node + STATE] = tag << FILING_BITS
    this.words[2 * node + LABEL] = label
    return node
  }

  protected recycle(node: number): void {
    this.words[2 * node + NEXT] = this.recycled
    this.recycled = node
  }

  protected recycleAll(): void {
    this.fresh = nodeStride
    this.recycled = 0
  }

  /** Large tables grow by a quarter, which bounds the bytes held for each live node at 50. */
  private enlarge(): void {
    const count = this.doubles.length / nodeStride
    const words = new Int32Array((count < 4096 ? 2 * count : count + (count >> 2)) * 2 * nodeStride)
    words.set(this.words)
    this.words = words
    this.doubles = new Float64Array(words.buffer)
  }
}
