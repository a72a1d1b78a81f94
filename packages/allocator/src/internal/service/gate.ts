/**
 * How the public functions reach the `Allocator` in context, which may be the real one, a wrapper of it or a stub.
 * Memory is taken and given back through its two methods, whichever it is.
 */
import type { InvalidHandle } from "@heapwright/core"
import { isObject } from "@heapwright/core/internal/fields"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Allocation } from "../../Allocation.js"
import { AllocationRecord } from "../allocation/AllocationRecord.js"
import { handleError, isOwnedBy } from "../allocation/handles.js"
import type { Lifetimes } from "../allocation/Lifetimes.js"
import type { Request } from "../allocation/request.js"
import type { AllocateFailure, Gate } from "../allocation/Requests.js"
import { dieOn, type Outcome, toExit } from "../effects/attempt.js"
import type { Leased } from "../effects/Leases.js"
import { onBehalfOf } from "../observe/origin.js"
import type { Parts } from "./wiring.js"

/** The two methods, as untyped as the engine takes them. */
export interface Service {
  unsafeAllocate(request: Request): Either.Either<object, AllocateFailure>
  unsafeFree(allocation: object): Either.Either<void, InvalidHandle>
}

/** What the real service keeps under `REAL`: its parts, and its own methods, by which a wrapper is known. */
export class Real {
  constructor(
    readonly parts: Parts,
    readonly methods: Service
  ) {}
}

/** A symbol, so that `{ ...real }` copies it and JSON does not show it. */
export const REAL = Symbol("heapwright/Real")

export const allocatorKey = "heapwright/Allocator"

const realOf = (service: Service): Real | undefined => {
  const real = isObject(service) && REAL in service ? service[REAL] : undefined
  return real instanceof Real ? real : undefined
}

export const findParts = (service: Service): Parts | undefined => realOf(service)?.parts

/** Throws for a stub. */
export const partsOf = (service: Service, operation: string): Parts => {
  const parts = findParts(service)
  if (parts !== undefined) return parts
  if (!isObject(service) || typeof service.unsafeAllocate !== "function") {
    throw new TypeError(
      `The unsafe form of ${operation} takes the service first. Get it with: yield* Allocator.Allocator`
    )
  }
  throw new Error(
    `${operation} needs a real Allocator, and the one in context is a stub, which serves only allocate, free and nextFrame. ` +
      `Provide Allocator.layer(), or wrap the service that it gives: { ...real, unsafeAllocate }.`
  )
}

const tag = Context.GenericTag<never, Service>(allocatorKey)

export const serviceIn = (context: Context.Context<never>): Service => Context.unsafeGet(context, tag)

export const findService = (context: Context.Context<never>): Service | undefined =>
  context.unsafeMap.has(allocatorKey) ? serviceIn(context) : undefined

