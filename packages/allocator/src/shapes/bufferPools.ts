/** What the pools of `BufferPool.make` and `WebGpuPool.make` have in common. */
import type { InvalidHandle, InvalidRequest } from "@heapwright/core"
import type * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import type { Data } from "../View.js"
import type { BufferInfo, Move, Slice, SliceOptions, Statistics } from "./slices.js"

/** Slices of large buffers of type `B`. `E` is how the device can fail. */
export interface BufferPool<B, E> {
  /** A slice until the scope closes. */
  allocate(
    size: number,
    options?: SliceOptions<B>
  ): Effect.Effect<Slice<B>, InvalidRequest | InvalidHandle | E, Scope.Scope>
  /** As `allocate`, with every check, but synchronous and yours to free. */
  unsafeAllocate(size: number, options?: SliceOptions<B>): Either.Either<Slice<B>, InvalidRequest | InvalidHandle | E>
  /** Frees a slice before its scope closes. Its bytes are reused once the device is done. A second free is harmless. */
  free(slice: Slice<B>): Effect.Effect<void, InvalidHandle>
  /** As `free`. */
  unsafeFree(slice: Slice<B>): Either.Either<void, InvalidHandle>
  /** Copies bytes into a slice, at an offset from its start. */
  write(slice: Slice<B>, data: Data, offset?: number): Effect.Effect<void, InvalidRequest | InvalidHandle | E>
  /** The bytes of each slice, gathered into one readback. */
  read(
    slices: ReadonlyArray<Slice<B>>
  ): Effect.Effect<Array<Uint8Array<ArrayBuffer>>, InvalidRequest | InvalidHandle | E>
  /**
   * Moves `movable` slices out of buffers that are mostly empty, and says which moved. Submit all work that writes to
   * them first. The old buffers go once the device is done with them.
   */
  readonly compact: Effect.Effect<Array<Move<B>>, InvalidHandle | E>
  /** Destroys the empty buffers, and gives their bytes. */
  readonly trim: Effect.Effect<number>
  readonly statistics: Effect.Effect<Statistics>
  /** Each buffer with its slices, oldest first. It visits every slice. */
  readonly buffers: Effect.Effect<Array<BufferInfo<B>>>
}
