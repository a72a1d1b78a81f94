/** The slices of a pool of buffers, on any API: placing them, freeing them, and waiting before their bytes are reused. */
import { alignUp, commonAlignment, isSize } from "@heapwright/core/internal/arithmetic"
import { show } from "@heapwright/core/internal/show"
import type { BufferInfo, PoolOptions, SliceOptions, Statistics } from "../../shapes/slices.js"
import { viewOf } from "../base/views.js"
import { indexOf } from "../placement/Nodes.js"
import { Chunks } from "./Chunks.js"
import { checkCount, checkObject, checkSize, checkType, invalid, Problem } from "./problems.js"
import { type Backend, type Chunk, SliceRecord, WORD } from "./records.js"

export const checkPoolOptions = (options: PoolOptions): Problem | undefined =>
  checkObject("options", options) ??
  (isSize(options.usage) && options.usage < 2 ** 32
    ? undefined
    : invalid("usage", options.usage, "it must be a mask that is not 0")) ??
  (options.budget === undefined ? undefined : checkSize("budget", options.budget)) ??
  checkType("name", options.name, "string") ??
  checkType("trace", options.trace, "function")

export class Slices<B, E extends Error> {
  readonly chunks: Chunks<B, E>
  /** Whether a freed slice waits for `takeFreed`. Otherwise only its holds keep it. */
  defers = true
  closed = false
  /** What the user's `trace` threw. It ends the recording. */
  traceFailure: { readonly cause: unknown } | undefined
  private readonly records: Array<SliceRecord<B> | undefined> = []
  private freed: Array<SliceRecord<B>> = []
  private count = 0
  private usedBytes = 0
  private pendingBytes = 0
  private lastId = 0
  private readonly trace: PoolOptions["trace"]

  /** The options must have been checked. */
  constructor(
    readonly backend: Backend<B, E>,
    { budget = Infinity, name, trace }: PoolOptions
  ) {
    this.chunks = new Chunks(backend, budget)
    this.trace = trace
    this.record({ heapwrightTrace: 1, name: name ?? "a pool of buffers" })
  }

  allocate(asked: number, options?: SliceOptions<B>): SliceRecord<B> | Problem | E {
    const { backend, chunks } = this
    const problem =
      this.problem() ??
      (isSize(asked) && asked <= backend.largestSlice[0] ? undefined : this.wrongSize(asked)) ??
      (options === undefined ? undefined : this.checkOptions(options))
    if (problem !== undefined) return problem
    const span = alignUp(asked, WORD)
    const alignment =
      options?.alignment === undefined ? backend.alignment : commonAlignment(backend.alignment, options.alignment)
    const whole = options?.whole === true
    const rivals = options?.apart?.length ? this.ownAmong(options.apart) : undefined

    let upper = whole ? 0 : this.gapFor(span, alignment, rivals)
    if (upper === 0 && backend.collect !== undefined) {
      backend.collect()
      if (!whole) upper = this.gapFor(span, alignment, rivals)
    }
    if (upper === 0) {
      const chunk = chunks.get(span, whole)
      if (chunk instanceof Error) return chunk
      chunks.ranges.found = 0
      upper = chunk.end
    }
    const mustClear =
      options?.zeroed === true && !(backend.startsZeroed && chunks.ranges.found >= chunks.blockOf(upper).touchedBytes)
    const slice = this.place(upper, asked, alignment)
    const failure = mustClear ? this.clear(slice, span) : undefined
    if (failure !== undefined) return failure
    slice.movable = options?.movable === true && !whole
    if (rivals !== undefined) this.keepApart(slice, rivals)
    this.count++
    slice.chunk.givenSlices++
    this.usedBytes += slice.size
    if (this.trace !== undefined) {
      const line = { size: slice.size, alignment: backend.alignment, usage: "gpu-only", dedicated: whole || undefined }
      this.record({ op: "allocate", id: (slice.id = ++this.lastId), ...line })
    }
    return slice
  }

  /** A second free is harmless. */
  free(slice: unknown): Problem | undefined {
    if (!this.owns(slice)) return handleProblem("slice", slice, "foreign")
    if (slice.freed) return undefined
    this.count--
    this.usedBytes -= slice.size
    if (slice.rivals !== undefined) for (const rival of slice.rivals) rival.rivals!.delete(slice)
    slice.rivals = undefined
    this.retire(slice)
    return undefined
  }

  /** Its bytes go back once the device is known to be done with them. */
  retire(slice: SliceRecord<B>): void {
    slice.freed = true
    this.pendingBytes += slice.size
    if (this.defers) {
      slice.holds++
      this.freed.push(slice)
    } else if (slice.holds === 0) {
      this.release(slice)
    }
  }