/** Reads the service straight from the fiber: a step of Effect's costs more than most of what runs here. */
export const withService = <A, E, R>(use: (service: Service) => Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.withFiberRuntime<A, E, R>((fiber) => use(serviceIn(fiber.currentContext)))

export const withParts = <A, E, R>(
  operation: string,
  use: (parts: Parts) => Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> => withService((service) => use(partsOf(service, operation)))

export const attemptWith = <T>(operation: string, run: (parts: Parts) => T): Outcome<T> =>
  withParts(operation, (parts) => toExit(run(parts)))

const isFailure = (result: object): result is AllocateFailure => result instanceof Error

const gateThrough = (service: Service): Gate<object> => ({
  isOpen: false,
  take: (request, origin) => {
    const result = onBehalfOf(origin, () => service.unsafeAllocate(request))
    if (Either.isRight(result) || result.left instanceof Error) return Either.merge(result)
    throw new TypeError("unsafeAllocate must refuse with one of Heapwright's errors, such as OutOfDeviceMemory.")
  },
  giveBack: (allocation) => void service.unsafeFree(allocation)
})

const openGate = (service: Service): Gate | undefined => {
  const real = realOf(service)
  const isBare =
    real?.methods.unsafeAllocate === service.unsafeAllocate && real.methods.unsafeFree === service.unsafeFree
  return isBare ? real.parts.requests : undefined
}

export const gateOf = (service: Service): Gate<object> => openGate(service) ?? gateThrough(service)

/** For what must bind or export the memory, and so can only use this allocator's own. */
export const recordGateOf = (service: Service, { lists }: Parts): Gate => {
  const open = openGate(service)
  if (open !== undefined) return open
  const gate = gateThrough(service)
  return {
    ...gate,
    take: (request, origin) => {
      const result = gate.take(request, origin)
      if (isOwnedBy(lists.owner, result) || isFailure(result)) return result
      gate.giveBack(result)
      return handleError("allocation", result, "foreign")
    }
  }
}

/** The lifetimes behind a service whose `unsafeFree` is the real one, so that a free need not go through it. */
const bareLifetimes = (service: Service): Lifetimes | undefined => {
  const real = realOf(service)
  return real?.methods.unsafeFree === service.unsafeFree ? real.parts.lifetimes : undefined
}

export const freesAtOnce = (service: Service): boolean => bareLifetimes(service) !== undefined

class BareLease implements Leased {
  constructor(
    private readonly lifetimes: Lifetimes,
    private readonly record: AllocationRecord
  ) {}

  get spent(): boolean {
    return this.record.spent
  }

  end(): Error | undefined {
    return this.lifetimes.free(this.record)
  }
}

/** By allocation, the leases whose service has yet to hear of its free. A stub may give one object many times. */
const unreturned = new WeakMap<object, Set<ServiceLease>>()

/** Its service hears of the free once, so that a wrapper can keep a count. */
class ServiceLease implements Leased {
  constructor(
    readonly service: Service,
    private readonly allocation: object
  ) {
    unreturned.set(allocation, (unreturned.get(allocation) ?? new Set<ServiceLease>()).add(this))
  }

  get spent(): boolean {
    const { allocation } = this
    return !unreturned.get(allocation)!.has(this) || (allocation instanceof AllocationRecord && allocation.ended)
  }

  end(): Error | undefined {
    if (!unreturned.get(this.allocation)!.delete(this)) return undefined
    const result = this.service.unsafeFree(this.allocation)
    return Either.isLeft(result) ? result.left : undefined
  }

  /** It ended some other way, as with its pool. */
  swept(): void {
    this.end()
  }
}

export const leaseOf = (service: Service, allocation: object): Leased => {
  const lifetimes = bareLifetimes(service)
  return lifetimes !== undefined && isOwnedBy(lifetimes.owner, allocation)
    ? new BareLease(lifetimes, allocation)
    : new ServiceLease(service, allocation)
}

/** Frees through the service, unless it has heard of this free already. */
export const freeThrough = (service: Service, allocation: object): Either.Either<void, InvalidHandle> => {
  if (bareLifetimes(service) !== undefined) return service.unsafeFree(allocation)
  const leases = unreturned.get(allocation)
  if (leases?.size === 0) return Either.void
  const result = service.unsafeFree(allocation)
  if (Either.isLeft(result)) return result
  const own = [...(leases ?? [])].find((lease) => lease.service.unsafeFree === service.unsafeFree)
  if (own !== undefined) leases?.delete(own)
  else if (leases === undefined && allocation instanceof AllocationRecord) unreturned.set(allocation, new Set())
  return result
}

/** As `freeThrough`, but a failure to flush an open view is a defect, where it can be seen. */
export const freeEarly = (
  service: Service,
  allocation: Allocation | AllocationRecord
): Effect.Effect<void, InvalidHandle> => {
  const lifetimes = bareLifetimes(service)
  return lifetimes !== undefined && isOwnedBy(lifetimes.owner, allocation)
    ? dieOn(lifetimes.free(allocation))
    : freeThrough(service, allocation)
}
