/**
 * One counted map for each block, and the cache control of non-coherent memory.
 *
 * Invalidating over unflushed writes leaves the bytes undefined, so every invalidate here flushes them first.
 */
import { type DeviceError, MemoryMapFailed, NotHostVisible } from "@heapwright/core"
import { type Range, toAtoms } from "@heapwright/core/internal/arithmetic"
import type { MemoryRange } from "../../Device.js"
import { type AllocationRecord, EXPOSED } from "./AllocationRecord.js"
import type { BlockRecord } from "./BlockList.js"
import { deviceError } from "./failures.js"

export type MapFailure = DeviceError | MemoryMapFailed

/** Bytes of one allocation, counted from its start. */
export interface Part extends Range {
  readonly record: AllocationRecord
}

export const whole = (record: AllocationRecord): Part => ({ record, offset: 0, size: record.size })

export const notMappable = (record: AllocationRecord): NotHostVisible | undefined => {
  const { mappable, memoryTypeIndex, propertyFlags } = record
  return mappable ? undefined : new NotHostVisible({ ...record.identity, memoryTypeIndex, propertyFlags })
}

export const retainMap = (block: BlockRecord): MapFailure | undefined => {
  if (block.mapping === undefined) {
    const { engine, memoryTypeIndex } = block.list
    const mapping = engine.device.mapMemory({ memory: block.memory, offset: 0, size: "whole" })
    if (mapping === "MemoryMapFailed") return new MemoryMapFailed({ memoryTypeIndex, blockBytes: block.size })
    if (typeof mapping === "string") return deviceError("mapMemory", mapping)
    block.mapping = mapping
  }
  block.mapCount++
  return undefined
}

export const releaseMap = (block: BlockRecord): void => {
  if (--block.mapCount > 0 || block.mapping === undefined) return
  block.mapping = undefined
  block.list.engine.device.unmapMemory(block.memory)
}

/** Maps a block for the rest of its life, so that `mapped` allocations can come and go with no device call. */
export const keepMapped = (block: BlockRecord): MapFailure | undefined => {
  if (block.staysMapped) return undefined
  const failure = retainMap(block)
  block.staysMapped = failure === undefined
  return failure
}

/** Runs `use` with the blocks mapped. */
export const whileMapped = <A>(blocks: Iterable<BlockRecord>, use: () => A): A | MapFailure => {
  const retained: Array<BlockRecord> = []
  try {
    for (const block of blocks) {
      const failure = retainMap(block)
      if (failure !== undefined) return failure
      retained.push(block)
    }
    return use()
  } finally {
    retained.forEach(releaseMap)
  }
}

export const markDirty = ({ offset, record, size }: Part): void => {
  const attachments = record.attach()
  attachments.dirtyStart = attachments.dirtyEnd === 0 ? offset : Math.min(attachments.dirtyStart, offset)
  attachments.dirtyEnd = Math.max(attachments.dirtyEnd, offset + size)
}

/** The bytes that the host may have written since their last flush. */
export const unflushed = (record: AllocationRecord): Array<Part> => {
  const { attachments } = record
  if (record.is(EXPOSED) || attachments?.views.some((view) => view.exposedForWriting)) return [whole(record)]
  if (!attachments?.dirtyEnd) return []
  return [{ record, offset: attachments.dirtyStart, size: attachments.dirtyEnd - attachments.dirtyStart }]
}

export const needingCacheControl = (parts: ReadonlyArray<Part>): Array<Part> =>
  parts.filter((part) => part.size > 0 && part.record.block.list.needsFlush)

const controlCaches = (
  call: "flushRanges" | "invalidateRanges",
  parts: ReadonlyArray<Part>
): DeviceError | undefined => {
  const ranges = needingCacheControl(parts).map(({ offset, record, size }): MemoryRange => {
    const { block, memory } = record
    return { memory, ...toAtoms({ offset: record.offset + offset, size }, block.list.atomSize, block.size) }
  })
  const failure = ranges.length === 0 ? undefined : parts[0]!.record.block.list.engine.device[call](ranges)
  return failure === undefined ? undefined : deviceError(call, failure)
}

/** One device call for all the parts, or none. Their blocks must be mapped. */
export const flush = (parts: ReadonlyArray<Part>): DeviceError | undefined => {
  const failure = controlCaches("flushRanges", parts)
  if (failure !== undefined) return failure
  for (const { offset, record, size } of parts) {
    const { attachments } = record
    if (attachments === undefined) continue
    attachments.dirtyAtom = -1
    if (offset > attachments.dirtyStart || offset + size < attachments.dirtyEnd) continue
    attachments.dirtyEnd = 0
    record.tidy()
  }
  return undefined
}

export const invalidate = (parts: ReadonlyArray<Part>): DeviceError | undefined =>
  flush([...new Set(parts.map((part) => part.record))].flatMap(unflushed)) ?? controlCaches("invalidateRanges", parts)

/** Flushes whatever the host has left unflushed in the allocations, though no view may be open any more. */
export const flushLeftovers = (records: ReadonlyArray<AllocationRecord>): MapFailure | undefined => {
  const parts = needingCacheControl(records.flatMap(unflushed))
  return parts.length === 0
    ? undefined
    : whileMapped(
        parts.map(({ record }) => record.block),
        () => flush(parts)
      )
}

/** A flush writes back whole atoms, so before a write that covers only part of one, the rest must not be stale. */
export const refreshEdges = ({ offset, record, size }: Part): DeviceError | undefined => {
  const { atomSize } = record.block.list
  const end = offset + size
  const atoms = [offset, end === record.size ? 0 : end]
    .filter((edge) => edge % atomSize !== 0)
    .map((edge) => Math.floor(edge / atomSize))
    .filter((atom, index, all) => atom !== record.attachments?.dirtyAtom && atom !== all[index - 1])
  const parts = atoms.map((atom) => ({ record, offset: atom * atomSize, size: 1 }))
  const endangered = unflushed(record).filter((dirty) =>
    parts.some((part) => part.offset < dirty.offset + dirty.size && dirty.offset < part.offset + atomSize)
  )
  return flush(endangered) ?? controlCaches("invalidateRanges", parts)
}
