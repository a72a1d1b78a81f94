/** Host access to one allocation. Users hold it as a `View`. */
import { type DeviceError, type InvalidRequest, ViewClosed } from "@heapwright/core"
import { invalid } from "@heapwright/core/internal/fields"
import type * as Effect from "effect/Effect"
import type { Access, Data, View, ViewError } from "../../View.js"
import type { AllocationRecord, Dependent } from "../allocation/AllocationRecord.js"
import type { Lifetimes } from "../allocation/Lifetimes.js"
import { MOVABLE } from "../allocation/request.js"
import type { Timeline } from "../allocation/Timeline.js"
import { bytesOf, checkRange, newBytes, restOf } from "../base/bytes.js"
import { longestArray } from "../base/views.js"
import type { Link } from "../base/Chain.js"
import { Printable } from "../base/printing.js"
import { type Outcome, toExit } from "../effects/attempt.js"
import { whenClear } from "../effects/fences.js"
import type { Caches, Part } from "../mapping/Caches.js"
import type { MapFailure, Maps } from "../mapping/Maps.js"
import { noteHostWrite } from "../resource/aliases.js"

/** What host access is made with. */
export interface Host {
  readonly maps: Maps
  readonly caches: Caches
  readonly lifetimes: Lifetimes
  readonly timeline: Timeline
  /** Gives back all spare memory. */
  readonly trim: () => void
}

/** The fences of Heapwright's own copies on some bytes. One that was interrupted would otherwise undo the access. */
export const copiesOn = (record: AllocationRecord, offset: number, size: number): Array<bigint> =>
  typeof offset === "number" && !record.ended ? record.workOn(offset, size, "own") : []

export const lengthOf = (data: Data): number => data?.byteLength ?? 0

export class ViewRecord extends Printable implements View, Dependent {
  /** Its scope has closed, or its allocation was freed and it has nothing left to give back. */
  spent = false
  private exposed = false
  /** A persistent view has none: it follows its allocation, counts in no map and never ends. */
  private link: Link<Dependent> | undefined = undefined

  constructor(
    private readonly host: Host,
    private readonly record: AllocationRecord,
    readonly access: Access
  ) {
    super()
  }

  /** The allocation must be live and mappable. */
  static open(host: Host, record: AllocationRecord, access: Access): ViewRecord | MapFailure {
    const failure = host.maps.retain(record.block)
    if (failure !== undefined) return failure
    const view = new ViewRecord(host, record, access)
    const attachments = record.attach()
    view.link = attachments.dependents.push(view)
    attachments.pins++
    return view
  }

  get size(): number {
    return this.record.size
  }

  write(data: Data, offset = 0): Effect.Effect<void, ViewError> {
    return this.afterCopies(offset, lengthOf(data), () => {
      const bytes = this.refusal("read") ?? bytesOf("data", data)
      if (bytes instanceof Error) return bytes
      return checkRange(offset, bytes.length, this.size, "data.byteLength") ?? this.put(bytes, offset)
    })
  }

  readInto(target: Data, offset = 0): Effect.Effect<void, ViewError> {
    return this.afterCopies(offset, lengthOf(target), () => {
      const bytes = this.refusal("write") ?? bytesOf("target", target)
      if (bytes instanceof Error) return bytes
      return checkRange(offset, bytes.length, this.size, "target.byteLength") ?? this.get(bytes, offset)
    })
  }

  read(offset = 0, length?: number): Effect.Effect<Uint8Array<ArrayBuffer>, ViewError> {
    const size = length ?? restOf(offset, this.size)
    return this.afterCopies(offset, Number(size), () => {
      const bytes = this.refusal("write") ?? checkRange(offset, size, this.size, "length") ?? newBytes(size)
      return bytes instanceof Error ? bytes : (this.get(bytes, offset) ?? bytes)
    })
  }

