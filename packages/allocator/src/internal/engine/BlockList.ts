/** The blocks of one memory type or one pool, and the allocations in them. It makes no device call. */
import { Flags, MemoryProperty } from "@heapwright/core"
import { commonAlignment } from "@heapwright/core/internal/arithmetic"
import type { MappedMemory } from "../../Device.js"
import { Cursors } from "../placement/Cursors.js"
import { indexOf } from "../placement/Nodes.js"
import { Ranges } from "../placement/Ranges.js"
import { AllocationRecord, FROM_TOP, tagOf } from "./AllocationRecord.js"
import type { Engine } from "./Engine.js"
import { largeSize } from "./growth.js"
import type { HeapBook } from "./Heaps.js"
import type { PoolRecord } from "./PoolRecord.js"

/** One device memory object. */
export class BlockRecord {
  /** The end node of its span, or 0 while it is out of the ranges. */
  end = 0
  mapping: MappedMemory | undefined
  mapCount = 0
  /** It has held a `mapped` allocation, and keeps one count of its map until it is released. */
  staysMapped = false
  emptySince = 0
  /** Defragmentation has moved out of it, and frames in flight hold the old place. It is not kept once it empties. */
  isDraining = false

  constructor(
    readonly id: number,
    readonly list: BlockList,
    readonly memory: bigint,
    readonly size: number,
    /** It is one allocation's own. */
    readonly exclusive: boolean,
    /** It is exclusive only because the request was large, so another request of that size may take it over. */
    readonly reusable: boolean,
    /** The only resource that may be bound to it. */
    readonly dedicatedTo: bigint | undefined
  ) {}

  get isEmpty(): boolean {
    return this.end === 0 || this.list.ranges.isAlone(this.end)
  }

  /** By address. */
  allocations(): Array<AllocationRecord> {
    const { end, list } = this
    const found: Array<AllocationRecord> = []
    if (end === 0) return found
    for (let node = list.ranges.next(end); node !== end; node = list.ranges.next(node)) found.push(list.ownerOf(node)!)
    return found
  }
}

export class BlockList {
  readonly heap: HeapBook
  readonly propertyFlags: number
  readonly mappable: boolean
  /** Mappable and not coherent. */
  readonly needsFlush: boolean
  /** Every allocation starts on a multiple of this, so that no two share an atom. */
  readonly atomSize: number
  /** Requests above this get memory of their own. */
  readonly largeSize: number
  readonly ranges: Ranges
  /** Oldest first. */
  readonly blocks = new Set<BlockRecord>()
  cursors: Cursors | undefined
  /** Bytes in blocks that are not exclusive, and in exclusive ones that are in use. */
  sharedBytes = 0
  private exclusiveBytes = 0
  /** Before the first frame: at least the bytes in its empty blocks. */
  emptiedBytes = 0
  usedBytes = 0
  /** How many of the allocations have attachments. */
  attachedCount = 0

  /** The allocation of each node. It is also the proof that a handle is current. */
  private owners: Array<AllocationRecord | undefined> = []
  /** The block of each label. */
  private readonly slots: Array<BlockRecord | undefined> = []
  private readonly vacantSlots: Array<number> = []

  constructor(
    readonly engine: Engine,
    readonly memoryTypeIndex: number,
    readonly priority: number | undefined,
    readonly pool: PoolRecord | undefined
  ) {
    const { limits, memoryTypes } = engine.device.profile
    const { heapIndex, propertyFlags } = memoryTypes[memoryTypeIndex]!
    this.heap = engine.heaps.all[heapIndex]!
    this.propertyFlags = propertyFlags
    this.mappable = Flags.has(propertyFlags, MemoryProperty.HostVisible)
    this.needsFlush = this.mappable && !Flags.has(propertyFlags, MemoryProperty.HostCoherent)
    this.atomSize = this.needsFlush ? limits.nonCoherentAtomSize : 1
    this.largeSize = pool === undefined ? largeSize(this.heap, propertyFlags) : Infinity
    this.ranges = new Ranges(limits.bufferImageGranularity)
  }

  /** The bytes of shared blocks that no allocation has. */
  get freeBytes(): number {
    return this.sharedBytes - (this.usedBytes - this.exclusiveBytes)
  }

