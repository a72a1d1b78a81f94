/** Where requests come in. Each is checked, routed and placed, inside a transaction that a caller may hold open. */
import { type FeatureNotPresent, type InvalidHandle, InvalidRequest, type MemoryMapFailed } from "@heapwright/core"
import { checkAllocation, copyRequest } from "@heapwright/core/internal/request"
import { isShortage } from "../block/Supply.js"
import type { Heaps, Reclaimer } from "../heap/Heaps.js"
import { AllocationRecord } from "./AllocationRecord.js"
import type { Lifetimes } from "./Lifetimes.js"
import type { Observers } from "./Observers.js"
import type { Placement, Placer } from "./Placer.js"
import type { Request } from "./request.js"
import type { Routes, Step } from "./Routes.js"
import type { Shortcuts } from "./Shortcuts.js"
import { type Attempt, isOutOfRoom, lacksOf, type ShortageError, shortageError } from "./shortage.js"
import type { Terms, Transaction } from "./Transaction.js"

export type AllocateFailure = InvalidRequest | InvalidHandle | FeatureNotPresent | ShortageError | MemoryMapFailed

/** Whatever stands between a caller and `Requests`, which may be a user's wrapper of the service. */
export interface Gate<A = AllocationRecord> {
  /** Nothing does, so the caller need not ask through it. */
  readonly isOpen: boolean
  take(request: Request, origin?: string): A | AllocateFailure
  giveBack(allocation: A): void
}

/** If any request fails, or throws, those before it are given back. */
export const takeEach = <A>(
  gate: Gate<A>,
  requests: ReadonlyArray<Request>,
  keeps: boolean
): Array<A> | AllocateFailure => {
  const taken: Array<A> = []
  try {
    for (const request of requests) {
      const result = gate.take(request)
      if (result instanceof Error) return result
      taken.push(result)
    }
    return keeps ? taken.splice(0) : []
  } finally {
    for (const allocation of taken.reverse()) gate.giveBack(allocation)
  }
}

export class Requests implements Gate {
  readonly isOpen = true
  private open: Transaction | undefined = undefined

  constructor(
    private readonly heaps: Heaps,
    readonly routes: Routes,
    private readonly shortcuts: Shortcuts,
    private readonly placer: Placer,
    private readonly lifetimes: Lifetimes,
    private readonly observers: Observers,
    /** Guard bytes on each side of an allocation in mappable memory. */
    private readonly margin: number,
    private readonly begin: (terms: Terms) => Transaction
  ) {}

  /** The fast path alone. It makes no device call, and reports no error. */
  quickly(request: Request): AllocationRecord | undefined {
    return this.open === undefined ? this.shortcuts.allocate(request) : undefined
  }

  take(request: Request, origin?: string): AllocationRecord | AllocateFailure {
    return this.quickly(request) ?? this.slowly(request, origin)
  }

  giveBack(record: AllocationRecord): void {
    this.lifetimes.free(record)
  }

  /** The long way alone. Inside `transact`, the allocation is part of that transaction. */
  slowly(request: Request, origin?: string): AllocationRecord | AllocateFailure {
    const { open } = this
    if (open !== undefined) return this.add(open, request)
    return this.transact({ origin }, (transaction) => this.add(transaction, request))
  }

  /** Takes memory for every request through a gate, or for none. Unless it `keeps` them, it only tries. */
  takeAll<A>(
    gate: Gate<A>,
    requests: ReadonlyArray<Request>,
    origin: string | undefined,
    keeps = true
  ): Array<A> | AllocateFailure {
    for (const [index, request] of requests.entries()) {
      // A wrapper may yet change where a request goes.
      const problem = gate.isOpen ? this.check(request) : checkAllocation(request)
      if (!(problem instanceof Error)) continue
      if (!(problem instanceof InvalidRequest) || requests.length === 1) return problem
      const { field, reason, value } = problem
      return new InvalidRequest({ field: `requests.${index}.${field}`, value, reason })
    }
    return this.transact({ origin, isBatch: requests.length > 1 || !keeps, isTrial: !keeps }, () =>
      takeEach(gate, requests, keeps)
    )
  }

  /** Why a request cannot be served, whatever room there is. */
  check(request: Request): ReadonlyArray<Step> | InvalidRequest | InvalidHandle | FeatureNotPresent {
    return this.lifetimes.closedError() ?? checkAllocation(request) ?? this.routes.of(request)
  }

