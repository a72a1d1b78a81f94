/**
 * How an allocation ends. Its owner frees it; its range is released once nothing holds it and no resource is bound to
 * it. Or it is lost, which takes the range first and leaves the free to come.
 */
import { AllocationLost, InvalidHandle } from "@heapwright/core"
import { show } from "@heapwright/core/internal/show"
import * as Metrics from "../../Metrics.js"
import { AllocationRecord, FREED, LOSABLE } from "./AllocationRecord.js"
import type { Engine } from "./Engine.js"
import { flushLeftovers } from "./mapping.js"

export const handleError = (field: string, handle: unknown, problem: InvalidHandle["problem"]): InvalidHandle => {
  const name = typeof handle === "object" && handle !== null && "name" in handle ? handle.name : undefined
  const unnamed = handle instanceof AllocationRecord ? `${handle.size} bytes at offset ${handle.offset}` : show(handle)
  return new InvalidHandle({ field, value: typeof name === "string" ? show(name) : unnamed, problem })
}

export const lostError = ({ attachments, identity }: AllocationRecord): AllocationLost | undefined =>
  attachments?.lostFrame === undefined
    ? undefined
    : new AllocationLost({
        ...identity,
        lastUsedFrame: attachments.lastUsedFrame,
        lostFrame: attachments.lostFrame
      })

/** The record behind a handle that is this allocator's and has not been freed. It may be lost. */
export const resolveOwned = (engine: Engine, handle: unknown): AllocationRecord | InvalidHandle => {
  if (!(handle instanceof AllocationRecord) || handle.block.list.engine !== engine) {
    return handleError("allocation", handle, "foreign")
  }
  return handle.ended ? handleError("allocation", handle, "stale") : handle
}

/** The record behind a handle that can be used now. This counts as a use. */
export const resolveLive = (engine: Engine, handle: unknown): AllocationRecord | InvalidHandle | AllocationLost => {
  const record = resolveOwned(engine, handle)
  return record instanceof Error ? record : (touch(record) ?? record)
}

export const markUsed = (record: AllocationRecord): void => {
  const { engine } = record.block.list
  const attachments = record.attach()
  attachments.lastUsedFrame = engine.frame
  attachments.lastUse = ++engine.useCount
}

export const touch = (record: AllocationRecord): AllocationLost | undefined => {
  if (!record.is(LOSABLE)) return undefined
  const { engine } = record.block.list
  const lost = lostError(record)
  if (lost !== undefined || record.attachments?.lastUsedFrame === engine.frame) return lost
  markUsed(record)
  engine.recorder?.touched(record)
  return undefined
}

/** Whether the host or the device is at work on it, beyond the caller's own holds, so that it must stay in place. */
export const isBusy = ({ attachments }: AllocationRecord, ownHolds = 0): boolean => {
  if (attachments === undefined) return false
  if (attachments.holds > ownHolds || attachments.views.length > 0) return true
  for (const resource of attachments.resources ?? []) if (resource.holds > 0) return true
  return false
}

/** For how many frames its owner has said that the device may go on using it, or a resource on it. */
export const framesToRelease = ({ attachments }: AllocationRecord): number => {
  let frames = attachments?.releaseFrames ?? 0
  for (const resource of attachments?.resources ?? []) frames = Math.max(frames, resource.releaseFrames)
  return frames
}

/**
 * Readies a range for its next owner. A write that was never flushed could still leave the host's cache later, over
 * that owner's bytes. There is no one to tell if this flush fails, so it gets a second try.
 */
export const vacate = (record: AllocationRecord): void => {
  const { engine, needsFlush } = record.block.list
  if (needsFlush && !engine.closed && flushLeftovers([record]) !== undefined) flushLeftovers([record])
}

/** Gives the range back. */
export const release = (record: AllocationRecord): void => {
  const { block } = record
  const { engine } = block.list
  vacate(record)
  engine.debug?.retire(record)
  engine.recorder?.freed(record)
  engine.pending.items.delete(record)
  if (block.list.remove(record)) engine.blocks.emptied(block)
  engine.waiters.wake()
}

/** Does whatever an allocation and its resources were waiting to do. */
export const settle = (record: AllocationRecord): void => {
  const { attachments } = record
  if (attachments?.holds) return
  for (const resource of attachments?.resources ?? []) resource.destroyIfDone()
  releaseIfDone(record)
}

export const releaseIfDone = (record: AllocationRecord): void => {
  const { attachments, block } = record
  if (!block.list.holds(record)) return
  if (!record.is(FREED)) {
    record.tidy()
    // It may have become evictable.
    if (record.is(LOSABLE)) block.list.engine.waiters.wake()
  } else if (!attachments?.holds && !attachments?.resources?.size) {
    release(record)
  }
}

/** Keeps the range until the returned function is called. */
export const hold = (record: AllocationRecord): (() => void) => {
  const attachments = record.attach()
  attachments.holds++
  return () => {
    attachments.holds--
    settle(record)
  }
}

const announceEnd = ({ attachments }: AllocationRecord): void => {
  for (const listener of attachments?.endListeners ?? []) listener()
}

/** The whole of a free. Its result is a failure to flush an open view, after which the free still goes ahead. */
export const free = (record: AllocationRecord): Error | undefined => {
  if (record.ended) return undefined
  const { attachments, block } = record
  const { pending, recorder } = block.list.engine
  if (attachments === undefined) return void release(record)
  if (attachments.lostFrame !== undefined) {
    record.traits |= FREED
    return void recorder?.freed(record)
  }

  const letGo = hold(record)
  record.traits |= FREED
  pending.items.add(record)
  if (attachments.releaseFrames > 0) pending.afterFrames(attachments.releaseFrames, hold(record))
  attachments.move?.cancel()
  let failure: Error | undefined
  for (const view of [...attachments.views]) failure = view.revoke() ?? failure
  for (const resource of attachments.resources ?? []) resource.close()
  announceEnd(record)
  letGo()
  return failure
}

export const freeAll = (records: ReadonlyArray<AllocationRecord>): Error | undefined =>
  records.reduce<Error | undefined>((failure, record) => free(record) ?? failure, undefined)

/** The allocation is already out of its range. */
export const lose = (record: AllocationRecord): void => {
  const attachments = record.attach()
  attachments.lostFrame = record.block.list.engine.frame
  for (const resource of attachments.resources ?? []) resource.destroy()
  Metrics.evictions.unsafeUpdate(1, [])
  announceEnd(record)
}