  /** Whether it could lose a block and still have its pool's minimum. */
  get hasSpareBlock(): boolean {
    return this.blocks.size > (this.pool?.minBlocks ?? 0)
  }

  alignmentFor(alignment: number): number {
    return this.atomSize === 1 ? alignment : commonAlignment(alignment, this.atomSize)
  }

  /** Makes an empty block's bytes available. */
  open(block: BlockRecord): void {
    const slot = this.vacantSlots.pop() ?? this.slots.length
    this.slots[slot] = block
    block.end = this.ranges.addSpan(block.size, slot)
    this.count(block, 1)
    if (this.pool?.algorithm === "linear") this.cursors = new Cursors(this.ranges, block.end)
  }

  /** Takes an empty block's bytes out of use. */
  close(block: BlockRecord): void {
    if (block.end === 0) return
    const slot = this.ranges.label(block.end)
    this.slots[slot] = undefined
    this.vacantSlots.push(slot)
    this.ranges.removeSpan(block.end)
    this.count(block, -1)
    block.end = 0
  }

  blockOf(node: number): BlockRecord {
    return this.slots[this.ranges.label(node)]!
  }

  ownerOf(node: number): AllocationRecord | undefined {
    return this.owners[indexOf(node)]
  }

  holds(record: AllocationRecord): boolean {
    return this.ownerOf(record.node) === record
  }

  /** A gap for a range, as `Ranges.find` gives it. */
  find(size: number, alignment: number, traits: number): number {
    return this.cursors === undefined
      ? this.ranges.find(size, alignment, tagOf(traits))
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
    const { ranges } = this
    const start = ranges.found
    const slot = ranges.label(upper)
    const node = ranges.insert(upper, span, tagOf(traits), slot)
    const record = new AllocationRecord(this.slots[slot]!, node, start + lead, size, alignment, traits, name)
    this.own(node, record)
    this.usedBytes += size
    this.cursors?.placed(node, (traits & FROM_TOP) !== 0)
    return record
  }

  /** Takes an allocation out, and says whether that left its block empty. */
  remove(record: AllocationRecord): boolean {
    const { node } = record
    this.cursors?.removing(node)
    this.owners[indexOf(node)] = undefined
    this.usedBytes -= record.size
    if (record.attachments !== undefined) this.attachedCount--
    return this.ranges.isAlone(this.ranges.remove(node))
  }

  /** Undoes a `remove`. The range must be free again. */
  restore(record: AllocationRecord, start: number, span: number): void {
    const upper = this.ranges.gapAround(record.block.end, start, span)
    this.ranges.found = start
    record.node = this.ranges.insert(upper, span, tagOf(record.traits), this.ranges.label(upper))
    this.own(record.node, record)
    this.usedBytes += record.size
    if (record.attachments !== undefined) this.attachedCount++
  }

  /** Two allocations of one size and kind trade places. */
  exchange(a: AllocationRecord, b: AllocationRecord): void {
    ;[a.block, a.memory, a.node, a.offset, b.block, b.memory, b.node, b.offset] = [
      b.block,
      b.memory,
      b.node,
      b.offset,
      a.block,
      a.memory,
      a.node,
      a.offset
    ]
    this.own(a.node, a)
    this.own(b.node, b)
  }

  /** Drops every allocation at once, without visiting any. None may have attachments. */
  clear(): void {
    this.ranges.clear()
    this.owners = []
    this.slots.length = 0
    this.vacantSlots.length = 0
    this.sharedBytes = 0
    this.usedBytes = 0
    for (const block of this.blocks) this.open(block)
  }

  /** By block, then by address. */
  allocations(): Array<AllocationRecord> {
    return [...this.blocks].flatMap((block) => block.allocations())
  }

  private count({ exclusive, size }: BlockRecord, sign: 1 | -1): void {
    if (exclusive) this.exclusiveBytes += sign * size
    else this.sharedBytes += sign * size
  }

  private own(node: number, record: AllocationRecord): void {
    // End nodes have no owner. Filling their entries keeps the array dense, which V8 reads and grows faster.
    const index = indexOf(node)
    while (this.owners.length < index) this.owners.push(undefined)
    this.owners[index] = record
  }
}
