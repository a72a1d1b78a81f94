/** Requests that wait for room. They are served in order, though one that waits for a full heap holds up no other. */
import { DeviceLost } from "@heapwright/core"
import { copyRequest } from "@heapwright/core/internal/request"
import type { AllocationList } from "../allocation/AllocationList.js"
import type { Observer, Observers } from "../allocation/Observers.js"
import { type Request, traitsOf } from "../allocation/request.js"
import type { AllocateFailure, Gate, Requests } from "../allocation/Requests.js"
import { isOutOfRoom } from "../allocation/shortage.js"
import type { Timeline } from "../allocation/Timeline.js"
import { Chain, type Link } from "../base/Chain.js"
import type { Heaps } from "../heap/Heaps.js"

/** Serving runs on no fiber, so a defect is carried to the one that waits. */
export type Outcome<A> = { readonly allocation: A } | AllocateFailure | DeviceLost | { readonly defect: unknown }

interface Waiter {
  /** Lower for one that came earlier. */
  readonly turn: number
  /** Its place in the line for each thing that it competes for: heaps, or the blocks of some lists if it can have no others. */
  readonly places: Map<object, Link<Waiter>>
  /** Tries its request, and says whether that ended the wait. */
  readonly serve: () => boolean
}

export class Waiters implements Observer {
  readonly queue = new Set<Waiter>()
  /** Called when the last waiter has left. */
  onEmpty: (() => void) | undefined
  /** None is empty. */
  private readonly lines = new Map<object, Chain<Waiter>>()
  private turns = 0
  private isAwake = false

  constructor(
    private readonly heaps: Heaps,
    private readonly requests: Requests,
    private readonly timeline: Timeline,
    private readonly observers: Observers
  ) {}

  /** `done` is called once, perhaps at once, unless the returned function withdraws the request first. */
  add<A>(gate: Gate<A>, given: Request, origin: string | undefined, done: (outcome: Outcome<A>) => void): () => void {
    const lists = this.requests.check(given) instanceof Error ? [] : this.requests.routes.listsOf(given)
    const claims = lists instanceof Error || lists.length === 0 ? [] : this.claimsOf(lists, given)
    const request = claims.length === 0 ? given : { ...copyRequest(given), pool: given.pool }
    let hasFailed = false
    const waiter: Waiter = {
      turn: this.turns++,
      places: new Map(),
      serve: () => {
        if (hasFailed && gate.isOpen && this.isShutOut(lists, request)) return false
        const outcome = this.attempt(gate, request, origin)
        if (Array.isArray(outcome)) {
          hasFailed = true
          this.claim(waiter, outcome)
          return false
        }
        leave()
        done(outcome)
        return true
      }
    }
    const isBehind = claims.some((claim) => this.lines.has(claim))
    this.queue.add(waiter)
    const leave = (): boolean => {
      if (!this.queue.delete(waiter)) return false
      this.claim(waiter, [])
      if (this.queue.size === 0) this.listen(false)
      return true
    }
    this.claim(waiter, claims)
    if (isBehind || !waiter.serve()) this.listen(true)
    return () => void (leave() && this.eased())
  }

  /** Serving waits a microtask, so that it never runs inside another operation. */
  readonly eased = (): void => {
    if (this.isAwake || this.queue.size === 0) return
    this.isAwake = true
    void Promise.resolve().then(() => this.serve())
  }

  /** Tries, earliest first, each waiter that heads all of its lines. It never looks at those behind one that stays. */
  serve(): void {
    const headOf = (claim: object): Waiter | undefined => this.lines.get(claim)?.first?.value
    const due = [...new Set([...this.lines.keys()].map((claim) => headOf(claim)!))].sort((a, b) => b.turn - a.turn)
    for (let waiter = due.pop(); waiter !== undefined; waiter = due.pop()) {
      const claims = [...waiter.places.keys()]
      if (claims.length === 0 || claims.some((claim) => headOf(claim) !== waiter)) continue
      waiter.serve()
      for (const next of new Set(claims.map(headOf))) {
        if (next === undefined || next === waiter) continue
        const at = due.findLastIndex(({ turn }) => turn >= next.turn)
        if (due[at] !== next) due.splice(at + 1, 0, next)
      }
    }
    // A try that fails changes the books on its way, and that is no reason for another.
    this.isAwake = false
  }

