/**
 * From a request to an allocation: it chooses a memory type, finds or makes room, and holds the result in a `Scope`.
 *
 * @example
 * const Gpu = Allocator.layer().pipe(Layer.provideMerge(DeviceSim.layer(Profiles.maliG720)))
 * const program = Effect.scoped(Allocator.allocate({ size: 4096, usage: "cpu-to-gpu" }))
 * await Effect.runPromise(Effect.provide(program, Gpu))
 */
import type {
  AllocationLost,
  DeviceError,
  DeviceLost,
  FeatureNotPresent,
  InvalidHandle,
  InvalidRequest,
  MemoryMapFailed,
  MemoryRequest,
  OutOfDeviceMemory,
  TooManyObjects
} from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Config from "effect/Config"
import type { ConfigError } from "effect/ConfigError"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type * as Allocation from "./Allocation.js"
import { Block } from "./Block.js"
import { Device } from "./Device.js"
import { Heap } from "./Heap.js"
import type { Request as EngineRequest } from "./internal/allocation/request.js"
import { takeEach } from "./internal/allocation/Requests.js"
import { attempt } from "./internal/effects/attempt.js"
import { scoped } from "./internal/effects/Leases.js"
import { callSite } from "./internal/observe/origin.js"
import {
  allocatorKey,
  attemptWith,
  findParts,
  freeEarly,
  gateOf,
  leaseOf,
  partsOf,
  serviceIn,
  withParts,
  withService
} from "./internal/service/gate.js"
import { booksOf, heapService } from "./internal/service/heapService.js"
import { openAllocator, openAlone } from "./internal/service/lifecycle.js"
import { checkConfigs } from "./internal/service/options.js"
import { allocatorService, blockService, mappingService } from "./internal/service/services.js"
import { awaitEnd, awaitRoom } from "./internal/service/waiting.js"
import type { Parts } from "./internal/service/wiring.js"
import { Mapping } from "./Mapping.js"
import type { Pool } from "./Pool.js"
import type { Explained, Unless } from "./shapes/mistakes.js"
import type { Options } from "./shapes/options.js"

/** The combinations of `pool` with other options that make sense. */
export type PoolRules =
  | { readonly pool?: undefined; readonly fromTop?: false | undefined }
  | {
      readonly pool: Pool | undefined
      /** In a linear pool: take it from the upper stack. */
      readonly fromTop?: boolean | undefined
      readonly dedicated?: false | "preferred" | undefined
    }

/** A request to allocate. With a `pool`, it takes no memory outside that pool. */
export type Request = MemoryRequest.MemoryRequest & PoolRules

/** `R`, with no fields but those of `Known`, so that a misspelt option does not compile. */
export type Exact<R, Known> = R & { readonly [K in Exclude<keyof R, keyof Known>]: never }

/** How a request of type `R` can fail. */
export type AllocateError<R> =
  | InvalidRequest
  | InvalidHandle
  | FeatureNotPresent
  | ([R] extends [{ readonly neverAllocate: true }] ? OutOfDeviceMemory : DeviceError | TooManyObjects)
  | (true extends Allocation.Field<R, "mapped"> ? DeviceError | MemoryMapFailed : never)

/**
 * The service. Its methods are the synchronous path for hot loops: no `Scope` frees what they allocate. Every other way
 * to take or free memory goes through them, so `{ ...real, unsafeAllocate, unsafeFree }` sees it all.
 */
export interface Allocator {
  readonly _id: "Allocator"
  /** As `Allocator.allocate`, with every check, but yours to free. */
  readonly unsafeAllocate: {
    <const R extends Request, Erased = never>(
      request: Exact<R, Request>
    ): Either.Either<
      Unless<Erased, Allocation.Allocation, Allocation.Of<R>>,
      Unless<Erased, AllocateError<Request>, AllocateError<R>>
    >
    (request: Request): Either.Either<Allocation.Allocation, AllocateError<Request>>
    <R, _>(request: Explained<R, Request>): Either.Either<Allocation.Allocation, AllocateError<Request>>
    <const R, _>(request: Explained<R, Request>): Either.Either<Allocation.Allocation, AllocateError<Request>>
  }
  /** As `Allocator.free`, except that a failure to flush a view that is still open goes unreported. */
  readonly unsafeFree: (allocation: Allocation.Allocation) => Either.Either<void, InvalidHandle>
  /** As `Allocator.nextFrame`. */
  readonly unsafeNextFrame: () => number
}

