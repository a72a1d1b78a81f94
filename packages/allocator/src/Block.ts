/** Device memory objects: list them, give back the empty ones, or take one whole. */
import { Flags, MemoryProperty } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Allocation } from "./Allocation.js"
import type { AllocateError } from "./Allocator.js"
import type { Handle } from "./Device.js"
import { attemptWith } from "./internal/attempt.js"
import type { Engine } from "./internal/engine/Engine.js"
import { scoped } from "./internal/Leases.js"
import { callSite } from "./internal/observe/origin.js"
import { censusOf, summarise } from "./internal/observe/statistics.js"
import type { Pool } from "./Pool.js"

/** The service, which `Allocator.layer` provides. */
export interface Block {
  readonly _id: "Block"
  /** @internal */
  readonly engine: Engine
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
export const list: Effect.Effect<ReadonlyArray<Info>, never, Block> = attemptWith(Block, (engine) =>
  [...engine.blocks.byMemory.values()].map((block): Info => {
    const { memory, size } = block
    const { memoryTypeIndex, pool, propertyFlags } = block.list
    const { allocationCount, largestFreeBytes, usedBytes } = summarise([censusOf(block)])
    const committedBytes = Flags.has(propertyFlags, MemoryProperty.LazilyAllocated)
      ? engine.device.memoryCommitment(memory)
      : size
    const [dedicated, mapped] = [block.exclusive, block.mapping !== undefined]
    return {
      memory,
      memoryTypeIndex,
      size,
      committedBytes,
      usedBytes,
      allocationCount,
      largestFreeBytes,
      dedicated,
      mapped,
      pool
    }
  })
)

/** Gives empty blocks and idle staging memory back to the device, short of each pool's minimum. Gives the bytes. */
export const trim: Effect.Effect<number, never, Block> = attemptWith(Block, (engine) => engine.trim()).pipe(
  Effect.withSpan("heapwright.trim", { captureStackTrace: false })
)

/** A device memory object to take whole. */
export interface Options {
  readonly memoryTypeIndex: number
  readonly size: number
  readonly name?: string | undefined
}

/** A whole memory object of one type, until the scope closes. It is on the books, and maps like any allocation. */
export function allocate(
  options: Options
): Effect.Effect<Allocation<boolean, false, undefined>, AllocateError<Options>, Block | Scope.Scope>
export function allocate(options: Options): Effect.Effect<unknown, Error, Block | Scope.Scope> {
  const origin = callSite()
  return scoped(Block, (engine) => {
    const { memoryTypes } = engine.device.profile
    const malformed = Field.checkFields("options", options, {
      memoryTypeIndex: Field.required(Field.below(memoryTypes.length))
    })
    if (malformed !== undefined) return malformed
    const { memoryTypeIndex, name, size } = options
    const requiredFlags = memoryTypes[memoryTypeIndex]!.propertyFlags
    return engine.allocate(
      { size, name, memoryTypeBits: 1 << memoryTypeIndex, requiredFlags, tileMemory: true, dedicated: true },
      origin
    )
  })
}
