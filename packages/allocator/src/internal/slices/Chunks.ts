/** A pool's buffers: making them within its budget, keeping empty ones for a while, and destroying them. */
import { alignDown, alignUp } from "@heapwright/core/internal/arithmetic"
import { Spans } from "../placement/Spans.js"
import { type Bounds, boundsOf, nextBlockSize, nextSmaller, wholeSize } from "../policy/growth.js"
import { afterEarlyExpiry, cachedWholeBytes, keepingOf } from "../policy/keeping.js"
import { Cache } from "./Cache.js"
import { Problem } from "./problems.js"
import { type Backend, Chunk } from "./records.js"
import { Totals } from "./Totals.js"

/** A buffer costs less than a memory object, and many pools are small, so they start lower than an allocator's lists. */
const SMALLEST_BUFFER = 2 ** 20
/** Of about one size. Past this many in buffers that are not allowed, a search goes on with larger gaps. */
const GAPS_SEARCHED = 32

export class Chunks<B, E extends Error> extends Spans<Chunk<B>> {
  /** Oldest first. */
  readonly all = new Set<Chunk<B>>()
  readonly totals = new Totals()
  /** The longest empty first. These are the shared ones, which stay in the ranges and so may have been filled again. */
  private readonly empties = new Set<Chunk<B>>()
  private readonly cache = new Cache<B>()
  private readonly bounds: Bounds
  private keeping = keepingOf(undefined)
  private now = 0
  private expiredSince: number | undefined
  /** What the pool would have held with the last buffer that the device refused late. */
  private refusedTotal = 0
  /** The most that it has needed in buffers that were not empty. Empty ones may take it only a little past that. */
  private peakBusyBytes = 0

  constructor(
    private readonly backend: Backend<B, E>,
    private readonly budget: number
  ) {
    super(1)
    this.bounds = boundsOf(budget, undefined, undefined, SMALLEST_BUFFER)
  }

  /** A gap in a buffer that is allowed, or 0. However many gaps the others have, it looks at few. */
  gapWhere(allows: (chunk: Chunk<B>) => boolean, size: number, alignment: number): number {
    const largest = this.ranges.largestGap(1)
    for (let least = size; least <= 2 * largest; least *= 2) {
      const upper = this.gapAmong(allows, GAPS_SEARCHED, least, alignment, 0)
      if (upper !== 0) return upper
    }
    return 0
  }

  /** An empty buffer for a slice that found no gap. */
  get(size: number, whole: boolean): Chunk<B> | E | Problem {
    const most = whole ? this.largestWhole(size) : Math.max(wholeSize(size), this.bounds.smallest)
    const chunk =
      this.cache.find(size, most) ??
      this.idleShared().find((chunk) => chunk.size >= size && (!whole || chunk.size <= most)) ??
      this.grow(size, whole)
    if (chunk instanceof Error) return chunk
    this.forget(chunk)
    if (chunk.end === 0) this.open(chunk)
    chunk.isWhole = whole
    return chunk
  }

  /** A buffer of exactly this size, if the budget has room for it. */
  create(size: number): Chunk<B> | E | undefined {
    if (size > Math.min(this.budget - this.reservedBytes, this.backend.largestBuffer)) return undefined
    const buffer = this.backend.create(size)
    if (this.isFailure(buffer)) return buffer
    const chunk = new Chunk(buffer, size)
    this.all.add(chunk)
    this.open(chunk)
    this.backend.watch?.(chunk)
    this.totals.created(chunk, chunk.verdict === "good")
    if (this.reservedBytes >= this.refusedTotal) this.refusedTotal = 0
    return chunk
  }

  emptied(chunk: Chunk<B>): void {
    if (chunk.isDraining || chunk.isMisfit) return this.destroy(chunk)
    if (chunk.isWhole) {
      this.close(chunk)
      this.cache.add(chunk)
    } else if (chunk.emptySince !== this.now || !this.empties.has(chunk)) {
      this.empties.delete(chunk)
      this.empties.add(chunk)
    }
    chunk.emptySince = this.now
  }

