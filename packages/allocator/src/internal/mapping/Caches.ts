/**
 * The host's reads and writes, and the cache control that non-coherent memory needs around them.
 *
 * Invalidating over unflushed writes leaves the bytes undefined, so every invalidate here flushes them first.
 */
import type { DeviceError } from "@heapwright/core"
import { type Range, toAtoms } from "@heapwright/core/internal/arithmetic"
import type { Device, MemoryRange } from "../../shapes/driver.js"
import { deviceError } from "../base/failures.js"
import type { BlockRecord } from "../block/BlockList.js"
import type { MapFailure, Maps } from "./Maps.js"

/** Bytes of a block that share no atom with another region, as those of an allocation do. */
export interface Region extends Range {
  readonly block: BlockRecord
}

/** Bytes of one region, counted from its start. */
export interface Part extends Range {
  readonly region: Region
}

export const whole = (region: Region): Part => ({ region, offset: 0, size: region.size })

export const needingCacheControl = (parts: ReadonlyArray<Part>): Array<Part> =>
  parts.filter((part) => part.size > 0 && part.region.block.list.needsFlush)

/** What the host has written to a region and not flushed. */
class Writes {
  /** Empty when the end is 0. */
  start = 0
  end = 0
  /** The atom that the last write ended in, until the next flush. The host's copy of it is the current one. */
  atom = -1
  /** How many holders of the mapped bytes themselves there are. Those may write anywhere at any time. */
  exposures = 0
}

export class Caches {
  private readonly writes = new Map<Region, Writes>()

  constructor(
    private readonly device: Device,
    private readonly maps: Maps
  ) {}

  get isClean(): boolean {
    return this.writes.size === 0
  }

  /** The block must be mapped, as for every method that does not say otherwise. */
  write(part: Part, bytes: Uint8Array, refreshes: boolean): DeviceError | undefined {
    const { offset, region, size } = part
    const { atomSize, needsFlush } = region.block.list
    const failure = needsFlush && refreshes ? this.refreshEdges(part) : undefined
    if (failure !== undefined) return failure
    this.maps.memoryOf(region.block)!.write(region.offset + offset, bytes)
    if (needsFlush) this.markDirty(part).atom = Math.floor((offset + size - 1) / atomSize)
    return undefined
  }

  read({ offset, region }: Part, bytes: Uint8Array): void {
    if (bytes.length > 0) this.maps.memoryOf(region.block)!.read(region.offset + offset, bytes)
  }

  /** The part's bytes were handed out for writing, to this many new holders. */
  expose(part: Part, holders: number): void {
    if (part.region.block.list.needsFlush) this.markDirty(part).exposures += holders
  }

  /** One holder is done. */
  conceal(region: Region): void {
    const writes = this.writes.get(region)
    if (writes !== undefined && --writes.exposures === 0 && writes.end === 0) this.writes.delete(region)
  }

  /** The bytes that the host may have written since their last flush. */
  unflushed(region: Region): Array<Part> {
    const writes = this.writes.get(region)
    if (writes === undefined) return []
    return [writes.exposures > 0 ? whole(region) : { region, offset: writes.start, size: writes.end - writes.start }]
  }

  /** One device call for all the parts, or none. */
  flush(parts: ReadonlyArray<Part>): DeviceError | undefined {
    const failure = this.control("flushRanges", parts)
    if (failure !== undefined) return failure
    for (const { offset, region, size } of parts) {
      const writes = this.writes.get(region)
      if (writes === undefined) continue
      writes.atom = -1
      if (offset > writes.start || offset + size < writes.end) continue
      writes.end = 0
      if (writes.exposures === 0) this.writes.delete(region)
    }
    return undefined
  }

  invalidate(parts: ReadonlyArray<Part>): DeviceError | undefined {
    const regions = [...new Set(parts.map((part) => part.region))]
    return this.flush(regions.flatMap((region) => this.unflushed(region))) ?? this.control("invalidateRanges", parts)
  }

  /** Flushes whatever the host has left unflushed in the regions, whose blocks need not be mapped. */
  flushLeftovers(regions: ReadonlyArray<Region>): MapFailure | undefined {
    const parts = this.isClean ? [] : regions.flatMap((region) => this.unflushed(region))
    const blocks = parts.map(({ region }) => region.block)
    return parts.length === 0 ? undefined : this.maps.during(blocks, () => this.flush(parts))
  }

  /**
   * Readies a region for its next owner. A write that was never flushed could still leave the host's cache later,
   * over that owner's bytes. There is no one to tell if this flush fails, so it gets a second try.
   */
  vacate(region: Region): void {
    if (this.flushLeftovers([region]) !== undefined) this.flushLeftovers([region])
  }

  /** The region has ended. */
  forget(region: Region): void {
    this.writes.delete(region)
  }

  /** The device's call alone, on whole atoms. */
  control(call: "flushRanges" | "invalidateRanges", parts: ReadonlyArray<Part>): DeviceError | undefined {
    const ranges = needingCacheControl(parts).map(({ offset, region, size }): MemoryRange => {
      const { list, memory, size: memorySize } = region.block
      return { memory, ...toAtoms({ offset: region.offset + offset, size }, list.atomSize, memorySize) }
    })
    const failure = ranges.length === 0 ? undefined : this.device[call](ranges)
    return failure === undefined ? undefined : deviceError(call, failure)
  }

  private markDirty({ offset, region, size }: Part): Writes {
    let writes = this.writes.get(region)
    if (writes === undefined) this.writes.set(region, (writes = new Writes()))
    writes.start = writes.end === 0 ? offset : Math.min(writes.start, offset)
    writes.end = Math.max(writes.end, offset + size)
    return writes
  }

  /** A flush writes back whole atoms, so before a write that covers only part of one, the rest must not be stale. */
  private refreshEdges({ offset, region, size }: Part): DeviceError | undefined {
    const { atomSize } = region.block.list
    const end = offset + size
    const atoms = [offset, end === region.size ? 0 : end]
      .filter((edge) => edge % atomSize !== 0)
      .map((edge) => Math.floor(edge / atomSize))
      .filter((atom, index, all) => atom !== this.writes.get(region)?.atom && atom !== all[index - 1])
    const parts = atoms.map((atom) => ({ region, offset: atom * atomSize, size: 1 }))
    const endangered = this.unflushed(region).filter((dirty) =>
      parts.some((part) => part.offset < dirty.offset + dirty.size && dirty.offset < part.offset + atomSize)
    )
    return this.flush(endangered) ?? this.control("invalidateRanges", parts)
  }
}