  /** A full pool with no gap. Seeing that costs far less than a try, and each free wakes the waiters of every pool. */
  private isShutOut(lists: ReadonlyArray<AllocationList> | Error, request: Request): boolean {
    const list = lists instanceof Error ? undefined : lists[0]
    if (list === undefined || list.blocks.size < list.maxBlocks || list.losables.size > 0) return false
    const hasGap = list.find(request.size, list.alignmentFor(request.alignment ?? 1), traitsOf(request)) !== 0
    return !hasGap && !this.timeline.deviceIsLost && !(this.requests.check(request) instanceof Error)
  }

  /** The outcome, or what the request must wait for. Only a lack of the allocator's own is waited out, and no wrapper's refusal. */
  private attempt<A>(gate: Gate<A>, request: Request, origin: string | undefined): Outcome<A> | Array<object> {
    try {
      let claims: Array<object> = []
      const result = this.requests.transact({ origin, patient: true }, (transaction) => {
        const taken = gate.take(request)
        const { shortage } = transaction
        claims =
          shortage === undefined
            ? []
            : this.claimsOf(
                shortage.attempts.map(({ list }) => list),
                shortage.request
              )
        return taken
      })
      if (!(result instanceof Error)) return { allocation: result }
      if (!isOutOfRoom(result) || claims.length === 0) return result
      return this.timeline.deviceIsLost ? new DeviceLost({ call: "allocateOrWait" }) : claims
    } catch (defect) {
      return { defect }
    }
  }

  /** Of the lists that could serve it if everything else were freed. A driver's budget may grow; an estimate cannot. */
  private claimsOf(
    lists: ReadonlyArray<AllocationList>,
    request: Pick<Request, "size" | "neverAllocate" | "withinBudget">
  ): Array<object> {
    const { hasBudgets, profile } = this.heaps
    const { neverAllocate = false, size, withinBudget = false } = request
    const couldServe = (list: AllocationList): boolean => {
      const { blockSize = size, heap } = list
      if (size > blockSize || blockSize > Math.min(profile.limits.maxMemoryAllocationSize, heap.limit)) return false
      if (!neverAllocate && !(withinBudget && !hasBudgets && blockSize > heap.budget)) return true
      return [list, ...list.kin].some(({ blocks }) =>
        [...blocks].some((block) => !block.exclusive && block.size >= size)
      )
    }
    return [
      ...new Set(lists.filter(couldServe).map((list) => (list.pool !== undefined || neverAllocate ? list : list.heap)))
    ]
  }

  /** It keeps its place in the lines that it stays in. */
  private claim(waiter: Waiter, claims: ReadonlyArray<object>): void {
    for (const [claim, link] of waiter.places) {
      if (claims.includes(claim)) continue
      const line = this.lines.get(claim)!
      line.remove(link)
      waiter.places.delete(claim)
      if (line.size === 0) this.lines.delete(claim)
    }
    for (const claim of claims) {
      if (!this.lines.has(claim)) this.lines.set(claim, new Chain())
      if (!waiter.places.has(claim)) waiter.places.set(claim, this.lines.get(claim)!.push(waiter))
    }
  }

  /** It hears of frees only while someone waits. Those of another allocator show as changes in the books. */
  private listen(on: boolean): void {
    if (on) {
      this.observers.add(this)
      this.heaps.listeners.add(this.eased)
    } else if (this.heaps.listeners.delete(this.eased)) {
      this.observers.remove(this)
      this.onEmpty?.()
    }
  }
}
