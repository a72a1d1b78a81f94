/** One allocator's device memory objects: the calls that make and free them, and their count. */
import type { Device, Failure, Handle, MemoryInfo } from "../../shapes/driver.js"
import type { Heaps } from "../heap/Heaps.js"
import { type BlockList, BlockRecord, type Purpose } from "./BlockList.js"

export interface BlockObserver {
  created?(block: BlockRecord): void
  /** The device is about to free it. */
  released?(block: BlockRecord): void
  /** An empty block, or without one each, goes back for a reason that lies outside the requests and the frames. */
  trimmed?(block: BlockRecord | undefined): void
}

export type DriverRefusal = Failure | "InvalidExternalHandle"

export class Blocks {
  /** The id of the next block. */
  nextId = 0
  /** Oldest first. */
  readonly byMemory = new Map<Handle, BlockRecord>()
  readonly byId = new Map<number, BlockRecord>()
  reservedBytes = 0
  peakReservedBytes = 0

  constructor(
    private readonly device: Device,
    private readonly heaps: Heaps,
    private readonly observers: { readonly all: ReadonlyArray<BlockObserver> }
  ) {}

  /** Asks the device, whatever the books say. */
  create(list: BlockList, size: number, purpose?: Purpose): BlockRecord | DriverRefusal {
    const { device, heaps } = this
    const { heap, memoryTypeIndex } = list
    const info: MemoryInfo = {
      size,
      memoryTypeIndex,
      dedicatedBuffer: purpose?.dedicatedBuffer,
      dedicatedImage: purpose?.dedicatedImage,
      deviceAddress: device.capabilities.bufferDeviceAddress && purpose?.dedicatedImage === undefined,
      priority: list.priority,
      exportable: purpose?.exportable ?? list.exportable
    }
    const memory =
      purpose?.imported === undefined ? device.allocateMemory(info) : device.importMemory!(info, purpose.imported)
    if (typeof memory === "string") return memory
    const block = new BlockRecord(this.nextId++, list, memory, size, purpose)
    this.byMemory.set(memory, block)
    this.byId.set(block.id, block)
    list.blocks.add(block)
    list.open(block)
    this.reservedBytes += size
    this.peakReservedBytes = Math.max(this.peakReservedBytes, this.reservedBytes)
    heaps.enter(heap, size, 1)
    heap.refusals.granted(memoryTypeIndex, heap.reservedBytes)
    for (const observer of this.observers.all) observer.created?.(block)
    return block
  }

  /** Gives an empty block back to the device. Doing so twice is harmless. */
  release(block: BlockRecord): void {
    const { list } = block
    if (!list.blocks.delete(block)) return
    this.byMemory.delete(block.memory)
    this.byId.delete(block.id)
    list.close(block)
    this.reservedBytes -= block.size
    this.heaps.enter(list.heap, block.size, -1)
    for (const observer of this.observers.all) observer.released?.(block)
    this.device.freeMemory(block.memory)
  }

  /** As `release`, for a reason that observers could not work out. */
  trim(block: BlockRecord): void {
    for (const observer of this.observers.all) observer.trimmed?.(block)
    this.release(block)
  }
}