  /** The error of a request that is larger than any memory object. */
  refuse(request: Request, origin: string | undefined): AllocateFailure {
    const lists = this.routes.listsOf(request)
    if (lists instanceof Error) return lists
    return shortageError(
      this.heaps,
      { request, attempts: lists.map((list) => ({ list, refusal: "too-large" })) },
      origin
    )
  }

  /**
   * Runs `body`, whose requests are all or nothing: if it frees all that it was given, none of it ever happened. If it
   * fails for lack of room that a reclaimer could make, it runs again.
   */
  transact<A>(terms: Terms, body: (transaction: Transaction) => A): A {
    const outer = this.open
    if (outer === undefined) return this.heaps.asOneChange(() => this.tryUntilSettled(terms, body))
    const outerTerms = outer.terms
    outer.terms = { ...terms, isBatch: true }
    try {
      return body(outer)
    } finally {
      outer.terms = outerTerms
    }
  }

  private tryUntilSettled<A>(terms: Terms, body: (transaction: Transaction) => A): A {
    const { heaps, observers } = this
    for (let asked: Set<Reclaimer> | undefined; ;) {
      const transaction = (this.open = this.begin(terms))
      let result: A
      try {
        result = body(transaction)
      } catch (defect) {
        transaction.rollBack()
        throw defect
      } finally {
        this.open = undefined
      }
      const { placed, refused, served, shortage } = transaction
      if (transaction.isWanted) {
        transaction.commit()
        if (observers.seeAllocations) {
          for (const observer of observers.all)
            for (const record of transaction.usurpers) observer.made?.(record, terms.origin)
          for (const observer of observers.all) observer.attempted?.(served, placed, false)
        }
        transaction.close()
        return result
      }
      transaction.rollBack()
      const isShort = shortage !== undefined && isOutOfRoom(result)
      const reclaim =
        isShort && terms.isTrial !== true
          ? heaps.nextReclaim(lacksOf(heaps, shortage), (asked ??= new Set()))
          : undefined
      const retried = isShort && (reclaim !== undefined || terms.patient === true)
      const tried = refused === undefined ? served : [...served, refused]
      for (const observer of observers.all) {
        if (tried.length > 0) observer.attempted?.(tried, undefined, retried)
        if (isShort && !retried) observer.failed?.()
      }
      if (reclaim === undefined) return result
      reclaim()
    }
  }

  private add(transaction: Transaction, request: Request): AllocationRecord | AllocateFailure {
    transaction.refused = transaction.shortage = undefined
    const steps = this.check(request)
    if (steps instanceof Error) return steps
    const attempts: Array<Attempt> = []
    // No request fails on the memory of a refusal alone, so a second round asks the driver for what the first passed over.
    const turns = (transaction.terms.yielding === true ? 1 : 2) * steps.length
    for (let turn = 0; turn < turns; turn++) {
      const index = turn % steps.length
      if (turn > index && attempts[index]!.refusal !== "remembered") continue
      const step = steps[index]!
      const list = this.routes.listOf(step, request)
      const result = this.place(transaction, list, request, turn > index)
      if (result instanceof AllocationRecord) {
        transaction.enter(result, request)
        if (transaction.isEvicting) transaction.usurpers.push(result)
        else for (const observer of this.observers.all) observer.made?.(result, transaction.terms.origin)
        if (step.better !== 0 && request.movable === true) {
          result.attach().wish = { ...copyRequest(request), memoryTypeBits: step.better }
        }
        if (index === 0 && !this.observers.seeAllocations) this.shortcuts.remember(request, list)
        return result
      }
      transaction.refused = request
      if (typeof result !== "string") return result
      attempts[index] = { list, refusal: result }
      if (!isShortage(result)) break
    }
    transaction.shortage = { request, attempts }
    return shortageError(this.heaps, transaction.shortage, transaction.terms.origin)
  }

  private place(transaction: Transaction, list: Attempt["list"], request: Request, insists: boolean): Placement {
    const margin = list.mappable ? this.margin : 0
    const result = this.placer.place(transaction, list, request, margin, insists)
    // Margins must refuse nothing that fits without them.
    const mightFit = margin > 0 && typeof result === "string" && isShortage(result)
    return mightFit ? this.placer.place(transaction, list, request, 0, insists) : result
  }
}
