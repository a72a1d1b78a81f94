/** Requests that wait for room. They are served in order, though one that waits for a full heap holds up no other. */
import { DeviceLost } from "@heapwright/core"
import { checkAllocation, copyRequest } from "@heapwright/core/internal/request"
import type { AllocationRecord } from "./AllocationRecord.js"
import type { BlockList } from "./BlockList.js"
import type { Engine, EngineRequest } from "./Engine.js"
import type { Obstacle } from "./Heaps.js"
import { isOutOfRoom, shortageError } from "./shortage.js"
import { type AllocateFailure, transact } from "./Transaction.js"

/** Serving runs on no fiber, so a defect is carried to the one that waits. */
export type Outcome = AllocationRecord | AllocateFailure | DeviceLost | { readonly defect: unknown }

interface Waiter {
  readonly request: EngineRequest
  readonly origin: string | undefined
  readonly lists: ReadonlyArray<BlockList>
  /** What it competes for: heaps, or the blocks of some lists if it can have no others. */
  readonly claims: ReadonlyArray<object>
  readonly done: (outcome: Outcome) => void
}

/** What would stand in the way even if everything else were freed. A driver's budget may grow; an estimate cannot. */
const lastingObstacle = ({ blocks, engine, heap, pool }: BlockList, request: EngineRequest): Obstacle | undefined => {
  const { capabilities, profile } = engine.device
  const { neverAllocate, size, withinBudget } = request
  const blockSize = pool?.blockSize ?? size
  if (size > blockSize || blockSize > profile.limits.maxMemoryAllocationSize) return "too-large"
  if (blockSize > heap.limit) return heap.obstacle(blockSize, false)
  const overBudget = withinBudget === true && !capabilities.memoryBudget && blockSize > heap.budget
  const obstacle = neverAllocate === true ? "never-allocate" : overBudget ? "budget" : undefined
  return obstacle && [...blocks].some((block) => !block.exclusive && block.size >= size) ? undefined : obstacle
}

export class Waiters {
  readonly queue = new Set<Waiter>()
  /** Someone waits, and no turn is on its way. It is a plain field because every free reads it. */
  private asleep = false
  private deviceIsLost = false

  constructor(private readonly engine: Engine) {}

  /** `done` is called once, perhaps at once, unless the returned function withdraws the request first. */
  add(request: EngineRequest, origin: string | undefined, done: Waiter["done"]): () => void {
    const { engine } = this
    const lists = engine.closedError() ?? checkAllocation(request) ?? engine.routes.of(request)
    const answerNow = (outcome: Outcome): (() => void) => {
      done(outcome)
      return () => {}
    }
    if (lists instanceof Error) return answerNow(lists)
    const hopeless = this.hopeless(lists, request)
    if (hopeless !== undefined) return answerNow(hopeless)
    const claims = lists
      .filter((list) => lastingObstacle(list, request) === undefined)
      .map((list) => (list.pool !== undefined || request.neverAllocate === true ? list : list.heap))
    const waiter: Waiter = { request: { ...copyRequest(request), pool: request.pool }, origin, lists, claims, done }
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

  /** The device is lost, so nothing is worth waiting for any more. */
  giveUp(): void {
    this.deviceIsLost = true
    this.wake()
  }

  serve(): void {
    const blocked = new Set<object>()
    for (const waiter of this.queue) {
      if (!waiter.claims.some((claim) => blocked.has(claim)) && this.serveOne(waiter)) continue
      for (const claim of waiter.claims) blocked.add(claim)
    }
    this.asleep = this.queue.size > 0
  }

  private hopeless(lists: ReadonlyArray<BlockList>, request: EngineRequest): Outcome | undefined {
    const attempts = lists.flatMap((list) => {
      const refusal = lastingObstacle(list, request)
      return refusal === undefined ? [] : [{ list, refusal }]
    })
    return attempts.length < lists.length ? undefined : shortageError(this.engine, request.size, attempts)
  }

  private isClaimed(wanted: ReadonlyArray<object>): boolean {
    for (const { claims } of this.queue) if (claims.some((claim) => wanted.includes(claim))) return true
    return false
  }

  private serveOne(waiter: Waiter): boolean {
    let outcome: Outcome | undefined
    try {
      const result = transact(this.engine, [waiter.request], { origin: waiter.origin, patient: true })
      if (!isOutOfRoom(result)) outcome = result instanceof Error ? result : result[0]!
      else if (this.deviceIsLost) outcome = new DeviceLost({ call: "allocateOrWait" })
      else outcome = this.hopeless(waiter.lists, waiter.request)
    } catch (defect) {
      outcome = { defect }
    }
    if (outcome === undefined) return false
    this.queue.delete(waiter)
    waiter.done(outcome)
    return true
  }
}
