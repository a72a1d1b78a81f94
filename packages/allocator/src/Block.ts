/** Device memory objects: list them, give back the empty ones, or take one whole. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Allocation } from "./Allocation.js"
import type { AllocateError } from "./Allocator.js"
import type { Handle } from "./Device.js"
import { callSite, onBehalfOf } from "./internal/observe/origin.js"
import type { Pool } from "./Pool.js"

/** The service, which `Allocator.layer` provides. Each member is the function of its name below. */
export interface Block {
  readonly _id: "Block"
  readonly list: Effect.Effect<ReadonlyArray<Info>>
  readonly trim: Effect.Effect<number>
  readonly allocate: (
    options: Options
  ) => Effect.Effect<Allocation<boolean, false, undefined>, AllocateError<Options>, Scope.Scope>
}

/** The tag of the service. */
export const Block: Context.Tag<Block, Block> = Context.GenericTag<Block>("heapwright/Block")

/** One device memory object. */
export interface Info {
  readonly memory: Handle
  readonly memoryTypeIndex: number
  readonly size: number
  /** Less than the size only in lazily allocated memory. */
  readonly committedBytes: number
  readonly usedBytes: number
  readonly allocationCount: number
  readonly largestFreeBytes: number
  readonly dedicated: boolean
  readonly mapped: boolean
  readonly pool: Pool | undefined
}

/** Every device memory object that the allocator holds, oldest first. */
export const list: Effect.Effect<ReadonlyArray<Info>, never, Block> = Effect.flatMap(Block, (service) => service.list)

/**
 * Gives empty blocks and idle staging memory back to the device, short of each pool's minimum, and says how many
 * bytes. It also drops idle maps, and forgets what the driver has refused.
 */
export const trim: Effect.Effect<number, never, Block> = Effect.flatMap(Block, (service) => service.trim)

/** A device memory object to take whole. */
export interface Options {
  readonly memoryTypeIndex: number
  readonly size: number
  readonly name?: string | undefined
}

/** A whole memory object of one type, until the scope closes. It is on the books, and maps like any allocation. */
export function allocate(
  options: Options
): Effect.Effect<Allocation<boolean, false, undefined>, AllocateError<Options>, Block | Scope.Scope> {
  const origin = callSite()
  return Effect.flatMap(Block, (service) => onBehalfOf(origin, () => service.allocate(options)))
}