  /** Gives the function to call once the device is done with all the slices that have been freed so far. */
  takeFreed(): (() => void) | undefined {
    const { freed } = this
    if (freed.length === 0) return undefined
    this.freed = []
    return () => {
      for (const slice of freed) this.letGo(slice)
    }
  }

  /** A frame or a submit has passed. */
  tick(): void {
    this.chunks.tick()
    if (this.trace !== undefined) this.record({ op: "frame" })
  }

  /** Keeps slices in place until the returned function is called. */
  hold(slices: ReadonlyArray<SliceRecord<B>>): () => void {
    for (const slice of slices) slice.holds++
    return () => slices.forEach((slice) => this.letGo(slice))
  }

  owns(slice: unknown): slice is SliceRecord<B> {
    return slice instanceof SliceRecord && slice.owner === this
  }

  resolve(field: string, slice: unknown): SliceRecord<B> | Problem {
    if (!this.owns(slice)) return handleProblem(field, slice, "foreign")
    if (slice.chunk.verdict === "failed") return new Problem({ _tag: "OutOfDeviceMemory", requestedBytes: slice.size })
    return slice.freed ? handleProblem(field, slice, "stale") : slice
  }

  resolveAll(field: string, slices: unknown): Array<SliceRecord<B>> | Problem {
    if (!Array.isArray(slices)) return invalid(field, slices, "it must be an array of slices")
    const resolved: Array<SliceRecord<B>> = []
    for (const each of slices) {
      const slice = this.resolve(field, each)
      if (slice instanceof Problem) return slice
      resolved.push(slice)
    }
    return resolved
  }

  resolveWrite(target: unknown, data: unknown, offset: number): readonly [SliceRecord<B>, Uint8Array] | Problem | E {
    const slice = this.problem() ?? checkCount("offset", offset) ?? this.resolve("slice", target)
    if (slice instanceof Error) return slice
    const bytes = viewOf(data)
    if (typeof bytes === "string") return invalid("data", data, bytes)
    if (offset > slice.size) return invalid("offset", offset, `it is past the end, which is at ${slice.size}`)
    return bytes.length > slice.size - offset
      ? invalid("data.byteLength", bytes.length, `from offset ${offset} there are only ${slice.size - offset} bytes`)
      : [slice, bytes]
  }

  problem(): Problem | E | undefined {
    return this.closed ? handleProblem("pool", "closed", "stale") : this.backend.problem()
  }

  /** By offset. */
  slicesIn({ end }: Chunk<B>): Array<SliceRecord<B>> {
    const { ranges } = this.chunks
    const found: Array<SliceRecord<B>> = []
    if (end !== 0)
      for (let node = ranges.next(end); node !== end; node = ranges.next(node)) found.push(this.records[indexOf(node)]!)
    return found
  }

  /** The device has said whether it had the memory for a buffer. */
  heard(chunk: Chunk<B>, isGood: boolean): void {
    chunk.verdict = isGood ? "good" : "failed"
    this.chunks.totals.heard(chunk, isGood)
    if (isGood) return
    this.drop(chunk)
    this.chunks.refused(chunk)
  }

  /** Ends every slice of a buffer at once, and destroys it. */
  private drop(chunk: Chunk<B>): void {
    for (const slice of this.slicesIn(chunk)) {
      this.free(slice)
      this.release(slice)
    }
    this.chunks.destroy(chunk)
  }

  close(): void {
    this.closed = true
    for (const chunk of this.chunks.all) this.drop(chunk)
    this.freed = []
  }

  statistics(): Statistics {
    const { createdBytes, peakReservedBytes, reservedBytes } = this.chunks.totals
    const { count: sliceCount, pendingBytes, usedBytes } = this
    return {
      bufferCount: this.chunks.all.size,
      reservedBytes,
      peakReservedBytes,
      createdBytes,
      sliceCount,
      usedBytes,
      pendingBytes
    }
  }

  buffers(): Array<BufferInfo<B>> {
    return [...this.chunks.all].map((chunk) => ({
      buffer: chunk.buffer,
      size: chunk.size,
      slices: this.slicesIn(chunk).map(({ freed, offset, size }) => ({ offset, size, pending: freed }))
    }))
  }

  /** Makes a slice at `ranges.found`, in the gap below `upper`. A whole one takes all of its buffer. */
  place(upper: number, asked: number, alignment: number): SliceRecord<B> {
    const { ranges } = this.chunks
    const chunk = this.chunks.blockOf(upper)
    const offset = ranges.found
    // It takes the padding after it too, which no slice could use and every search would have to pass.
    const room = ranges.offset(upper) - offset
    const span = chunk.isWhole ? room : Math.min(alignUp(asked, this.backend.alignment), room)
    const node = ranges.insert(upper, span, 0, ranges.label(upper))
    if (offset + span > chunk.touchedBytes) chunk.touchedBytes = offset + span
    const slice = new SliceRecord(this, chunk, node, offset, alignUp(asked, this.backend.sizeUnit), asked, alignment)
    chunk.takenBytes += slice.size
    const index = indexOf(node)
    while (this.records.length < index) this.records.push(undefined)
    return (this.records[index] = slice)
  }

