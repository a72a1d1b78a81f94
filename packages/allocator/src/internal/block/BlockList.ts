/** Device memory objects of one type that serve the same requests, with one index of their gaps. */
import { type DeviceProfile, MemoryProperty } from "@heapwright/core"
import { commonAlignment } from "@heapwright/core/internal/arithmetic"
import type { ExternalHandle, ExternalType, Handle } from "../../shapes/driver.js"
import type { HeapBook } from "../heap/HeapBook.js"
import { type Span, Spans } from "../placement/Spans.js"
import type { Bounds } from "../policy/growth.js"

/** What a memory object of one allocation's own is for. */
export interface Purpose {
  readonly dedicatedBuffer?: Handle | undefined
  readonly dedicatedImage?: Handle | undefined
  readonly exportable?: ExternalType | undefined
  readonly imported?: ExternalHandle | undefined
}

/** One device memory object. */
export class BlockRecord implements Span {
  end = 0
  floor = 0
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

export class BlockList extends Spans<BlockRecord> {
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
  readonly blocks = new Set<BlockRecord>()
  /** The other lists whose blocks differ in nothing but their use, so that an empty one may change lists. */
  readonly kin: Array<this> = []
  /** Bytes in blocks that are not exclusive. */
  sharedBytes = 0
  /** It takes no more requests, and each block goes as it empties. */
  retired = false

  constructor(
    { limits, memoryTypes }: DeviceProfile.DeviceProfile,
    readonly heap: HeapBook,
    options: ListOptions
  ) {
    super(limits.bufferImageGranularity)
    const { propertyFlags } = memoryTypes[options.memoryTypeIndex]!
    this.memoryTypeIndex = options.memoryTypeIndex
    this.propertyFlags = propertyFlags
    this.priority = options.priority
    // A lazily allocated type commits whole memory objects, so sharing one would defeat it.
    this.bounds =
      (propertyFlags & MemoryProperty.LazilyAllocated) === 0
        ? options.bounds
        : { smallest: 0, largest: 0, isStrict: true }
    this.isGuest = options.isGuest === true
    this.exportable = options.exportable
    this.blockSize = options.blockSize
    this.minBlocks = options.minBlocks ?? 0
    this.maxBlocks = options.maxBlocks ?? Infinity
    this.mappable = (propertyFlags & MemoryProperty.HostVisible) !== 0
    this.needsFlush = this.mappable && (propertyFlags & MemoryProperty.HostCoherent) === 0
    this.atomSize = this.needsFlush ? limits.nonCoherentAtomSize : 1
  }

  /** The bytes that the books let it gain. */
  room(withinBudget: boolean): number {
    const room = this.heap.room(withinBudget)
    return this.isGuest ? Math.min(room, Math.floor(this.heap.limit / 2) - this.heap.reservedBytes) : room
  }

  alignmentFor(alignment: number): number {
    return this.atomSize === 1 ? alignment : commonAlignment(alignment, this.atomSize)
  }

  override open(block: BlockRecord): void {
    super.open(block)
    if (!block.exclusive) this.sharedBytes += block.size
  }

  override close(block: BlockRecord): void {
    if (block.end === 0) return
    super.close(block)
    if (!block.exclusive) this.sharedBytes -= block.size
  }

  /** Empties every block at once, without visiting any range. */
  override clear(): void {
    super.clear()
    this.sharedBytes = 0
    for (const block of this.blocks) this.open(block)
  }
}
