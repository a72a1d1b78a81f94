/** The types of `Pool` that the engine shares. */
import type { ExternalType } from "./driver.js"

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
  /** Its blocks can be exported as this type of handle, and its resources are created to match. */
  readonly exportable?: ExternalType | undefined
  readonly name?: string | undefined
}