/** The tag of the service. */
export const Allocator: Context.Tag<Allocator, Allocator> = Context.GenericTag<Allocator>(allocatorKey)

/** What `layer` provides. */
export type Services = Allocator | Heap | Block | Mapping

export type { Leak, DebugOptions } from "./shapes/debugging.js"

export type { Options } from "./shapes/options.js"

const ownServices = (parts: Parts): Context.Context<Allocator | Block | Mapping> => {
  const allocator = allocatorService(parts)
  return Context.make(Allocator, allocator).pipe(
    Context.add(Block, blockService(parts, allocator)),
    Context.add(Mapping, mappingService(parts))
  )
}

/** @internal */
export const servicesOf = (parts: Parts): Context.Context<Services> =>
  Context.add(ownServices(parts), Heap, heapService(parts.heaps))

/** An allocator on the `Device`. Closing it waits for the device, releases all memory and names what was still live. */
export function layer(): Layer.Layer<Services, never, Device>
export function layer(options: Options | undefined): Layer.Layer<Services, InvalidRequest, Device>
export function layer(options: Options = {}): Layer.Layer<Services, InvalidRequest, Device> {
  return Layer.scopedContext(Effect.map(openAlone(options), servicesOf))
}

/**
 * As `layer`, on the `Heap` in context, which has the limits. Allocators on one `Heap` share those and its pressure,
 * and each gives back its empty blocks before another fails.
 */
export function layerOnHeap(): Layer.Layer<Allocator | Block | Mapping, never, Heap | Device>
export function layerOnHeap(
  options: Omit<Options, "heapLimits"> | undefined
): Layer.Layer<Allocator | Block | Mapping, InvalidRequest, Heap | Device>
export function layerOnHeap(
  options: Options = {}
): Layer.Layer<Allocator | Block | Mapping, InvalidRequest, Heap | Device> {
  return Layer.scopedContext(
    Effect.gen(function* () {
      const [heaps, { profile }] = [booksOf(yield* Heap), yield* Device]
      const layout = ({ memoryHeaps, memoryTypes }: typeof profile): string =>
        JSON.stringify([memoryHeaps, memoryTypes])
      if (layout(profile) !== layout(heaps.profile)) {
        return yield* Effect.dieMessage(
          "Allocator.layerOnHeap needs the Device that its Heap was built on, and has another."
        )
      }
      if (options?.heapLimits !== undefined)
        return yield* Field.invalid("heapLimits", options.heapLimits, "give it to Heap.layer")
      return ownServices(yield* openAllocator(heaps, options))
    })
  )
}

/**
 * As `layer`, with options from Effect's `Config`.
 *
 * @example
 * Allocator.layerConfig({ heapLimits: Heap.limitsConfig })
 */
export const layerConfig = (
  options: Config.Config.Wrap<Options>
): Layer.Layer<Services, ConfigError | InvalidRequest, Device> =>
  Layer.unwrapEffect(
    Effect.flatMap(
      attempt(() => checkConfigs("options", options)),
      () => Effect.map(Config.unwrap(options), layer)
    )
  )

/** Allocates memory until the scope closes. */
export function allocate<const R extends Request>(
  request: Exact<R, Request>
): Effect.Effect<Allocation.Of<R>, AllocateError<R>, Allocator | Scope.Scope>
export function allocate(
  request: Request
): Effect.Effect<Allocation.Allocation, AllocateError<Request>, Allocator | Scope.Scope>
export function allocate<R, _>(
  request: Explained<R, Request>
): Effect.Effect<Allocation.Allocation, AllocateError<Request>, Allocator | Scope.Scope>
export function allocate<const R, _>(
  request: Explained<R, Request>
): Effect.Effect<Allocation.Allocation, AllocateError<Request>, Allocator | Scope.Scope>
export function allocate(request: EngineRequest): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped((kept, context) => {
    const service = serviceIn(context)
    const result = gateOf(service).take(request, origin)
    if (!(result instanceof Error)) kept.push(leaseOf(service, result))
    return result
  })
}

