/** The types of `Transfer` that the engine shares. */
import type { Format } from "@heapwright/core"
import type { ImageLayout } from "./driver.js"

/** What every transfer can be told. */
export interface Options {
  /** Copy on the device even where the memory could be mapped. */
  readonly staged?: boolean | undefined
}

/** Where in a buffer. */
export interface BufferOptions extends Options {
  readonly offset?: number | undefined
}

/** Where in an image: by default, all of it. The bytes are tightly packed, level by level and then layer by layer. */
export interface ImageOptions extends Options {
  /** Default: every level. */
  readonly mipLevel?: number | undefined
  /** Default: every layer. */
  readonly arrayLayer?: number | undefined
  /** With `arrayLayer`, default 1. */
  readonly layerCount?: number | undefined
  /** A box within one level, in texels. */
  readonly x?: number | undefined
  readonly y?: number | undefined
  readonly z?: number | undefined
  readonly width?: number | undefined
  readonly height?: number | undefined
  readonly depth?: number | undefined
  /** Needed for a format with both depth and stencil. */
  readonly aspect?: Format.Aspect | undefined
  /**
   * The layout to leave the image in. Default: the one that it had. A new image is left `"shader-read-only"` if it is
   * optimal and sampled, and otherwise `"general"`.
   */
  readonly layout?: Exclude<ImageLayout, "undefined" | "preinitialized"> | undefined
}

/** Which bytes a copy between buffers moves. */
export interface CopyOptions {
  readonly sourceOffset?: number | undefined
  readonly targetOffset?: number | undefined
  /** Default: the rest of the source. */
  readonly size?: number | undefined
}

/** Which bytes a fill covers. Both are multiples of 4. */
export interface FillOptions {
  readonly offset?: number | undefined
  /** Default: the rest of the buffer. */
  readonly size?: number | undefined
}
