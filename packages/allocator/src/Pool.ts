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
import type { Allocator } from "./Allocator.js"
import { resolvePool } from "./internal/allocation/PoolRecord.js"
import { dieOn } from "./internal/effects/attempt.js"
import { scoped } from "./internal/effects/Leases.js"
import { partsOf, serviceIn, withParts } from "./internal/service/gate.js"
import type { Fields, Pool } from "./shapes/pools.js"

export type { Pool, Fields } from "./shapes/pools.js"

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
  scoped((kept, context) => {
    const { pools } = partsOf(serviceIn(context), "Pool.make")
    const pool = pools.open(options)
    if (!(pool instanceof Error)) kept.push({ spent: false, end: () => pools.close(pool) })
    return pool
  })

/** Frees every allocation in the pool. In a linear pool that is one step, however many there are. */
export const reset = (pool: Pool): Effect.Effect<void, InvalidHandle, Allocator> =>
  withParts("Pool.reset", ({ lists, pools }) => {
    const record = resolvePool(lists.owner, pool)
    return record instanceof Error ? Effect.fail(record) : dieOn(pools.reset(record))
  })
