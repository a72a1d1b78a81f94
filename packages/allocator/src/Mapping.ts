/**
 * Host access to memory. Each block is mapped once, however many views are open on it. An access waits for any copy
 * that Heapwright still has under way on the same bytes.
 *
 * @example
 * const view = yield* Mapping.map(allocation, { access: "write" })
 * yield* view.write(new Float32Array([1, 2, 3]))
 */
import type { DeviceError, InvalidHandle, InvalidRequest, MemoryMapFailed } from "@heapwright/core"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Allocation, LostError, UnmappableError } from "./Allocation.js"
import type * as View from "./View.js"

/** The service, which `Allocator.layer` provides. Each member is the function of its name below, for any allocation. */
export interface Mapping {
  readonly _id: "Mapping"
  map(
    allocation: Allocation,
    options: { readonly access: View.Access }
  ): Effect.Effect<View.View, MapError<Allocation>, Scope.Scope>
  write(allocation: Allocation, data: View.Data, offset?: number): Effect.Effect<void, MapError<Allocation>>
  read(
    allocation: Allocation,
    offset?: number,
    length?: number
  ): Effect.Effect<Uint8Array<ArrayBuffer>, MapError<Allocation>>
  flush(ranges: Ranges): Effect.Effect<void, MapError<Allocation>>
  invalidate(ranges: Ranges): Effect.Effect<void, MapError<Allocation>>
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

/** What to flush or invalidate. */
export type Ranges = Allocation | Range | ReadonlyArray<Allocation | Range>

/** Reads the service straight from the fiber, which saves a step of Effect's. */
const through = <A, E, R>(call: (service: Mapping) => Effect.Effect<A, E, R>): Effect.Effect<A, E, R | Mapping> =>
  Effect.withFiberRuntime<A, E, R | Mapping>((fiber) => call(Context.unsafeGet(fiber.currentContext, Mapping)))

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
  return through((service) => service.map(allocation, options))
}

/** Maps, writes, flushes and unmaps, in one step that needs no scope. */
export function write<A extends Allocation>(
  allocation: A,
  data: View.Data,
  offset?: number
): Effect.Effect<void, MapError<A>, Mapping>
export function write<A extends Allocation>(
  allocation: A,
  data: ArrayBufferView,
  offset?: number
): Effect.Effect<void, MapError<A>, Mapping>
export function write(...args: Parameters<Mapping["write"]>): Effect.Effect<void, Error, Mapping> {
  return through((service) => service.write(...args))
}

/** Maps, invalidates, copies out and unmaps, in one step that needs no scope. */
export function read<A extends Allocation>(
  allocation: A,
  offset?: number,
  length?: number
): Effect.Effect<Uint8Array<ArrayBuffer>, MapError<A>, Mapping>
export function read(...args: Parameters<Mapping["read"]>): Effect.Effect<unknown, Error, Mapping> {
  return through((service) => service.read(...args))
}

/** Makes the host's writes available to the device: whole atoms, in one device call, and none on coherent memory. */
export function flush<E extends Allocation | Range>(
  ranges: E | ReadonlyArray<E>
): Effect.Effect<void, CacheError<E>, Mapping>
export function flush(ranges: Ranges): Effect.Effect<void, Error, Mapping> {
  return through((service) => service.flush(ranges))
}

/** Makes the device's writes visible to the host. Unflushed writes to the same allocations are flushed first. */
export function invalidate<E extends Allocation | Range>(
  ranges: E | ReadonlyArray<E>
): Effect.Effect<void, CacheError<E>, Mapping>
export function invalidate(ranges: Ranges): Effect.Effect<void, Error, Mapping> {
  return through((service) => service.invalidate(ranges))
}
