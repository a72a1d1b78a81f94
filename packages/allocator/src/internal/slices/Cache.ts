/** The empty buffers that `whole` slices have left. There can be thousands, so they are indexed by size. */
import { type Span, Spans } from "../placement/Spans.js"
import type { Chunk } from "./records.js"

/** The tightest come first, so if none of this many will do, the rest are too large. */
const SEARCHED = 64

interface Entry<B> extends Span {
  readonly chunk: Chunk<B>
}

export class Cache<B> {
  bytes = 0
  private readonly entries = new Map<Chunk<B>, Entry<B>>()
  private readonly index = new Spans<Entry<B>>(1)

  /** The longest empty first. */
  chunks(): Iterable<Chunk<B>> {
    return this.entries.keys()
  }

  find(least: number, most: number): Chunk<B> | undefined {
    const end = this.index.gapAmong(({ size }) => size <= most, SEARCHED, least, 1, 0)
    return end === 0 ? undefined : this.index.blockOf(end).chunk
  }

  add(chunk: Chunk<B>): void {
    const entry = { chunk, size: chunk.size, end: 0, floor: 0 }
    this.index.open(entry)
    this.entries.set(chunk, entry)
    this.bytes += chunk.size
  }

  delete(chunk: Chunk<B>): void {
    const entry = this.entries.get(chunk)
    if (entry === undefined) return
    this.index.close(entry)
    this.entries.delete(chunk)
    this.bytes -= chunk.size
  }
}