  /** Undoes a `place`. */
  vacate(slice: SliceRecord<B>): void {
    const { chunks } = this
    const { node } = slice
    slice.node = 0
    slice.chunk.takenBytes -= slice.size
    this.records[indexOf(node)] = undefined
    if (chunks.ranges.isAlone(chunks.ranges.remove(node))) chunks.emptied(slice.chunk)
  }

  /** Two slices of one size trade places. */
  exchange(a: SliceRecord<B>, b: SliceRecord<B>): void {
    const placeOf = ({ buffer, chunk, node, offset }: SliceRecord<B>): object => ({ buffer, chunk, node, offset })
    const first = placeOf(a)
    for (const slice of [Object.assign(a, placeOf(b)), Object.assign(b, first)])
      this.records[indexOf(slice.node)] = slice
  }

  private ownAmong(slices: ReadonlyArray<unknown>): Array<SliceRecord<B>> {
    return slices.filter((slice) => this.owns(slice))
  }

  /** A gap outside the rivals' buffers and those that are being emptied, or 0. */
  private gapFor(span: number, alignment: number, rivals: ReadonlyArray<SliceRecord<B>> | undefined): number {
    const upper = this.chunks.ranges.find(span, alignment, 0)
    if (upper === 0 || (rivals === undefined && !this.chunks.blockOf(upper).isDraining)) return upper
    return this.gapApart(upper, span, alignment, rivals ?? [])
  }

  private gapApart(best: number, span: number, alignment: number, rivals: ReadonlyArray<SliceRecord<B>>): number {
    const allows = (chunk: Chunk<B>): boolean => !chunk.isDraining && !rivals.some((rival) => rival.chunk === chunk)
    return allows(this.chunks.blockOf(best)) ? best : this.chunks.gapWhere(allows, span, alignment)
  }

  /** Its bytes go to no other slice before the device has cleared them. If that fails, it gives up its place. */
  private clear(slice: SliceRecord<B>, size: number): E | undefined {
    const failure = this.backend.clear({ buffer: slice.buffer, offset: slice.offset, size }, this.hold([slice]))
    if (failure !== undefined) this.vacate(slice)
    return failure
  }

  private letGo(slice: SliceRecord<B>): void {
    if (--slice.holds === 0 && slice.freed) this.release(slice)
  }

  private release(slice: SliceRecord<B>): void {
    if (slice.node === 0) return
    this.pendingBytes -= slice.size
    if (slice.id !== 0) this.record({ op: "free", id: slice.id })
    this.vacate(slice)
  }

  private keepApart(slice: SliceRecord<B>, rivals: ReadonlyArray<SliceRecord<B>>): void {
    for (const rival of rivals) {
      if (!slice.movable && !rival.movable) continue
      ;(slice.rivals ??= new Set()).add(rival)
      ;(rival.rivals ??= new Set()).add(slice)
    }
  }

  private wrongSize(size: number): Problem {
    const [most, limit] = this.backend.largestSlice
    return checkSize("size", size) ?? invalid("size", size, `the device's ${limit} is ${most}`)
  }

  private checkOptions(options: SliceOptions<B>): Problem | undefined {
    const malformed =
      checkObject("options", options) ??
      checkType("whole", options.whole, "boolean") ??
      checkType("zeroed", options.zeroed, "boolean") ??
      checkType("movable", options.movable, "boolean")
    if (malformed !== undefined) return malformed
    const { alignment = 1, apart } = options
    if (!isSize(alignment) || alignment > 2 ** 32)
      return invalid("alignment", alignment, "it must be a whole number from 1 to 2^32")
    const rivals = apart === undefined ? undefined : this.resolveAll("apart", apart)
    return rivals instanceof Problem ? rivals : undefined
  }

  private record(line: object): void {
    if (this.traceFailure !== undefined) return
    try {
      this.trace?.(JSON.stringify(line))
    } catch (cause) {
      this.traceFailure = { cause }
    }
  }
}

const handleProblem = (field: string, handle: unknown, problem: "stale" | "foreign"): Problem => {
  const value = handle instanceof SliceRecord ? `${handle.size} bytes at offset ${handle.offset}` : show(handle)
  return new Problem({ _tag: "InvalidHandle", field, value, problem })
}
