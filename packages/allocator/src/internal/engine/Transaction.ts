/**
 * Makes allocations all or nothing. Until the commit, evicted allocations are only out of their ranges and can be put
 * back, so a later step that fails (another request, a map, a bind) loses nothing.
 */
import { type FeatureNotPresent, type InvalidHandle, InvalidRequest, type MemoryMapFailed } from "@heapwright/core"
import { checkAllocation } from "@heapwright/core/internal/request"
import * as Metrics from "../../Metrics.js"
import { type AllocationRecord, LOSABLE, MAPPED } from "./AllocationRecord.js"
import type { BlockList, BlockRecord } from "./BlockList.js"
import { type Dedication, isShortage } from "./Blocks.js"
import type { Engine, EngineRequest } from "./Engine.js"
import { lose, markUsed, vacate } from "./lifetime.js"
import { keepMapped } from "./mapping.js"
import { placeRequest } from "./placeRequest.js"
import { type Attempt, isOutOfRoom, type ShortageError, shortageError } from "./shortage.js"

export type AllocateFailure = InvalidRequest | InvalidHandle | FeatureNotPresent | ShortageError | MemoryMapFailed

/** What a caller adds to its requests. */
export interface Terms<E> {
  readonly dedication?: Dedication | undefined
  /** Where the call was made, in debug mode. */
  readonly origin?: string | undefined
  /** Traits that no request can ask for. */
  readonly traits?: number
  /** The caller will wait and try again, so a lack of room is not yet a failure. */
  readonly patient?: boolean
  /** The last step. If it fails, everything is undone. While `evicting`, the victims' resources still exist. */
  readonly finish?: (records: ReadonlyArray<AllocationRecord>, evicting: boolean) => E | undefined
}

export class Transaction {
  readonly placed: Array<AllocationRecord> = []
  private displaced: Array<{ record: AllocationRecord; start: number; span: number }> = []
  private condemned: Array<BlockRecord> = []
  private readonly firstNewBlock: number

  constructor(
    private readonly engine: Engine,
    /** A batch may not release blocks to make room, since a later request could still fail. */
    readonly isSingle: boolean
  ) {
    this.firstNewBlock = engine.blocks.nextId
  }

  add(request: EngineRequest, lists: ReadonlyArray<BlockList>, dedication?: Dedication): AllocateFailure | undefined {
    const attempts: Array<Attempt> = []
    for (const list of lists) {
      const margin = list.mappable ? (this.engine.debug?.margin ?? 0) : 0
      let result = placeRequest(this, list, request, margin, dedication)
      // Debug mode must refuse nothing that fits without it.
      if (margin > 0 && typeof result === "string" && isShortage(result))
        result = placeRequest(this, list, request, 0, dedication)
      if (typeof result !== "string") {
        this.placed.push(result)
        return result.is(MAPPED) && list.mappable ? keepMapped(result.block) : undefined
      }
      attempts.push({ list, refusal: result })
      if (!isShortage(result)) break
    }
    return shortageError(this.engine, request.size, attempts)
  }

  get isEvicting(): boolean {
    return this.displaced.length > 0
  }

  displace(record: AllocationRecord): void {
    const { list } = record.block
    this.displaced.push({ record, start: list.ranges.offset(record.node), span: list.ranges.size(record.node) })
    vacate(record)
    this.engine.debug?.inspect(record)
    list.remove(record)
  }

  /** Evicts all of a block, to release it. */
  condemn(block: BlockRecord): void {
    for (const record of block.allocations()) this.displace(record)
    this.condemned.push(block)
  }

  commitEvictions(): void {
    for (const { record } of this.displaced) lose(record)
    for (const block of this.condemned) this.engine.blocks.release(block)
    this.displaced = []
    this.condemned = []
  }

  undoEvictions(): void {
    for (const { record, span, start } of this.displaced) record.block.list.restore(record, start, span)
    this.displaced = []
    this.condemned = []
  }

  commit<E>({ origin, traits = 0 }: Terms<E>): void {
    if (this.isEvicting) this.commitEvictions()
    for (const record of this.placed) {
      record.traits |= traits
      if (record.is(LOSABLE)) markUsed(record)
      this.engine.debug?.prepare(record, origin)
    }
  }

  rollBack(): void {
    const { blocks } = this.engine
    for (const record of this.placed.toReversed()) record.block.list.remove(record)
    this.undoEvictions()
    for (const block of new Set(this.placed.map((record) => record.block))) {
      if (block.id >= this.firstNewBlock) blocks.release(block)
      else if (block.isEmpty) blocks.emptied(block)
    }
  }
}

/** One try, on requests that have been checked and routed. */
const attempt = <E extends Error>(
  engine: Engine,
  requests: ReadonlyArray<EngineRequest>,
  routes: ReadonlyArray<ReadonlyArray<BlockList>>,
  terms: Terms<E>,
  retriable: boolean
): ReadonlyArray<AllocationRecord> | AllocateFailure | E => {
  const transaction = new Transaction(engine, requests.length === 1)
  let failure: AllocateFailure | E | undefined
  for (let index = 0; failure === undefined && index < requests.length; index++) {
    failure = transaction.add(requests[index]!, routes[index]!, terms.dedication)
  }
  failure ??= terms.finish?.(transaction.placed, transaction.isEvicting)
  if (failure === undefined) transaction.commit(terms)
  else transaction.rollBack()
  engine.recorder?.allocated(
    requests,
    failure === undefined ? transaction.placed : undefined,
    retriable && isOutOfRoom(failure)
  )
  return failure ?? transaction.placed
}

/** Allocates for every request, or for none. */
export const transact = <E extends Error = never>(
  engine: Engine,
  requests: ReadonlyArray<EngineRequest>,
  terms: Terms<E>
): ReadonlyArray<AllocationRecord> | AllocateFailure | E => {
  const closed = engine.closedError()
  if (closed !== undefined) return closed
  const routes: Array<ReadonlyArray<BlockList>> = []
  for (const request of requests) {
    const route = checkAllocation(request) ?? engine.routes.of(request)
    if (route instanceof InvalidRequest && requests.length > 1) {
      return new InvalidRequest({
        field: `requests.${routes.length}.${route.field}`,
        value: route.value,
        reason: route.reason
      })
    }
    if (route instanceof Error) return route
    routes.push(route)
  }
  return engine.heaps.asOneChange(() => {
    const { patient = false } = terms
    const reclaimable = engine.mightReclaim
    let result = attempt(engine, requests, routes, terms, patient || reclaimable)
    if (isOutOfRoom(result) && reclaimable) {
      engine.reclaim()
      result = attempt(engine, requests, routes, terms, patient)
    }
    if (isOutOfRoom(result) && !patient) Metrics.failedRequests.unsafeUpdate(1, [])
    return result
  })
}
