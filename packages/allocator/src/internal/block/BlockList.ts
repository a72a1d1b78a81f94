/** Device memory objects of one type that serve the same requests, with one index of their gaps. */
import { type DeviceProfile, MemoryProperty } from "@heapwright/core"
import { commonAlignment } from "@heapwright/core/internal/arithmetic"
import type { ExternalHandle, ExternalType, Handle } from "../../shapes/driver.js"
import type { HeapBook } from "../heap/HeapBook.js"
import { Ranges } from "../placement/Ranges.js"
import type { Bounds } from "../policy/growth.js"

/** What a memory object of one allocation's own is for. */
export interface Purpose {
  readonly dedicatedBuffer?: Handle | undefined
  readonly dedicatedImage?: Handle | undefined
  readonly exportable?: ExternalType | undefined
  readonly imported?: ExternalHandle | undefined
}

/** One device memory object. */
export class BlockRecord {
  /** The end node of its span, or 0 while it is out of the ranges. */
  end = 0
  /** The frame in which it last emptied, or -1 while it is not among the empty blocks that are kept. */
  emptySince = -1
  /** Frames in flight hold places that were moved out of it. It is not kept once it empties. */
  isDraining = false
  readonly exclusive: boolean

  constructor(
    readonly id: number,
    public list: BlockList,
    readonly memory: Handle,
    readonly size: number,
    /** Only a block that is one allocation's own has one. */
    readonly purpose: Purpose | undefined
  ) {
    this.exclusive = purpose !== undefined
  }

  get isEmpty(): boolean {
    return this.end === 0 || this.list.ranges.isAlone(this.end)
  }

  /** It was made for one request that no block of the usual size could hold. */
  get isOversized(): boolean {
    return this.list.blockSize === undefined && this.size > this.list.bounds.largest
  }

  /** The only resource that may be bound to it. */
  get dedicatedTo(): Handle | undefined {
    return this.purpose?.dedicatedBuffer ?? this.purpose?.dedicatedImage
  }

  /** How it is shared with other devices, if it is. */
  get external(): ExternalType | undefined {
    return this.purpose?.imported?.type ?? this.purpose?.exportable ?? this.list.exportable
  }
}

export interface ListOptions {
  readonly memoryTypeIndex: number
  readonly priority: number | undefined
  readonly bounds: Bounds
  /** Its requests have no need of this heap, which is small, so it grows only while half of the heap is left. */
  readonly isGuest?: boolean | undefined
  readonly exportable?: ExternalType | undefined
  readonly blockSize?: number | undefined
  readonly minBlocks?: number | undefined
  readonly maxBlocks?: number | undefined
}

export class BlockList {
  readonly memoryTypeIndex: number
  readonly propertyFlags: number
  readonly priority: number | undefined
  readonly bounds: Bounds
  readonly isGuest: boolean
  readonly exportable: ExternalType | undefined
  readonly blockSize: number | undefined
  readonly minBlocks: number
  readonly maxBlocks: number
  readonly mappable: boolean
  /** Mappable and not coherent. */
  readonly needsFlush: boolean
  /** Every allocation starts on a multiple of this, so that no two share an atom. */
  readonly atomSize: number
  readonly ranges: Ranges
  readonly blocks = new Set<BlockRecord>()
  /** The other lists whose blocks differ in nothing but their use, so that an empty one may change lists. */
  readonly kin: Array<this> = []
  /** Bytes in blocks that are not exclusive, and in those that are. */
  sharedBytes = 0
  exclusiveBytes = 0
  /** It takes no more requests, and each block goes as it empties. */
  retired = false

  /** The block of each label. */
  private readonly slots: Array<BlockRecord | undefined> = []
  private readonly vacantSlots: Array<number> = []

  constructor(
    { limits, memoryTypes }: DeviceProfile.DeviceProfile,
    readonly heap: HeapBook,
    options: ListOptions
  ) {
    const { propertyFlags } = memoryTypes[options.memoryTypeIndex]!
    this.memoryTypeIndex = options.memoryTypeIndex
    this.propertyFlags = propertyFlags
    this.priority = options.priority
    // A lazily allocated type commits whole memory objects, so sharing one would defeat it.
    this.bounds = (propertyFlags & MemoryProperty.LazilyAllocated) === 0 ? options.bounds : { smallest: 0, largest: 0 }
    this.isGuest = options.isGuest === true
    this.exportable = options.exportable
    this.blockSize = options.blockSize
    this.minBlocks = options.minBlocks ?? 0
    this.maxBlocks = options.maxBlocks ?? Infinity
    this.mappable = (propertyFlags & MemoryProperty.HostVisible) !== 0
    this.needsFlush = this.mappable && (propertyFlags & MemoryProperty.HostCoherent) === 0
    this.atomSize = this.needsFlush ? limits.nonCoherentAtomSize : 1
    this.ranges = new Ranges(limits.bufferImageGranularity)
  }

  /** The bytes of shared blocks that no allocation has. */
  get freeBytes(): number {
    return this.sharedBytes + this.exclusiveBytes - this.ranges.placedBytes
  }

  /** The bytes that the books let it gain. */
  room(withinBudget: boolean): number {
    const room = this.heap.room(withinBudget)
    return this.isGuest ? Math.min(room, Math.floor(this.heap.limit / 2) - this.heap.reservedBytes) : room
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

  /** Empties every block at once, without visiting any range. */
  clear(): void {
    this.ranges.clear()
    this.slots.length = this.vacantSlots.length = this.sharedBytes = this.exclusiveBytes = 0
    for (const block of this.blocks) this.open(block)
  }

  private count({ exclusive, size }: BlockRecord, sign: 1 | -1): void {
    if (exclusive) this.exclusiveBytes += sign * size
    else this.sharedBytes += sign * size
  }
}
