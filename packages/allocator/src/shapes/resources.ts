/** The types of `Resource` that the engine shares. */
import type { Format, MemoryRequest } from "@heapwright/core"
import type { ExternalType } from "./driver.js"
import type { Pool } from "./pools.js"

/** A buffer to make. */
export interface BufferDescription {
  readonly size: number
  /** `BufferUsage` flags. */
  readonly usage: number
  /** `BufferCreate` flags. Sparse buffers are not supported. */
  readonly flags?: number | undefined
  /** Two or more queue families that use it concurrently. Default: one at a time. */
  readonly queueFamilies?: ReadonlyArray<number> | undefined
  /** It will be bound to memory that is imported, or exportable, as this type. `createBuffer` and `createImage` see to it. */
  readonly external?: ExternalType | undefined
  /** Also names its allocation. */
  readonly name?: string | undefined
}

/** An image to make. Every count is 1 by default. */
export interface ImageDescription {
  readonly format: Format.Format
  readonly width: number
  readonly height?: number | undefined
  readonly depth?: number | undefined
  /** Default 3 with a depth above 1, and otherwise 2. */
  readonly dimensions?: 1 | 2 | 3 | undefined
  readonly mipLevels?: number | undefined
  readonly arrayLayers?: number | undefined
  readonly samples?: 1 | 2 | 4 | 8 | 16 | 32 | 64 | undefined
  /** Default `"optimal"`. */
  readonly tiling?: "optimal" | "linear" | undefined
  /** `ImageUsage` flags. */
  readonly usage: number
  /** `ImageCreate` flags. Sparse and disjoint images are not supported. */
  readonly flags?: number | undefined
  /** Two or more queue families that use it concurrently. Default: one at a time. */
  readonly queueFamilies?: ReadonlyArray<number> | undefined
  /** It will be bound to memory that is imported, or exportable, as this type. `createBuffer` and `createImage` see to it. */
  readonly external?: ExternalType | undefined
  /** Also names its allocation. */
  readonly name?: string | undefined
}

/** The options of a request that a resource does not decide for itself. Here the usage is `"auto"` by default. */
export interface MemoryFields extends Omit<
  MemoryRequest.SelectionFields & MemoryRequest.PlacementFields,
  "transferOnly" | "name"
> {
  /** More than the resource needs, as a power of two. */
  readonly alignment?: number | undefined
  readonly pool?: Pool | undefined
  /** In a linear pool: take it from the upper stack. */
  readonly fromTop?: boolean | undefined
}
