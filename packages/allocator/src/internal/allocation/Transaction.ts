/**
 * Allocations that are made all or nothing. Until the commit, evicted allocations are only out of their ranges and
 * can be put back, so a later step that fails (another request, a map, a bind) loses nothing.
 */
import type { BlockRecord, Purpose } from "../block/BlockList.js"
import type { Blocks } from "../block/Blocks.js"
import type { Empties } from "../block/Empties.js"
import type { AllocationRecord } from "./AllocationRecord.js"
import type { Lifetimes } from "./Lifetimes.js"
import { DROPPED, LOSABLE, type Request, UNDECIDED } from "./request.js"
import type { Shortage } from "./shortage.js"

/** What a caller adds to its requests. */
export interface Terms {
  /** Several requests may follow, so no block is released to make room: a later one could still fail. */
  readonly isBatch?: boolean
  /** It is undone whatever comes of it, so nothing is reclaimed for it. */
  readonly isTrial?: boolean
  /** What memory of its own would be for, for the request of this size. A wrapper may make others. */
  readonly purpose?: (Purpose & { readonly size: number }) | undefined
  /** Where the call was made, in debug mode. */
  readonly origin?: string | undefined
  /** Traits that no request can ask for. */
  readonly traits?: number
  /** The caller can do without, or will try again, so a lack of room is not yet a failure. */
  readonly patient?: boolean
  /** The caller has a cheaper way out than asking the driver again for what it has lately refused. */
  readonly yielding?: boolean
}

export class Transaction {
  readonly placed: Array<AllocationRecord> = []
  /** Those that took the place of others, whose bytes must not be touched before the commit. */
  readonly usurpers: Array<AllocationRecord> = []
  /** The request of each that was placed. */
  readonly served: Array<Request> = []
  /** The latest request, if it was valid and failed, and why it found no room if that was the reason. */
  refused: Request | undefined = undefined
  shortage: Shortage | undefined = undefined
  private readonly displaced: Array<{ record: AllocationRecord; start: number; span: number }> = []
  private readonly condemned: Array<BlockRecord> = []
  private readonly firstNewBlock: number

  constructor(
    private readonly blocks: Blocks,
    private readonly empties: Empties,
    private readonly lifetimes: Lifetimes,
    public terms: Terms
  ) {
    this.firstNewBlock = blocks.nextId
  }

  get isEvicting(): boolean {
    return this.displaced.length > 0
  }

  enter(record: AllocationRecord, request: Request): void {
    record.traits |= UNDECIDED | (this.terms.traits ?? 0)
    this.placed.push(record)
    this.served.push(request)
  }

  displace(record: AllocationRecord): void {
    const { list } = record
    this.displaced.push({ record, start: list.ranges.offset(record.node), span: list.ranges.size(record.node) })
    this.lifetimes.leave(record)
    list.remove(record)
    record.traits |= UNDECIDED
  }

  /** Takes a block whose allocations have all been displaced out of use, to release it. */
  condemn(block: BlockRecord): void {
    block.list.close(block)
    this.condemned.push(block)
  }

  /** Makes the evictions final, or undoes all but the first `kept` of them. */
  decideEvictions(final: boolean, kept = 0): void {
    for (const block of this.condemned.splice(0)) {
      if (final) this.blocks.release(block)
      else block.list.open(block)
    }
    const displaced = this.displaced.splice(kept)
    for (const { record, span, start } of displaced) {
      if (final) this.lifetimes.lose(record)
      else record.list.restore(record, start, span)
    }
    for (const { record } of displaced) this.decide(record)
  }

  get evictionCount(): number {
    return this.displaced.length
  }

  /** Whether anyone still wants any of what was placed. */
  get isWanted(): boolean {
    return this.placed.some((record) => !record.is(DROPPED))
  }

  commit(): void {
    if (this.isEvicting) this.decideEvictions(true)
    for (const record of this.placed) if (record.is(LOSABLE)) this.lifetimes.markUsed(record)
  }

  /** After the commit: carries out the frees that came in the meantime. */
  close(): void {
    for (const record of this.placed) this.decide(record)
  }

  rollBack(): void {
    for (const record of this.placed.toReversed()) {
      // A wrapper may have reset its pool in the meantime.
      if (record.list.holds(record)) record.list.remove(record)
      record.traits &= ~UNDECIDED
      this.lifetimes.dismiss(record)
    }
    this.decideEvictions(false)
    for (const block of new Set(this.placed.map((record) => record.block))) {
      if (block.id >= this.firstNewBlock) this.blocks.release(block)
      else if (block.end !== 0 && block.isEmpty) this.empties.add(block)
    }
  }

  private decide(record: AllocationRecord): void {
    record.traits &= ~UNDECIDED
    if (record.is(DROPPED)) this.lifetimes.free(record)
  }
}
