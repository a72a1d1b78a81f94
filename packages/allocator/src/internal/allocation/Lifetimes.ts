/**
 * How an allocation ages and ends. Its owner frees it; its range is released once nothing holds it or depends on it.
 * Or it is lost, which takes the range first and leaves the free to come.
 */
import { type AllocationLost, InvalidHandle } from "@heapwright/core"
import type { Handle } from "../../shapes/driver.js"
import type { Link } from "../base/Chain.js"
import type { Empties } from "../block/Empties.js"
import type { Caches } from "../mapping/Caches.js"
import { AllocationList, type Owner } from "./AllocationList.js"
import type { AllocationRecord, Dependent } from "./AllocationRecord.js"
import { handleError, isOwnedBy, lostError } from "./handles.js"
import type { Observers } from "./Observers.js"
import { DROPPED, FREED, LOSABLE, UNDECIDED } from "./request.js"
import type { Timeline } from "./Timeline.js"

export class Lifetimes {
  /** Those that their owners have freed, and that still have their ranges. */
  readonly pending = new Set<AllocationRecord>()
  /** The allocator takes no more requests. */
  closed = false
  private useCount = 0

  constructor(
    readonly owner: Owner,
    private readonly timeline: Timeline,
    private readonly empties: Empties,
    private readonly caches: Caches,
    private readonly observers: Observers
  ) {}

  closedError(): InvalidHandle | undefined {
    return this.closed ? new InvalidHandle({ field: "allocator", value: "closed", problem: "stale" }) : undefined
  }

  /** The record behind a handle that is this allocator's and has not been freed. It may be lost. */
  resolveOwned(handle: unknown): AllocationRecord | InvalidHandle {
    if (!isOwnedBy(this.owner, handle)) return handleError("allocation", handle, "foreign")
    return handle.ended ? handleError("allocation", handle, "stale") : handle
  }

  /** The record behind a handle that can be used now. This counts as a use. */
  resolveLive(handle: unknown): AllocationRecord | InvalidHandle | AllocationLost {
    const record = this.resolveOwned(handle)
    return record instanceof Error ? record : (this.touch(record) ?? record)
  }

  /** Makes an allocation that can be lost the most recently used of its list. */
  markUsed(record: AllocationRecord): void {
    const attachments = record.attach()
    const { losables } = record.list
    if (attachments.age !== undefined) losables.remove(attachments.age.link)
    attachments.age = {
      link: losables.push(record),
      frame: this.timeline.frame,
      use: ++this.useCount,
      lostFrame: undefined
    }
  }

  touch(record: AllocationRecord): AllocationLost | undefined {
    const age = record.attachments?.age
    if (age === undefined) return undefined
    if (age.lostFrame !== undefined || age.frame === this.timeline.frame) return lostError(record)
    this.markUsed(record)
    for (const observer of this.observers.all) observer.touched?.(record)
    return undefined
  }

  /** Keeps the range, and whatever is bound to it, until the returned function is called. */
  hold(record: AllocationRecord): () => void {
    const attachments = record.attach()
    attachments.holds++
    return () => {
      if (--attachments.holds > 0) return
      for (const callback of attachments.whenUnheld?.splice(0) ?? []) callback()
      this.settle(record)
    }
  }

  /** Holds it for the user's work on all of its bytes, until the returned function is called. */
  use(record: AllocationRecord, fence: Handle): () => void {
    const letGo = this.hold(record)
    const done = record.noteWork({ fence, start: 0, end: record.size }, "user")
    return () => {
      done()
      letGo()
    }
  }

  detach(record: AllocationRecord, link: Link<Dependent>): void {
    record.attachments?.dependents.remove(link)
    this.settle(record)
  }

  /** Does what an allocation was waiting to do, now that it may be less busy. */
  settle(record: AllocationRecord): void {
    const { attachments } = record
    if (!record.list.holds(record)) return
    if (!record.is(FREED)) {
      record.tidy()
      if (record.is(LOSABLE)) this.observers.eased()
    } else if (attachments === undefined || attachments.holds + attachments.dependents.size === 0) {
      this.release(record)
    }
  }

  /**
   * The allocation must be this allocator's, and a second free is harmless. The result is a failure of a dependent,
   * such as a view that could not be flushed, after which the free still goes ahead.
   */
  free(record: AllocationRecord): Error | undefined {
    const { list } = record
    if (record.attachments !== undefined || this.observers.seeFrees || (record.traits & UNDECIDED) !== 0) {
      return this.freeSlowly(record)
    }
    if (!list.holds(record)) return undefined
    if (list.needsFlush && !this.caches.isClean) this.vacate(record)
    if (list.remove(record)) this.empties.add(record.block)
    return undefined
  }

  freeAll(records: ReadonlyArray<AllocationRecord>): Error | undefined {
    return records.reduce<Error | undefined>((failure, record) => this.free(record) ?? failure, undefined)
  }

  /** Gives the range back, whatever still holds it. */
  release(record: AllocationRecord): void {
    const { list } = record
    const { observers } = this
    if (list.needsFlush) this.vacate(record)
    if (observers.seeFrees) for (const observer of observers.all) observer.freed?.(record)
    if (this.pending.size > 0) this.pending.delete(record)
    const age = record.attachments?.age
    if (age !== undefined) list.losables.remove(age.link)
    if (list.remove(record)) this.empties.add(record.block)
    observers.eased()
  }

  /** Readies its range for another, in a way that can still be undone. */
  leave(record: AllocationRecord): void {
    this.caches.vacate(record)
    for (const observer of this.observers.all) observer.leaving?.(record)
  }

  /** The allocation is already out of its range. */
  lose(record: AllocationRecord): void {
    const age = record.attachments!.age!
    age.lostFrame = this.timeline.frame
    record.list.losables.remove(age.link)
    this.dismiss(record)
    for (const observer of this.observers.all) observer.lost?.(record)
  }

  /** Tells its dependents that the range is gone. */
  dismiss(record: AllocationRecord): void {
    for (const dependent of record.attachments?.dependents ?? []) dependent.gone()
    this.caches.forget(record)
  }

  /** Moves an allocation to its destination, which takes the old place. */
  exchange(record: AllocationRecord, destination: AllocationRecord): void {
    for (const observer of this.observers.all) observer.moved?.(record, destination)
    const { list } = record
    AllocationList.exchange(record, destination)
    if (record.list === list) return
    const [here, there] = [record.attach(), destination.attach()]
    ;[here.wish, there.wish] = [there.wish, undefined]
    if (here.age === undefined) return
    list.losables.remove(here.age.link)
    this.markUsed(record)
  }

  /** At the close the bytes are about to go, so nothing is gained by flushing them. */
  private vacate(record: AllocationRecord): void {
    if (!this.closed) this.caches.vacate(record)
    this.caches.forget(record)
  }

  private freeSlowly(record: AllocationRecord): Error | undefined {
    if (record.is(UNDECIDED)) return void (record.traits |= DROPPED)
    if (record.ended) return undefined
    const { attachments } = record
    record.traits |= FREED
    if (record.lost) {
      for (const observer of this.observers.all) observer.freed?.(record)
      return undefined
    }
    if (attachments?.releaseFrames) this.timeline.afterFrames(attachments.releaseFrames, this.hold(record))
    let failure: Error | undefined
    for (let link = attachments?.dependents.first; link !== undefined; link = link.after) {
      failure = link.value.freed() ?? failure
    }
    this.settle(record)
    if (record.list.holds(record)) this.pending.add(record)
    return failure
  }
}
