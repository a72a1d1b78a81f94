/** A pool's buffers and slices, and the seam under it. */
import type { Slice } from "../../shapes/slices.js"
import { Printable } from "../base/printing.js"
import { unboxed } from "../placement/Nodes.js"
import type { Span } from "../placement/Spans.js"

/** Slices are cleared and copied in whole words. */
export const WORD = 4

/** What a pool asks of a graphics API, synchronously. `E` is that API's own kind of failure. */
export interface Backend<B, E extends Error> {
  /** Of every slice's offset, and of its size. */
  readonly alignment: number
  readonly sizeUnit: number
  readonly largestBuffer: number
  /** The largest slice, and the device's name for that limit. */
  readonly largestSlice: readonly [bytes: number, limit: string]
  /** The most that each of the pool's kinds of binding can cover. */
  readonly bindingLimits: ReadonlyArray<number>
  /** Whether a new buffer holds zeros. */
  readonly startsZeroed: boolean
  /** Why the pool cannot be used now. */
  problem(): E | undefined
  /** Looks for work that has finished, so that its slices are reused before the pool grows. */
  collect?(): void
  create(size: number): B | E
  /** Told of each new buffer. An API that refuses memory late sets its `verdict`. */
  watch?(chunk: Chunk<B>): void
  /** Whether a failure to create might not happen with fewer bytes. */
  isShortage(failure: E): boolean
  destroy(buffer: B): void
  /** The offset and the size are multiples of 4. As `copy` does, it comes before later work on the queue and calls `done`. */
  clear(range: Slice<B>, done: () => void): E | undefined
  /** Each goes from one buffer to another. `done` is called once the sources are no longer needed, unless it fails. */
  copy(copies: ReadonlyArray<{ readonly from: Slice<B>; readonly to: Slice<B> }>, done: () => void): E | undefined
}

/** One buffer. */
export class Chunk<B> implements Span {
  end = 0
  floor = 0
  /** No slice has ever reached past this. */
  touchedBytes = 0
  /** It holds one `whole` slice, or last did. */
  isWhole = false
  /** A compaction has moved out of it, so it takes no more slices and goes as it empties. */
  isDraining = false
  /** It was under half full when the pool had to grow. Its size suits the work badly, so it goes when it empties. */
  isMisfit = false
  /** In slices that are live or pending. */
  takenBytes = 0
  /** The tick at which it emptied, while it is among the empty ones. */
  emptySince = 0
  /** The device has yet to say whether it had the memory, or has said no. */
  verdict: "good" | "open" | "failed" = "good"
  /** Empty buffers went back when it was refused, so the same size might now succeed. */
  madeRoom = false
  /** How many slices it has given, and how many of those to a caller who waits for the verdict. */
  givenSlices = 0
  awaitedSlices = 0

  constructor(
    readonly buffer: B,
    readonly size: number
  ) {}
}

/** Users hold it as a `Slice`. Its fields are only declared, since V8 runs a subclass's field initializers slowly. */
export class SliceRecord<B> extends Printable implements Slice<B> {
  declare buffer: B
  declare offset: number
  declare readonly size: number
  /** Stands for its pool. */
  declare readonly owner: object
  declare chunk: Chunk<B>
  /** Its node in the pool's ranges, or 0 once its place has been given up. */
  declare node: number
  /** The size before it was rounded. */
  declare readonly askedBytes: number
  declare readonly alignment: number
  /** Its owner has let go. It keeps its place while it is held, or until the pool hears that the device is done. */
  declare freed: boolean
  /** Reasons to keep it in place: transfers and fences. */
  declare holds: number
  declare movable: boolean
  /** The slices that it must stay apart from, if it or they can move. */
  declare rivals: Set<SliceRecord<B>> | undefined
  /** Its name in the trace. */
  declare id: number

  constructor(
    owner: object,
    chunk: Chunk<B>,
    node: number,
    offset: number,
    size: number,
    askedBytes: number,
    alignment: number
  ) {
    super()
    this.buffer = chunk.buffer
    this.offset = unboxed(offset)
    this.size = size
    this.owner = owner
    this.chunk = chunk
    this.node = node
    this.askedBytes = askedBytes
    this.alignment = alignment
    this.freed = false
    this.holds = 0
    this.movable = false
    this.rivals = undefined
    this.id = 0
  }

  toJSON(): object {
    return { _id: "Slice", offset: this.offset, size: this.size }
  }
}
