/**
 * Host access to memory. Each block is mapped once, however many views are open on it.
 *
 * @example
 * const view = yield* Mapping.map(allocation, { access: "write" })
 * yield* view.write(new Float32Array([1, 2, 3]))
 */
import type { DeviceError, InvalidHandle, InvalidRequest, MemoryMapFailed } from "@heapwright/core"
import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Allocation, LostError, UnmappableError } from "./Allocation.js"
import { attemptWith } from "./internal/attempt.js"
import type { Engine } from "./internal/engine/Engine.js"
import { controlRanges, openView, type Ranges, readOnce, writeOnce } from "./internal/hostAccess.js"
import { scoped } from "./internal/Leases.js"
import type * as View from "./View.js"

/** The service, which `Allocator.layer` provides. */
export interface Mapping {
  readonly _id: "Mapping"
  /** @internal */
  readonly engine: Engine
}

/** The tag of the service. */
export const Mapping: Context.Tag<Mapping, Mapping> = Context.GenericTag<Mapping>("heapwright/Mapping")

/** How reaching an allocation of type `A` from the host can fail. */
export type MapError<A extends Allocation> =
  InvalidRequest | InvalidHandle | MemoryMapFailed | DeviceError | UnmappableError<A> | LostError<A>

/** Part of an allocation. By default it starts at 0 and runs to the end. */
export interface Range<A extends Allocation = Allocation> {
  readonly allocation: A
  readonly offset?: number | undefined
  readonly size?: number | undefined
}

/** How flushing or invalidating an allocation or a range of type `E` can fail. */
export type CacheError<E extends Allocation | Range> = MapError<E extends Range<infer A> ? A : Extract<E, Allocation>>

/** Whether the allocation ended up mappable. If so, mapping it cannot fail with `NotHostVisible`. */
export const isMappable = <A extends Allocation>(allocation: A): allocation is A & { readonly mappable: true } =>
  allocation?.mappable === true

/**
 * A view until the scope closes. If the flush at that close fails twice, the close dies with the error, since a
 * finalizer cannot fail. To have it as a typed error, call `flush` before the close, or use `write`.
 */
export function map<A extends Allocation, Access extends View.Access>(
  allocation: A,
  options: { readonly access: Access }
): Effect.Effect<View.Of<Access>, MapError<A>, Mapping | Scope.Scope>
export function map(
  allocation: Allocation,
  options: { readonly access: View.Access }
): Effect.Effect<unknown, Error, Mapping | Scope.Scope> {
  return scoped(Mapping, (engine) => openView(engine, allocation, options))
}

/** Maps, writes, flushes and unmaps, in one step that needs no scope. */
export function write<A extends Allocation>(
  allocation: A,
  data: ArrayBufferView,
  offset?: number
): Effect.Effect<void, MapError<A>, Mapping>
export function write(allocation: Allocation, data: ArrayBufferView, offset = 0): Effect.Effect<void, Error, Mapping> {
  return attemptWith(Mapping, (engine) => writeOnce(engine, allocation, data, offset))
}

/** Maps, invalidates, copies out and unmaps, in one step that needs no scope. */
export function read<A extends Allocation>(
  allocation: A,
  offset?: number,
  length?: number
): Effect.Effect<Uint8Array<ArrayBuffer>, MapError<A>, Mapping>
export function read(allocation: Allocation, offset = 0, length?: number): Effect.Effect<unknown, Error, Mapping> {
  return attemptWith(Mapping, (engine) => readOnce(engine, allocation, offset, length))
}

/** Makes the host's writes available to the device: whole atoms, in one device call, and none on coherent memory. */
export function flush<E extends Allocation | Range>(
  ranges: E | ReadonlyArray<E>
): Effect.Effect<void, CacheError<E>, Mapping>
export function flush(ranges: Ranges): Effect.Effect<void, Error, Mapping> {
  return attemptWith(Mapping, (engine) => controlRanges(engine, "flush", ranges))
}

/** Makes the device's writes visible to the host. Unflushed writes to the same allocations are flushed first. */
export function invalidate<E extends Allocation | Range>(
  ranges: E | ReadonlyArray<E>
): Effect.Effect<void, CacheError<E>, Mapping>
export function invalidate(ranges: Ranges): Effect.Effect<void, Error, Mapping> {
  return attemptWith(Mapping, (engine) => controlRanges(engine, "invalidate", ranges))
}
