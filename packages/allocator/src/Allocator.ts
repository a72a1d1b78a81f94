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
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type * as Allocation from "./Allocation.js"
import type { Block } from "./Block.js"
import type { Device } from "./Device.js"
import type { Heap } from "./Heap.js"
import { attempt, attemptWith, withEngine } from "./internal/attempt.js"
import type { Engine, EngineRequest } from "./internal/engine/Engine.js"
import { resolveLive, resolveOwned } from "./internal/engine/lifetime.js"
import { transact } from "./internal/engine/Transaction.js"
import { endEarly, scoped } from "./internal/Leases.js"
import { callSite } from "./internal/observe/origin.js"
import { AllocatorTag, checkConfigs, makeEngine, servicesOf } from "./internal/services.js"
import { awaitEnd, awaitRoom } from "./internal/waiting.js"
import type { Mapping } from "./Mapping.js"
import type { Pool } from "./Pool.js"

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

/** The service. Its methods are the synchronous path for hot loops: no `Scope` frees what they allocate. */
export interface Allocator {
  readonly _id: "Allocator"
  /** @internal */
  readonly engine: Engine
  /** As `Allocator.allocate`, with every check, but yours to free. */
  readonly unsafeAllocate: {
    <const R extends Request>(request: Exact<R, Request>): Either.Either<Allocation.Of<R>, AllocateError<R>>
    (request: Request): Either.Either<Allocation.Allocation, AllocateError<Request>>
  }
  /** As `Allocator.free`, except that a failure to flush a view that is still open goes unreported. */
  readonly unsafeFree: (allocation: Allocation.Allocation) => Either.Either<void, InvalidHandle>
  /** As `Allocator.nextFrame`. */
  readonly unsafeNextFrame: () => number
}

/** The tag of the service. */
export const Allocator: Context.Tag<Allocator, Allocator> = AllocatorTag

/** What `layer` provides. */
export type Services = Allocator | Heap | Block | Mapping

/** An allocation that was still live when its allocator closed. */
export interface Leak {
  readonly name: string | undefined
  readonly size: number
  readonly memoryTypeIndex: number
  /** Where it was made, in debug mode. */
  readonly origin: string | undefined
}

/** The parts of debug mode. All are on unless set otherwise. */
export interface DebugOptions {
  /** Guard bytes on each side of an allocation in mappable memory. Default 16. */
  readonly margin?: number | undefined
  /** Fill mappable memory with 0xCD when it is allocated and with 0xDD when it is freed. */
  readonly fill?: boolean | undefined
  /** Remember where each allocation was made. */
  readonly origins?: boolean | undefined
}

/** The options of an allocator. */
export interface Options {
  /** For how many frames after its last use the device may still read an allocation, so it is not evicted. Default 2. */
  readonly framesInUse?: number | undefined
  /** The most bytes to reserve, by heap index. */
  readonly heapLimits?: { readonly [heapIndex: number]: number | undefined } | undefined
  /** The most staging memory that transfers use together. Default 32 MiB, at least 128 KiB. */
  readonly stagingBytes?: number | undefined
  readonly debug?: boolean | DebugOptions | undefined
  /** Records the run: it is called with each line of a trace, without the newline. It must not call the allocator. */
  readonly trace?: ((line: string) => void) | undefined
  /** Told what was still live at the close. The default logs a warning. */
  readonly onLeak?: ((leaks: ReadonlyArray<Leak>) => Effect.Effect<void>) | undefined
}

/** An allocator on the `Device`. Closing it waits for the device, releases all memory and names what was still live. */
export function layer(): Layer.Layer<Services, never, Device>
export function layer(options: Options | undefined): Layer.Layer<Services, InvalidRequest, Device>
export function layer(options: Options = {}): Layer.Layer<Services, InvalidRequest, Device> {
  return Layer.scopedContext(Effect.map(makeEngine(options), servicesOf))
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
export function allocate(request: EngineRequest): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped(Allocator, (engine) => engine.allocate(request, origin))
}

/** Allocates for every request or for none. A batch that fails evicts nothing and leaves no new block behind. */
export function allocateAll<const R extends ReadonlyArray<Request>>(
  requests: R & { readonly [I in keyof R]: Exact<R[I], Request> }
): Effect.Effect<{ -readonly [I in keyof R]: Allocation.Of<R[I]> }, AllocateError<R[number]>, Allocator | Scope.Scope>
export function allocateAll(
  requests: ReadonlyArray<Request>
): Effect.Effect<Array<Allocation.Allocation>, AllocateError<Request>, Allocator | Scope.Scope>
export function allocateAll(
  requests: ReadonlyArray<EngineRequest>
): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  const origin = callSite()
  return scoped(
    Allocator,
    (engine) =>
      Field.checkValue("requests", requests, Field.required(Field.array)) ?? transact(engine, requests, { origin })
  )
}

/**
 * As `allocate`, but waits for room instead of failing. Waiters for the same memory are served in order. A request
 * that could never fit fails at once, and all fail when the device is seen to be lost. Bound the wait with `Effect.timeout`.
 */
export function allocateOrWait<const R extends Request>(
  request: Exact<R, Request>
): Effect.Effect<Allocation.Of<R>, AllocateError<R> | DeviceLost, Allocator | Scope.Scope>
export function allocateOrWait(
  request: Request
): Effect.Effect<Allocation.Allocation, AllocateError<Request> | DeviceLost, Allocator | Scope.Scope>
export function allocateOrWait(request: EngineRequest): Effect.Effect<unknown, Error, Allocator | Scope.Scope> {
  return awaitRoom(request, callSite())
}

/** Frees an allocation before its scope closes, with its views and resources. A second free is harmless. */
export const free = (allocation: Allocation.Allocation): Effect.Effect<void, InvalidHandle, Allocator> =>
  withEngine(Allocator, (engine) => endEarly(resolveOwned(engine, allocation)))

/**
 * Starts the next frame and gives its number. Frames age allocations that can be lost, run the releases that were
 * waiting for them, and give back blocks that have long been empty.
 */
export const nextFrame: Effect.Effect<number, never, Allocator> = attemptWith(AllocatorTag, (engine) =>
  engine.nextFrame()
)

/** Says that this frame uses the allocation, so that it is not evicted. Mapping it or transferring to it does too. */
export function touch<A extends Allocation.Allocation>(
  allocation: A
): Effect.Effect<void, InvalidHandle | Allocation.LostError<A>, Allocator>
export function touch(allocation: Allocation.Allocation): Effect.Effect<void, Error, Allocator> {
  return Effect.asVoid(attemptWith(Allocator, (engine) => resolveLive(engine, allocation)))
}

/** Waits until the allocation is evicted, and succeeds with the account of that. It fails if a free comes first. */
export const awaitLost = <A extends Allocation.Allocation>(
  allocation: A & (true extends A["canBecomeLost"] ? unknown : never)
): Effect.Effect<AllocationLost, InvalidHandle, Allocator> =>
  withEngine(Allocator, (engine) => awaitEnd(engine, allocation))
