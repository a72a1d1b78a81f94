/** A pool's buffers: making them within its budget, keeping empty ones for a while, and destroying them. */
import { alignDown, alignUp } from "@heapwright/core/internal/arithmetic"
import { Spans } from "../placement/Spans.js"
import { type Bounds, boundsOf, floorOf, nextBlockSize, nextSmaller, wholeSize } from "../policy/growth.js"
import { afterEarlyExpiry, cachedWholeBytes, keepingOf } from "../policy/keeping.js"
import { Problem } from "./problems.js"
import { type Backend, Chunk } from "./records.js"

/** A buffer costs less than a memory object, and many pools are small, so they start lower than an allocator's lists. */
const SMALLEST_BUFFER = 2 ** 20

export class Chunks<B, E extends Error> extends Spans<Chunk<B>> {
  /** Oldest first. */
  readonly all = new Set<Chunk<B>>()
  reservedBytes = 0
  peakReservedBytes = 0
  createdBytes = 0
  /** The longest empty first. Those that were `whole` are out of the ranges, and the others may have been filled again. */
  private readonly empties = new Set<Chunk<B>>()
  private readonly bounds: Bounds
  private keeping = keepingOf(undefined)
  private now = 0
  private expiredSince: number | undefined

  constructor(
    private readonly backend: Backend<B, E>,
    private readonly budget: number
  ) {
    super(1)
    this.bounds = boundsOf(budget, undefined, undefined, SMALLEST_BUFFER)
  }

  /** An empty buffer for a slice that found no gap, of at most `atMost` bytes if it must be made. */
  get(size: number, whole: boolean, atMost: number): Chunk<B> | E | Problem {
    const idle = this.idle()
    const most = whole ? this.largestWhole(size) : Infinity
    const kept = idle.filter((chunk) => chunk.size >= size && chunk.size <= most).sort((a, b) => a.size - b.size)[0]
    const chunk = kept ?? this.grow(size, whole, atMost, idle)
    if (chunk instanceof Error) return chunk
    this.empties.delete(chunk)
    if (chunk.end === 0) this.open(chunk)
    chunk.isWhole = whole
    chunk.floor = floorOf(chunk.size, size)
    return chunk
  }

  /** A buffer of exactly this size, if the budget has room for it. */
  create(size: number): Chunk<B> | E | undefined {
    if (size > Math.min(this.budget - this.reservedBytes, this.backend.largestBuffer)) return undefined
    const buffer = this.backend.create(size)
    if (this.isFailure(buffer)) return buffer
    const chunk = new Chunk(buffer, size, this.peakReservedBytes)
    this.all.add(chunk)
    this.open(chunk)
    this.backend.watch?.(chunk)
    this.reservedBytes += size
    this.createdBytes += size
    this.peakReservedBytes = Math.max(this.peakReservedBytes, this.reservedBytes)
    return chunk
  }

  emptied(chunk: Chunk<B>): void {
    if (chunk.isDraining) return this.destroy(chunk)
    if (chunk.isWhole) this.close(chunk)
    else if (chunk.emptySince === this.now && this.empties.has(chunk)) return
    chunk.emptySince = this.now
    this.empties.delete(chunk)
    this.empties.add(chunk)
  }

  /** Time passes, by a frame or a submit. */
  tick(): void {
    this.now++
    for (const chunk of this.empties) {
      if (this.now - chunk.emptySince < this.keeping.frames) break
      this.empties.delete(chunk)
      if (!this.isEmpty(chunk)) continue
      this.expiredSince = chunk.emptySince
      this.destroy(chunk)
    }
  }

  idle(): Array<Chunk<B>> {
    for (const chunk of this.empties) if (!this.isEmpty(chunk)) this.empties.delete(chunk)
    return [...this.empties]
  }

  /** Destroys the empty buffers, and gives their bytes. */
  trim(): number {
    const before = this.reservedBytes
    for (const chunk of this.idle()) this.destroy(chunk)
    return before - this.reservedBytes
  }

  /** It must be empty. */
  destroy(chunk: Chunk<B>): void {
    if (!this.all.delete(chunk)) return
    this.empties.delete(chunk)
    if (chunk.end !== 0) this.close(chunk)
    this.reservedBytes -= chunk.size
    this.backend.destroy(chunk.buffer)
  }

  /** It never held memory, so the totals forget it. */
  refused({ size, peakBefore }: Chunk<B>): void {
    this.createdBytes -= size
    this.peakReservedBytes = Math.max(
      Math.min(peakBefore, this.peakReservedBytes),
      this.peakReservedBytes - size,
      this.reservedBytes
    )
  }

  isEmpty({ end }: Chunk<B>): boolean {
    return end === 0 || this.ranges.isAlone(end)
  }

  private isFailure(made: B | E): made is E {
    return made instanceof Error
  }

  /** Libraries bind all of such a buffer, so it must be within the limit on a binding. */
  private largestWhole(size: number): number {
    return Math.max(Math.min(wholeSize(size), this.backend.largestSlice[0]), size)
  }

  private grow(size: number, whole: boolean, atMost: number, idle: ReadonlyArray<Chunk<B>>): Chunk<B> | E | Problem {
    const { backend, budget } = this
    let idleBytes = idle.reduce((bytes, chunk) => bytes + chunk.size, 0)
    if (size > budget - this.reservedBytes + idleBytes)
      return new Problem({ _tag: "OutOfDeviceMemory", requestedBytes: size, budget })
    if (this.expiredSince !== undefined) this.keeping = afterEarlyExpiry(this.keeping, this.now - this.expiredSince)
    this.expiredSince = undefined

    // A shared buffer replaces the empty ones that are too small. A whole one pushes the oldest out of their cache.
    const cached = cachedWholeBytes(this.reservedBytes - idleBytes + size)
    let outgrownBytes = 0
    for (const chunk of idle) {
      const isOutgrown = !whole && !chunk.isWhole
      if (!isOutgrown && idleBytes <= cached && size <= budget - this.reservedBytes) continue
      if (isOutgrown) outgrownBytes += chunk.size
      idleBytes -= chunk.size
      this.destroy(chunk)
    }
    const stock = { reservedBytes: this.reservedBytes, outgrownBytes, fairShare: 0 }
    const wanted = whole
      ? (size + this.largestWhole(size)) / 2
      : alignUp(nextBlockSize(size, stock, this.bounds), backend.alignment)
    let bytes = Math.min(wanted, atMost, backend.largestBuffer, budget - this.reservedBytes)
    for (;;) {
      bytes = Math.max(alignDown(bytes, 4), size)
      const chunk = this.create(bytes)!
      if (!(chunk instanceof Error) || !backend.isShortage(chunk)) return chunk
      if (this.trim() > 0) continue
      if (bytes === size) return chunk
      bytes = nextSmaller(bytes, size)
    }
  }
}
