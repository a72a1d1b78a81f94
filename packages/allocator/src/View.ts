/** Host access to the bytes of one allocation. Offsets count from the allocation's start. */
import type { DeviceError, InvalidRequest, ViewClosed } from "@heapwright/core"
import type * as Effect from "effect/Effect"

/**
 * What a view is for. On non-coherent memory the first three flush and invalidate for you: a read invalidates first,
 * and writes are flushed when the view closes. With `"manual"` you call `Mapping.flush` and `Mapping.invalidate`.
 */
export type Access = "read" | "write" | "read-write" | "manual"

/** Bytes, in any typed array, a `DataView` or an `ArrayBuffer`. */
export type Data = ArrayBufferView | ArrayBufferLike

/** How using a view can fail. The device's part is a flush or an invalidate. */
export type ViewError = InvalidRequest | ViewClosed | DeviceError

/** What every view has. */
export interface Base {
  readonly access: Access
  /** The size of the allocation. */
  readonly size: number
  /**
   * The mapped bytes themselves, with no copy. Unsafe because nothing can take them back: touching them after the
   * view's scope or the allocator has closed may crash the process. Those of a persistent view last until its
   * allocation is freed, pin it in place, and are yours to flush. Where the runtime forbids such arrays, as Electron
   * does, it fails with `InvalidRequest`.
   */
  unsafeBytes(offset?: number, length?: number): Effect.Effect<Uint8Array, ViewError>
}

/** A view that reads. */
export interface Readable extends Base {
  /** A copy of the bytes, by default all of them. */
  read(offset?: number, length?: number): Effect.Effect<Uint8Array<ArrayBuffer>, ViewError>
  /** Fills any typed array. */
  readInto(target: Data, offset?: number): Effect.Effect<void, ViewError>
}

/** A view that writes. */
export interface Writable extends Base {
  /** Copies in the bytes of any typed array, `DataView` or `ArrayBuffer`. */
  write(data: Data, offset?: number): Effect.Effect<void, ViewError>
}

/** A view that reads and writes. */
export interface View extends Readable, Writable {}

/** The view that an access gives. */
export type Of<A extends Access> = A extends "read" ? Readable : A extends "write" ? Writable : View