/** Allocates for every request or for none. A batch that fails evicts nothing and leaves no new block behind. */
export function allocateAll<const R extends ReadonlyArray<Request>>(
  requests: R & { readonly [I in keyof R]: Exact<R[I], Request> }
): Effect.Effect<{ -readonly [I in keyof R]: Allocation.Of<R[I]> }, AllocateError<R[number]>, Allocator | Scope.Scope>
export function allocateAll(
  requests: ReadonlyArray<Request>
): Effect.Effect<Array<Allocation.Allocation>, AllocateError<Request>, Allocator | Scope.Scope>
export function allocateAll<R extends ReadonlyArray<unknown>, _>(requests: {
  readonly [I in keyof R]: Explained<R[I], Request>
}): Effect.Effect<Array<Allocation.Allocation>, AllocateError<Request>, Allocator | Scope.Scope>
export function allocateAll<const R extends ReadonlyArray<unknown>, _>(requests: {
  readonly [I in keyof R]: Explained<R[I], Request>
}): Effect.Effect<Array<Allocation.Allocation>, AllocateError<Request>, Allocator | Scope.Scope>
export function allocateAll(
  requests: ReadonlyArray<EngineRequest>
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped((kept, context) => {
    const service = serviceIn(context)
    const gate = gateOf(service)
    const result =
      Field.checkValue("requests", requests, Field.required(Field.array)) ??
      findParts(service)?.requests.takeAll(gate, requests, origin) ??
      takeEach(gate, requests, true)
    if (!(result instanceof Error)) for (const allocation of result) kept.push(leaseOf(service, allocation))
    return result
  })
}

/**
 * As `allocate`, but waits for room instead of failing. Waiters for the same memory are served in order. A request
 * that could never fit fails at once, as does one that a wrapper refuses, and all fail when the device is seen to be
 * lost. Bound the wait with `Effect.timeout`.
 */
export function allocateOrWait<const R extends Request>(
  request: Exact<R, Request>
): Effect.Effect<Allocation.Of<R>, AllocateError<R> | DeviceLost, Allocator | Scope.Scope>
export function allocateOrWait(
  request: Request
): Effect.Effect<Allocation.Allocation, AllocateError<Request> | DeviceLost, Allocator | Scope.Scope>
export function allocateOrWait<R, _>(
  request: Explained<R, Request>
): Effect.Effect<Allocation.Allocation, AllocateError<Request> | DeviceLost, Allocator | Scope.Scope>
export function allocateOrWait<const R, _>(
  request: Explained<R, Request>
): Effect.Effect<Allocation.Allocation, AllocateError<Request> | DeviceLost, Allocator | Scope.Scope>
export function allocateOrWait(request: EngineRequest): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return withService((service) =>
    awaitRoom(service, partsOf(service, "Allocator.allocateOrWait").waiters, request, origin)
  )
}

/** Frees an allocation before its scope closes, with its views and resources. A second free is harmless. */
export const free = (allocation: Allocation.Allocation): Effect.Effect<void, InvalidHandle, Allocator> =>
  withService((service) => freeEarly(service, allocation))

/**
 * Starts the next frame and gives its number. Frames age allocations that can be lost, run the releases that were
 * waiting for them, and give back blocks that have long been empty.
 */
export const nextFrame: Effect.Effect<number, never, Allocator> = Effect.map(Allocator, (service) =>
  service.unsafeNextFrame()
)

/** Says that this frame uses the allocation, so that it is not evicted. Mapping it or transferring to it does too. */
export function touch<A extends Allocation.Allocation>(
  allocation: A
): Effect.Effect<void, InvalidHandle | Allocation.LostError<A>, Allocator>
export function touch(allocation: Allocation.Allocation): Effect.Effect<void, Error, Allocator> {
  return Effect.asVoid(attemptWith("Allocator.touch", ({ lifetimes }) => lifetimes.resolveLive(allocation)))
}

/** Waits until the allocation is evicted, and succeeds with the account of that. It fails if a free comes first. */
export const awaitLost = <A extends Allocation.Allocation>(
  allocation: A & (true extends A["canBecomeLost"] ? unknown : never)
): Effect.Effect<AllocationLost, InvalidHandle, Allocator> =>
  withParts("Allocator.awaitLost", ({ lifetimes }) => awaitEnd(lifetimes, allocation))
