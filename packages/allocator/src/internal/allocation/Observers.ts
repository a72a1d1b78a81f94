/** How the floors above hear what happens to allocations. */
import type { BlockObserver } from "../block/Blocks.js"
import type { AllocationRecord } from "./AllocationRecord.js"
import type { PoolRecord } from "./PoolRecord.js"
import type { Request } from "./request.js"

/** None of these may allocate or free. */
export interface Observer extends BlockObserver {
  /** One try of a request or a batch. It failed if there are no `records`, and may then be `retried`. */
  attempted?(
    requests: ReadonlyArray<Request>,
    records: ReadonlyArray<AllocationRecord> | undefined,
    retried: boolean
  ): void
  /** Its bytes are its own, though the try may yet be undone. */
  made?(record: AllocationRecord, origin: string | undefined): void
  /** A request has failed for lack of room, for good. */
  failed?(): void
  touched?(record: AllocationRecord): void
  /** It was old enough to evict, but in use. */
  spared?(record: AllocationRecord): void
  /** It is about to leave its place, by an eviction or a move that may yet be undone. */
  leaving?(record: AllocationRecord): void
  lost?(record: AllocationRecord): void
  /** Its range is about to be released, or it is freed after it was lost. */
  freed?(record: AllocationRecord): void
  /** A place was set aside to move `source` to, in a block that is `fresh` if it was made for the purpose. */
  reserved?(destination: AllocationRecord, source: AllocationRecord, fresh: boolean): void
  /** The two are about to trade places. */
  moved?(source: AllocationRecord, destination: AllocationRecord): void
  /** A request that found no room might find some now. */
  eased?(): void
  poolOpened?(pool: PoolRecord): void
  poolClosed?(pool: PoolRecord): void
}

/** A `for…of` in its place would make `eased` too long for V8 to inline into each frame. */
const ease = (observer: Observer): void => observer.eased?.()

export class Observers {
  /** It is replaced and never changed, so one may come or go while all are being told. */
  all: ReadonlyArray<Observer> = []
  /** Someone must hear of each allocation, or of each free, so those take the long way. */
  seeAllocations = false
  seeFrees = false

  add(observer: Observer): void {
    if (!this.all.includes(observer)) this.replace([...this.all, observer])
  }

  remove(observer: Observer): void {
    this.replace(this.all.filter((other) => other !== observer))
  }

  eased(): void {
    if (this.seeFrees) this.all.forEach(ease)
  }

  private replace(all: ReadonlyArray<Observer>): void {
    this.all = all
    this.seeAllocations = all.some((observer) => "attempted" in observer || "made" in observer)
    this.seeFrees = all.some((observer) => "freed" in observer || "eased" in observer)
  }
}