  /** Time passes, by a frame or a submit. */
  tick(): void {
    this.now++
    if (this.empties.size > 0) this.expire(this.empties)
    if (this.cache.bytes > 0) this.expire(this.cache.chunks())
  }

  idle(): Array<Chunk<B>> {
    return [...this.idleShared(), ...this.cache.chunks()]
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
    this.forget(chunk)
    if (chunk.end !== 0) this.close(chunk)
    this.totals.destroyed(chunk)
    this.backend.destroy(chunk.buffer)
  }

  /** It has been destroyed. The next buffers are smaller, until the pool holds as much as it would have. */
  refused(chunk: Chunk<B>): void {
    this.refusedTotal = this.reservedBytes + chunk.size
    this.peakBusyBytes = 0
    chunk.madeRoom = this.trim() > 0
  }

  private get reservedBytes(): number {
    return this.totals.reservedBytes
  }

  private isEmpty({ end }: Chunk<B>): boolean {
    return end === 0 || this.ranges.isAlone(end)
  }

  private idleShared(): Array<Chunk<B>> {
    for (const chunk of this.empties) if (!this.isEmpty(chunk)) this.empties.delete(chunk)
    return [...this.empties]
  }

  private forget(chunk: Chunk<B>): void {
    this.empties.delete(chunk)
    this.cache.delete(chunk)
  }

  private expire(oldestFirst: Iterable<Chunk<B>>): void {
    for (const chunk of oldestFirst) {
      if (this.now - chunk.emptySince < this.keeping.frames) break
      this.forget(chunk)
      if (!this.isEmpty(chunk)) continue
      this.expiredSince = chunk.emptySince
      this.destroy(chunk)
    }
  }

  private isFailure(made: B | E): made is E {
    return made instanceof Error
  }

  /** Libraries bind all of such a buffer, so it must be within each limit on a binding that the slice is within. */
  private largestWhole(size: number): number {
    return Math.min(wholeSize(size), ...this.backend.bindingLimits.filter((limit) => limit >= size))
  }

  private grow(size: number, whole: boolean): Chunk<B> | E | Problem {
    const { backend, budget, cache } = this
    const shared = this.idleShared()
    const sharedBytes = shared.reduce((bytes, chunk) => bytes + chunk.size, 0)
    const busyBytes = this.reservedBytes - sharedBytes - cache.bytes
    if (size > budget - busyBytes) return new Problem({ _tag: "OutOfDeviceMemory", requestedBytes: size, budget })
    if (this.expiredSince !== undefined) this.keeping = afterEarlyExpiry(this.keeping, this.now - this.expiredSince)
    this.expiredSince = undefined

    // A shared buffer replaces the empty ones, which are too small. Any other empty ones go as far as they are too many.
    const peak = (this.peakBusyBytes = Math.max(this.peakBusyBytes, busyBytes + size))
    const mostKept = Math.min(peak + cachedWholeBytes(peak), budget) - size
    for (const chunk of shared) if (!whole || this.reservedBytes > mostKept) this.destroy(chunk)
    for (const chunk of cache.chunks()) {
      if (this.reservedBytes <= mostKept) break
      this.destroy(chunk)
    }
    // Only at a new peak, so that steady work makes no more buffers.
    if (!whole && this.reservedBytes + size > this.totals.peakReservedBytes)
      for (const chunk of this.all) chunk.isMisfit ||= !this.isEmpty(chunk) && 2 * chunk.takenBytes < chunk.size
    const stock = { reservedBytes: this.reservedBytes, outgrownBytes: sharedBytes, fairShare: 0 }
    const wanted = whole
      ? Math.min((size + wholeSize(size)) / 2, this.largestWhole(size))
      : alignUp(nextBlockSize(alignUp(size, backend.alignment), stock, this.bounds), backend.alignment)
    const likely = this.refusedTotal === 0 ? Infinity : nextSmaller(this.refusedTotal - this.reservedBytes, size)
    let bytes = Math.min(wanted, likely, backend.largestBuffer, budget - this.reservedBytes)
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
