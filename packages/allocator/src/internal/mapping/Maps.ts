/** One counted map for each block. A map that keeps being wanted stays for a while after its last use. */
import { type DeviceError, MemoryMapFailed } from "@heapwright/core"
import type { Device, MappedMemory } from "../../shapes/driver.js"
import { deviceError } from "../base/failures.js"
import type { BlockRecord } from "../block/BlockList.js"
import type { BlockObserver } from "../block/Blocks.js"

export type MapFailure = DeviceError | MemoryMapFailed

/** Address space can be scarce, so a block that is only filled once is unmapped again. This many maps make a habit. */
const HABIT = 5
/** A habit ends after this many frames without a use: enough for a ring of buffers, one for each frame in flight. */
const HABIT_FRAMES = 16

class BlockMap {
  memory: MappedMemory | undefined = undefined
  count = 0
  /** One of the counts is for the block's `mapped` allocations, so that they can come and go with no device call. */
  pinned = false
  /** The maps made since the last long pause. */
  streak = 0
  lastFrame = 0
}

export class Maps implements BlockObserver {
  private readonly byBlock = new Map<BlockRecord, BlockMap>()
  /** Mapped, with a count of 0. */
  private readonly idle = new Set<BlockRecord>()
  private frame = 0

  constructor(
    private readonly device: Device,
    /** Whether anything in a pinned block still needs its map. */
    private readonly needsPin: (block: BlockRecord) => boolean,
    /** Everyone who could make room in the address space. */
    private readonly unmappers: ReadonlySet<() => boolean>
  ) {}

  /** `undefined` unless the block is mapped. */
  memoryOf(block: BlockRecord): MappedMemory | undefined {
    return this.byBlock.get(block)?.memory
  }

  countOf(block: BlockRecord): number {
    return this.byBlock.get(block)?.count ?? 0
  }

  isPinned(block: BlockRecord): boolean {
    return this.byBlock.get(block)?.pinned === true
  }

  /** Unless it `insists`, nothing gives way to the map. */
  retain(block: BlockRecord, insists = true): MapFailure | undefined {
    let map = this.byBlock.get(block)
    if (map === undefined) this.byBlock.set(block, (map = new BlockMap()))
    if (map.memory === undefined) {
      const range = { memory: block.memory, offset: 0, size: "whole" } as const
      let memory = this.device.mapMemory(range)
      if (memory === "MemoryMapFailed" && insists && [...this.unmappers].filter((unmap) => unmap()).length > 0) {
        memory = this.device.mapMemory(range)
      }
      if (memory === "MemoryMapFailed") {
        return new MemoryMapFailed({ memoryTypeIndex: block.list.memoryTypeIndex, blockBytes: block.size })
      }
      if (typeof memory === "string") return deviceError("mapMemory", memory)
      map.memory = memory
      map.streak = this.frame - map.lastFrame > HABIT_FRAMES ? 1 : map.streak + 1
    }
    if (map.count++ === 0) this.idle.delete(block)
    return undefined
  }

  release(block: BlockRecord): void {
    const map = this.byBlock.get(block)
    if (map === undefined || --map.count > 0) return
    map.lastFrame = this.frame
    if (map.streak >= HABIT) this.idle.add(block)
    else this.unmap(block)
  }

  pin(block: BlockRecord): MapFailure | undefined {
    if (this.isPinned(block)) return undefined
    const failure = this.retain(block)
    if (failure === undefined) this.byBlock.get(block)!.pinned = true
    return failure
  }

  unpin(block: BlockRecord): void {
    if (!this.isPinned(block)) return
    this.byBlock.get(block)!.pinned = false
    this.release(block)
  }

  /** Runs `use` with the blocks mapped. */
  during<A>(blocks: Iterable<BlockRecord>, use: () => A, insists = true): A | MapFailure {
    const retained: Array<BlockRecord> = []
    try {
      for (const block of blocks) {
        const failure = this.retain(block, insists)
        if (failure !== undefined) return failure
        retained.push(block)
      }
      return use()
    } finally {
      for (const block of retained) this.release(block)
    }
  }

  /** Drops every map that nothing needs now, and says whether there was any. */
  readonly dropIdle = (): boolean => {
    const unneeded = [...this.byBlock].filter(
      ([block, { count, memory, pinned }]) =>
        memory !== undefined && count === +pinned && !(pinned && this.needsPin(block))
    )
    for (const [block] of unneeded) {
      this.unpin(block)
      this.unmap(block)
    }
    return unneeded.length > 0
  }

  /** Drops the maps that only a habit keeps. */
  dropHabits(): void {
    for (const block of this.idle) this.unmap(block)
  }

  startFrame(frame: number): void {
    this.frame = frame
    if (this.idle.size > 0) this.expire()
  }

  released(block: BlockRecord): void {
    this.unmap(block)
    this.byBlock.delete(block)
  }

  private expire(): void {
    for (const block of this.idle) if (this.frame - this.byBlock.get(block)!.lastFrame > HABIT_FRAMES) this.unmap(block)
  }

  private unmap(block: BlockRecord): void {
    const map = this.byBlock.get(block)
    if (map?.memory === undefined) return
    map.memory = undefined
    this.idle.delete(block)
    this.device.unmapMemory(block.memory)
  }
}
