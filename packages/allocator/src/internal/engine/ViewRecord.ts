/** Host access to one allocation. Users hold it as a `View`. */
import { type DeviceError, type InvalidRequest, ViewClosed } from "@heapwright/core"
import { invalid } from "@heapwright/core/internal/fields"
import type * as Effect from "effect/Effect"
import type { Access, View, ViewError } from "../../View.js"
import { attempt } from "../attempt.js"
import { bytesOf, checkRange, longestArray, newBytes, restOf } from "../bytes.js"
import { type AllocationRecord, EXPOSED, MOVABLE } from "./AllocationRecord.js"
import type { BlockRecord } from "./BlockList.js"
import { hold, releaseIfDone, touch } from "./lifetime.js"
import * as Mapping from "./mapping.js"

export class ViewRecord implements View {
  /** Its scope has closed, or its allocation was freed and it has nothing left to give back. */
  ended = false
  private exposed = false
  private letGo: (() => void) | undefined

  private constructor(
    private readonly record: AllocationRecord,
    readonly access: Access,
    /** The block whose map it counts in. A persistent view has none: it follows its allocation and never ends. */
    private readonly block: BlockRecord | undefined
  ) {}

  static persistent(record: AllocationRecord): ViewRecord {
    return new ViewRecord(record, "read-write", undefined)
  }

  /** The allocation must be live and mappable. */
  static open(record: AllocationRecord, access: Access): ViewRecord | Mapping.MapFailure {
    const failure = Mapping.retainMap(record.block)
    if (failure !== undefined) return failure
    const view = new ViewRecord(record, access, record.block)
    record.attach().views.push(view)
    return view
  }

  get size(): number {
    return this.record.size
  }

  get exposedForWriting(): boolean {
    return this.exposed && this.access !== "read"
  }

  write(data: ArrayBufferView, offset = 0): Effect.Effect<void, ViewError> {
    return attempt(() => {
      const bytes = this.refusal("read") ?? bytesOf("data", data)
      if (bytes instanceof Error) return bytes
      return checkRange(offset, bytes.length, this.size, "data.byteLength") ?? this.put(bytes, offset)
    })
  }

  readInto(target: ArrayBufferView, offset = 0): Effect.Effect<void, ViewError> {
    return attempt(() => {
      const bytes = this.refusal("write") ?? bytesOf("target", target)
      if (bytes instanceof Error) return bytes
      return checkRange(offset, bytes.length, this.size, "target.byteLength") ?? this.get(bytes, offset)
    })
  }

  read(offset = 0, length?: number): Effect.Effect<Uint8Array<ArrayBuffer>, ViewError> {
    return attempt(() => {
      const size = length ?? restOf(offset, this.size)
      const bytes = this.refusal("write") ?? checkRange(offset, size, this.size, "length") ?? newBytes(size)
      return bytes instanceof Error ? bytes : (this.get(bytes, offset) ?? bytes)
    })
  }

  unsafeBytes(offset = 0, length?: number): Effect.Effect<Uint8Array, ViewError> {
    return attempt(() => {
      const { record } = this
      const size = length ?? restOf(offset, this.size)
      const failure =
        this.refusal() ??
        checkRange(offset, size, this.size, "length") ??
        (size > longestArray ? invalid("length", size, "a typed array holds at most 2^32 bytes") : undefined) ??
        this.refresh({ record, offset, size })
      if (failure !== undefined) return failure
      this.exposed = true
      if (this.access !== "read") record.attachments?.move?.cancel()
      // Nothing says when the bytes of a persistent view are let go, so it can never move again.
      if (this.block === undefined) record.traits = (record.traits | EXPOSED) & ~MOVABLE
      if (this.access !== "read" && record.block.list.needsFlush) Mapping.markDirty({ record, offset, size })
      return record.block.mapping!.unsafeBytes(record.offset + offset, size)
    })
  }

  /** Writes to a range that has been checked. */
  put(bytes: Uint8Array, offset: number): DeviceError | undefined {
    const { record } = this
    if (bytes.length === 0) return undefined
    const { atomSize, needsFlush } = record.block.list
    const part = { record, offset, size: bytes.length }
    const failure = needsFlush && this.access !== "manual" ? Mapping.refreshEdges(part) : undefined
    if (failure !== undefined) return failure
    record.attachments?.move?.cancel()
    record.block.mapping!.write(record.offset + offset, bytes)
    if (!needsFlush) return undefined
    Mapping.markDirty(part)
    record.attach().dirtyAtom = Math.floor((offset + part.size - 1) / atomSize)
    return this.block === undefined ? Mapping.flush([part]) : undefined
  }

  /** Reads from a range that has been checked. */
  get(bytes: Uint8Array, offset: number): DeviceError | undefined {
    const { record } = this
    const failure = this.refresh({ record, offset, size: bytes.length })
    if (failure === undefined && bytes.length > 0) record.block.mapping!.read(record.offset + offset, bytes)
    return failure
  }

  /** Flushes what an automatic view wrote. */
  flushNow(): DeviceError | undefined {
    const writes = this.access === "write" || this.access === "read-write"
    return writes && this.record.block.list.needsFlush ? Mapping.flush(Mapping.unflushed(this.record)) : undefined
  }

  /** Its allocation is being freed. Bytes that were handed out stay mapped, and its own, until its scope closes. */
  revoke(): Error | undefined {
    if (!this.exposed) return this.end()
    this.letGo ??= hold(this.record)
    return undefined
  }

  /** A failed flush is tried once more with the spare memory given back, since no caller is left to handle it. */
  end(): Error | undefined {
    const { block } = this
    if (this.ended || block === undefined) return undefined
    let failure = this.flushNow()
    if (failure !== undefined) {
      block.list.engine.trim()
      failure = this.flushNow()
    }
    this.abandon()
    return failure
  }

  /** Closes without flushing. */
  abandon(): void {
    const { block, record } = this
    if (this.ended || block === undefined) return
    this.ended = true
    const attachments = record.attach()
    attachments.views.splice(attachments.views.lastIndexOf(this), 1)
    touch(record)
    Mapping.releaseMap(block)
    if (this.letGo === undefined) releaseIfDone(record)
    else this.letGo()
  }

  /** Why it cannot be used now, by an operation that a view with the access `barred` does not have. */
  private refusal(barred?: Access): ViewClosed | InvalidRequest | undefined {
    if (this.ended || this.record.ended) return new ViewClosed(this.record.identity)
    if (this.access !== barred) return undefined
    return invalid(
      "access",
      barred,
      `open the view with "read-write" to ${barred === "read" ? "write" : "read"} as well`
    )
  }

  private refresh(part: Mapping.Part): DeviceError | undefined {
    return this.access !== "manual" && this.record.block.list.needsFlush ? Mapping.invalidate([part]) : undefined
  }

  toJSON(): object {
    return { _id: "View", access: this.access, allocation: this.record.toJSON() }
  }

  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return this.toJSON()
  }
}

/** Opens a view for the length of one call. Unlike a scope's close, it can report a failed flush. */
export const withView = (
  record: AllocationRecord,
  access: Access,
  use: (view: ViewRecord) => DeviceError | undefined
): Mapping.MapFailure | undefined => {
  const view = ViewRecord.open(record, access)
  if (view instanceof Error) return view
  try {
    return use(view) ?? view.flushNow()
  } finally {
    view.abandon()
  }
}
