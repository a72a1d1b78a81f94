/** The options of `Allocator.layer`. */
import type * as Effect from "effect/Effect"
import type { DebugOptions, Leak } from "./debugging.js"

/** The options of an allocator. */
export interface Options {
  /** For how many frames after its last use the device may still read an allocation, so it is not evicted. Default 2. */
  readonly framesInUse?: number | undefined
  /** The most bytes to reserve, by heap index. */
  readonly heapLimits?: { readonly [heapIndex: number]: number | undefined } | undefined
  /** The most staging memory that transfers use together. Default 32 MiB, at least 128 KiB. */
  readonly stagingBytes?: number | undefined
  /** The size of the smallest block that the allocator makes while it has the choice. Default 4 MiB. */
  readonly minBlockSize?: number | undefined
  /** The largest block that it makes for requests to share. A larger request still gets one that holds it. Default 64 MiB. */
  readonly maxBlockSize?: number | undefined
  /**
   * For how many frames an empty block stays; `Infinity` keeps it until its memory is needed. By default it stays for
   * 240, and for longer once that has proved too short.
   */
  readonly keepEmptyFrames?: number | undefined
  readonly debug?: boolean | DebugOptions | undefined
  /** Records the run: it is called with each line of a trace, without the newline. It must not call the allocator. */
  readonly trace?: ((line: string) => void) | undefined
  /** Told what was still live at the close. The default logs a warning. */
  readonly onLeak?: ((leaks: ReadonlyArray<Leak>) => Effect.Effect<void>) | undefined
}
