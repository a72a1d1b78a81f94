/** A list of blocks, and the allocations in them. It makes no device call. */
import type { DeviceProfile } from "@heapwright/core"
import { Chain } from "../base/Chain.js"
import { BlockList, type BlockRecord, type ListOptions } from "../block/BlockList.js"
import type { HeapBook, Tally } from "../heap/HeapBook.js"
import { Cursors } from "../placement/Cursors.js"
import { indexOf } from "../placement/Nodes.js"
import { AllocationRecord } from "./AllocationRecord.js"
import type { PoolRecord } from "./PoolRecord.js"
import { FROM_TOP, INTERNAL, KIND, tagOf } from "./request.js"

/** Stands for one allocator in its handles, and gives `mapped` allocations their views. */
export interface Owner {
  readonly viewOf: (record: AllocationRecord) => unknown
}

export class AllocationList extends BlockList {
  cursors: Cursors | undefined = undefined
  /** How many of the allocations have attachments. */
  attachedCount = 0
  /** Those that can be lost, the longest unused first. */
  readonly losables = new Chain<AllocationRecord>()
  /** The allocation of each node. It is also the proof that a handle is current. */
  private records: Array<AllocationRecord | undefined> = []

  constructor(
    profile: DeviceProfile.DeviceProfile,
    heap: HeapBook,
    options: ListOptions,
    readonly owner: Owner,
    private readonly tally: Tally,
    readonly pool: PoolRecord | undefined
  ) {
    super(profile, heap, options)
  }

  override open(block: BlockRecord): void {
    super.open(block)
    if (this.pool?.algorithm === "linear") this.cursors = new Cursors(this.ranges, block.end)
  }

  recordAt(node: number): AllocationRecord | undefined {
    return this.records[indexOf(node)]
  }

  holds(record: AllocationRecord): boolean {
    return this.recordAt(record.node) === record
  }

  /** A gap for a range, as `Ranges.find` gives it. */
  find(size: number, alignment: number, traits: number): number {
    return this.cursors === undefined
      ? this.gapFor(size, alignment, tagOf(traits))
      : this.cursors.find(size, alignment, tagOf(traits), (traits & FROM_TOP) !== 0)
  }

  /**
   * Makes an allocation at `ranges.found`, in the gap below `upper`. It takes `span` bytes, of which the first `lead`
   * and any after its `size` are guard margins.
   */
  place(
    upper: number,
    span: number,
    lead: number,
    size: number,
    alignment: number,
    traits: number,
    name: string | undefined
  ): AllocationRecord {
    const { ranges, tally } = this
    const start = ranges.found
    const node = ranges.insert(upper, span, tagOf(traits), ranges.label(upper))
    const record = new AllocationRecord(this, node, start + lead, size, alignment, traits, name)
    this.own(node, record)
    tally.usedBytes += size
    tally.count++
    this.cursors?.placed(node, (traits & FROM_TOP) !== 0)
    return record
  }

  /** Sets a place aside for `source` to move to, at `ranges.found` in the gap below `upper`, with the same margins. */
  reserveFor(source: AllocationRecord, upper: number): AllocationRecord {
    const { alignment, name, node, offset, size, traits } = source
    const lead = offset - this.ranges.offset(node)
    return this.place(upper, this.ranges.size(node), lead, size, alignment, (traits & KIND) | INTERNAL, name)
  }

  /** Takes an allocation out, and says whether that left its block empty. */
  remove(record: AllocationRecord): boolean {
    const { node } = record
    const { ranges, tally } = this
    this.cursors?.removing(node)
    this.records[indexOf(node)] = undefined
    tally.usedBytes -= record.size
    tally.count--
    if (record.attachments !== undefined) this.attachedCount--
    return ranges.isAlone(ranges.remove(node))
  }

  /** Undoes a `remove`. The range must be free again. */
  restore(record: AllocationRecord, start: number, span: number): void {
    const upper = this.ranges.gapAround(record.block.end, start, span)
    this.ranges.found = start
    record.node = this.ranges.insert(upper, span, tagOf(record.traits), this.ranges.label(upper))
    this.own(record.node, record)
    this.tally.usedBytes += record.size
    this.tally.count++
    if (record.attachments !== undefined) this.attachedCount++
  }

  /** Two allocations of one size and kind trade places, perhaps between lists. */
  static exchange(a: AllocationRecord, b: AllocationRecord): void {
    a.attach()
    b.attach()
    const placeOf = ({ alignment, block, list, memory, memoryTypeIndex, node, offset }: AllocationRecord): object => ({
      alignment,
      block,
      list,
      memory,
      memoryTypeIndex,
      node,
      offset
    })
    const first = placeOf(a)
    for (const record of [Object.assign(a, placeOf(b)), Object.assign(b, first)]) record.list.own(record.node, record)
  }

  /** Drops every allocation at once, without visiting any. None may have attachments or margins. */
  override clear(): void {
    this.tally.usedBytes -= this.ranges.placedBytes
    this.tally.count -= this.ranges.count
    this.records = []
    super.clear()
  }

  /** By address. */
  allocationsIn({ end }: BlockRecord): Array<AllocationRecord> {
    const found: Array<AllocationRecord> = []
    if (end === 0) return found
    for (let node = this.ranges.next(end); node !== end; node = this.ranges.next(node)) found.push(this.recordAt(node)!)
    return found
  }

  /** By block, then by address. */
  allocations(): Array<AllocationRecord> {
    return [...this.blocks].flatMap((block) => this.allocationsIn(block))
  }

  private own(node: number, record: AllocationRecord): void {
    // End nodes have no record. Filling their entries keeps the array dense, which V8 reads and grows faster.
    const index = indexOf(node)
    while (this.records.length < index) this.records.push(undefined)
    this.records[index] = record
  }
}

/** The allocations in any block of an allocator, by address. */
export const allocationsIn = (block: BlockRecord): Array<AllocationRecord> =>
  block.list instanceof AllocationList ? block.list.allocationsIn(block) : []

export const firstIn = ({ end, list }: BlockRecord): AllocationRecord | undefined =>
  end !== 0 && list instanceof AllocationList ? list.recordAt(list.ranges.next(end)) : undefined
