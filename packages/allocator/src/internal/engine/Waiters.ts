/** Requests that wait for room. They are served in order, though one that waits for a full heap holds up no other. */
import { checkAllocation, copyRequest } from "@heapwright/core/internal/request"
import type { AllocationRecord } from "./AllocationRecord.js"
import type { BlockList } from "./BlockList.js"
import type { Engine, EngineRequest } from "./Engine.js"
import { isOutOfRoom, shortageError } from "./shortage.js"
import { type AllocateFailure, transact } from "./Transaction.js"

/** Serving runs on no fiber, so a defect is carried to the one that waits. */
export type Outcome = AllocationRecord | AllocateFailure | { readonly defect: unknown }

interface Waiter {
  readonly request: EngineRequest
  readonly origin: string | undefined
  /** The pool or the heaps that it competes for. */
  readonly claims: ReadonlyArray<object>
  readonly done: (outcome: Outcome) => void
}

/** Whether the list could serve the request if everything else were freed. A driver's budget may grow; an estimate cannot. */
const couldServe = ({ engine, heap, pool }: BlockList, { size, withinBudget }: EngineRequest): boolean => {
  const { capabilities, profile } = engine.device
  const capacity = withinBudget === true && !capabilities.memoryBudget && pool === undefined ? heap.budget : heap.limit
  const block = pool?.blockSize ?? size
  return size <= block && block <= Math.min(capacity, profile.limits.maxMemoryAllocationSize)
}

export class Waiters {
  readonly queue = new Set<Waiter>()
  /** Someone waits, and no turn is on its way. It is a plain field because every free reads it. */
  private asleep = false

  constructor(private readonly engine: Engine) {}

  /** `done` is called once, perhaps at once, unless the returned function withdraws the request first. */
  add(request: EngineRequest, origin: string | undefined, done: Waiter["done"]): () => void {
    const { engine } = this
    const lists = engine.closedError() ?? checkAllocation(request) ?? engine.routes.of(request)
    const hopeful = lists instanceof Error ? [] : lists.filter((list) => couldServe(list, request))
    if (hopeful.length === 0) {
      done(
        lists instanceof Error
          ? lists
          : shortageError(
              engine,
              request.size,
              lists.map((list) => ({ list, refusal: "too-large" }))
            )
      )
      return () => {}
    }
    const claims = hopeful.map((list) => list.pool ?? list.heap)
    const waiter: Waiter = { request: { ...copyRequest(request), pool: request.pool }, origin, claims, done }
    const behind = this.isClaimed(claims)
    this.queue.add(waiter)
    this.asleep = true
    if (!behind) this.serveOne(waiter)
    return () => {
      if (this.queue.delete(waiter)) this.wake()
    }
  }

  /** Something may have made room. Serving waits a microtask, so that it never runs inside another operation. */
  wake(): void {
    if (!this.asleep) return
    this.asleep = false
    void Promise.resolve().then(() => this.serve())
  }

  serve(): void {
    const blocked = new Set<object>()
    for (const waiter of this.queue) {
      if (!waiter.claims.some((claim) => blocked.has(claim)) && this.serveOne(waiter)) continue
      for (const claim of waiter.claims) blocked.add(claim)
    }
    this.asleep = this.queue.size > 0
  }

  private isClaimed(wanted: ReadonlyArray<object>): boolean {
    for (const { claims } of this.queue) if (claims.some((claim) => wanted.includes(claim))) return true
    return false
  }

  private serveOne(waiter: Waiter): boolean {
    let outcome: Outcome
    try {
      const result = transact(this.engine, [waiter.request], { origin: waiter.origin, patient: true })
      if (isOutOfRoom(result)) return false
      outcome = result instanceof Error ? result : result[0]!
    } catch (defect) {
      outcome = { defect }
    }
    this.queue.delete(waiter)
    waiter.done(outcome)
    return true
  }
}