  unsafeBytes(offset = 0, length?: number): Effect.Effect<Uint8Array, ViewError> {
    const size = length ?? restOf(offset, this.size)
    return this.afterCopies(offset, Number(size), () => {
      const { host, record } = this
      const memory = host.maps.memoryOf(record.block)
      const failure =
        this.refusal() ??
        checkRange(offset, size, this.size, "length") ??
        (size > longestArray ? invalid("length", size, "a typed array holds at most 2^32 bytes") : undefined) ??
        (memory!.copiesOnly === true
          ? invalid("view", this.access, "this runtime forbids arrays over mapped memory; use read and write")
          : undefined) ??
        this.refresh({ region: record, offset, size })
      if (failure !== undefined) return failure
      if (this.access !== "read") {
        record.disturb()
        host.caches.expose({ region: record, offset, size }, this.exposed ? 0 : 1)
      }
      this.exposed = true
      // Nothing says when the bytes of a persistent view are let go, so it can never move again.
      if (this.link === undefined) record.traits &= ~MOVABLE
      return memory!.unsafeBytes(record.offset + offset, size)
    })
  }

  /** Writes to a range that has been checked. */
  put(bytes: Uint8Array, offset: number): DeviceError | undefined {
    if (bytes.length === 0) return undefined
    const { caches } = this.host
    const part = { region: this.record, offset, size: bytes.length }
    this.record.disturb()
    noteHostWrite(this.record, offset, bytes.length)
    const flushes = this.link === undefined && this.record.list.needsFlush
    return caches.write(part, bytes, this.access !== "manual") ?? (flushes ? caches.flush([part]) : undefined)
  }

  /** Reads from a range that has been checked. */
  get(bytes: Uint8Array, offset: number): DeviceError | undefined {
    const part = { region: this.record, offset, size: bytes.length }
    return this.refresh(part) ?? void this.host.caches.read(part, bytes)
  }

  /** Flushes what an automatic view wrote. At the allocator's close the bytes are about to go, so it does not. */
  flushNow(): DeviceError | undefined {
    const { caches, lifetimes } = this.host
    const writes = this.access === "write" || this.access === "read-write"
    return writes && this.record.list.needsFlush && !lifetimes.closed
      ? caches.flush(caches.unflushed(this.record))
      : undefined
  }

  /** Bytes that were handed out stay mapped, and its allocation's own, until its scope closes. */
  freed(): Error | undefined {
    return this.exposed ? undefined : this.end()
  }

  /** A failed flush is tried once more with the spare memory given back, since no caller is left to handle it. */
  end(): Error | undefined {
    if (this.spent) return undefined
    let failure = this.flushNow()
    if (failure !== undefined) {
      this.host.trim()
      failure = this.flushNow()
    }
    this.gone()
    return failure
  }

  /** Closes without flushing. */
  gone(): void {
    const { host, link, record } = this
    if (this.spent || link === undefined) return
    this.spent = true
    if (this.exposed && this.access !== "read") host.caches.conceal(record)
    record.attach().pins--
    host.lifetimes.touch(record)
    host.maps.release(record.block)
    host.lifetimes.detach(record, link)
  }

  toJSON(): object {
    return { _id: "View", access: this.access, allocation: this.record.toJSON() }
  }

  private afterCopies<T>(offset: number, size: number, run: () => T): Outcome<T> {
    return whenClear(
      this.host.timeline,
      () => (this.spent ? [] : copiesOn(this.record, offset, size)),
      () => toExit(run())
    )
  }

  /** Why it cannot be used now, by an operation that a view with the access `barred` does not have. */
  private refusal(barred?: Access): ViewClosed | InvalidRequest | undefined {
    if (this.spent || this.record.ended) return new ViewClosed(this.record.identity)
    if (this.access !== barred) return undefined
    return invalid(
      "access",
      barred,
      `open the view with "read-write" to ${barred === "read" ? "write" : "read"} as well`
    )
  }

  private refresh(part: Part): DeviceError | undefined {
    return this.access !== "manual" && this.record.list.needsFlush ? this.host.caches.invalidate([part]) : undefined
  }
}
