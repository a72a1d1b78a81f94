/**
 * Memory of one type, set apart with its own limits. Pass a pool in a request to allocate from it.
 *
 * @example
 * const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 1 << 20, maxBlocks: 4 })
 * const allocation = yield* Allocator.allocate({ size: 256, pool })
 */
import type { DeviceError, FeatureNotPresent, InvalidHandle, InvalidRequest, TooManyObjects } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { Allocator } from "./Allocator.js"
import { dieOn, withEngine } from "./internal/attempt.js"
import { createPool, resolvePool } from "./internal/engine/PoolRecord.js"
import { scoped } from "./internal/Leases.js"

/** A pool, as it was made. */
export interface Pool {
  readonly name: string | undefined
  readonly memoryTypeIndex: number
  readonly algorithm: "general" | "linear"
  readonly blockSize: number | undefined
  readonly minBlocks: number
  readonly maxBlocks: number
}

/** Every option of a pool. */
export interface Fields {
  /** From `MemorySelection.findMemoryTypeIndex` or `Resource.findMemoryTypeIndex`. */
  readonly memoryTypeIndex: number
  /**
   * `"linear"` is one block that is filled in order, for per-frame data. How you free decides what it is: a stack, a
   * ring buffer, a double stack (with `fromTop`), or an arena (with `Pool.reset`). Default `"general"`.
   */
  readonly algorithm?: "general" | "linear" | undefined
  /** The size of every block. Without it, blocks grow as the allocator's own do. */
  readonly blockSize?: number | undefined
  /** Blocks that are reserved at once and always kept. Default 0. */
  readonly minBlocks?: number | undefined
  /** Default: no limit. */
  readonly maxBlocks?: number | undefined
  /** The memory priority of its blocks, from 0 to 1. */
  readonly priority?: number | undefined
  readonly name?: string | undefined
}

/** The options of a pool. Block counts need a block size, and so does a linear pool, which has exactly one block. */
export type Options = Fields &
  (
    | { readonly algorithm?: "general" | undefined; readonly blockSize: number }
    | { readonly algorithm?: "general" | undefined; readonly minBlocks?: undefined; readonly maxBlocks?: undefined }
    | { readonly blockSize: number; readonly minBlocks?: undefined; readonly maxBlocks?: undefined }
  )

/** How making a pool can fail. */
export type MakeError = InvalidRequest | InvalidHandle | FeatureNotPresent | DeviceError | TooManyObjects

/** A pool until the scope closes, which frees whatever is still in it. */
export const make = (options: Options): Effect.Effect<Pool, MakeError, Allocator | Scope.Scope> =>
  scoped(Allocator, (engine) => createPool(engine, options))

/** Frees every allocation in the pool. In a linear pool that is one step, however many there are. */
export const reset = (pool: Pool): Effect.Effect<void, InvalidHandle, Allocator> =>
  withEngine(Allocator, (engine) => {
    const record = resolvePool(engine, pool)
    return record instanceof Error ? Effect.fail(record) : dieOn(record.reset())
  })
