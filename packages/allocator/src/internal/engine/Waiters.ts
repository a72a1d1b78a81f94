/** Requests that wait for room. They are served in order, though one that waits for a full heap holds up no other. */
import { checkAllocation } from "@heapwright/core/internal/request"
import type { AllocationRecord } from "./AllocationRecord.js"
import type { BlockList } from "./BlockList.js"
import type { Engine, EngineRequest } from "./Engine.js"
import { isOutOfRoom, shortageError } from "./shortage.js"
import type { AllocateFailure } from "./Transaction.js"

interface Waiter {
  readonly request: EngineRequest
  readonly origin: string | undefined
  /** The pool or the heaps that it competes for. */
  readonly claims: ReadonlyArray<object>
  readonly done: (result: AllocationRecord | AllocateFailure) => void
}

/** Whether the list could hold `size` bytes if everything else were freed. */
const couldHold = (list: BlockList, size: number): boolean => {
  const block = list.pool?.blockSize ?? size
  return size <= block && block <= Math.min(list.heap.limit, list.engine.device.profile.limits.maxMemoryAllocationSize)
}

export class Waiters {
  readonly queue = new Set<Waiter>()
  private scheduled = false

  constructor(private readonly engine: Engine) {}

  /** `done` is called once, perhaps at once, unless the returned function withdraws the request first. */
  add(request: EngineRequest, origin: string | undefined, done: Waiter["done"]): () => void {
    const { engine } = this
    const lists = engine.closedError() ?? checkAllocation(request) ?? engine.routes.of(request)
    const hopeful = lists instanceof Error ? [] : lists.filter((list) => couldHold(list, request.size))
    const waiter: Waiter = {
      request: { ...request },
      origin,
      claims: hopeful.map((list) => list.pool ?? list.heap),
      done
    }
    if (lists instanceof Error) {
      done(lists)
    } else if (hopeful.length === 0) {
      done(
        shortageError(
          engine,
          request.size,
          lists.map((list) => ({ list, refusal: "too-large" }))
        )
      )
    } else {
      const behind = [...this.queue].some(({ claims }) => claims.some((claim) => waiter.claims.includes(claim)))
      this.queue.add(waiter)
      if (!behind) this.serveOne(waiter)
    }
    return () => {
      if (this.queue.delete(waiter)) this.wake()
    }
  }

  /** Something may have made room. Serving waits a microtask, so that it never runs inside another operation. */
  wake(): void {
    if (this.scheduled || this.queue.size === 0) return
    this.scheduled = true
    void Promise.resolve().then(() => {
      this.serve()
      this.scheduled = false
    })
  }

  serve(): void {
    const blocked = new Set<object>()
    for (const waiter of this.queue) {
      if (!waiter.claims.some((claim) => blocked.has(claim)) && this.serveOne(waiter)) continue
      for (const claim of waiter.claims) blocked.add(claim)
    }
  }

  private serveOne(waiter: Waiter): boolean {
    const result = this.engine.allocate(waiter.request, waiter.origin)
    if (isOutOfRoom(result)) return false
    this.queue.delete(waiter)
    waiter.done(result)
    return true
  }
}
