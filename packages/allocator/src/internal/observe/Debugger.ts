/** Debug mode: guard margins, fill patterns and origins. Only mappable memory can be filled and checked. */
import { MemoryOverrun } from "@heapwright/core"
import type { DebugOptions } from "../../shapes/debugging.js"
import type { Diagnostics } from "../../shapes/driver.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { Observer } from "../allocation/Observers.js"
import { type Caches, type Part, whole } from "../mapping/Caches.js"
import type { Maps } from "../mapping/Maps.js"

const GUARD = 0xfd
const NEW = 0xcd
const FREED = 0xdd
const FILL_CHUNK = 2 ** 20
const TRIES = 3

/** Bytes to paint, and their value. */
type Coat = readonly [Part, number]
type Overrun = MemoryOverrun["overruns"][number]

/** The margins before and after an allocation. */
const marginsOf = (record: AllocationRecord): Array<Part> => {
  const { ranges } = record.list
  const lead = record.offset - ranges.offset(record.node)
  const margins = [
    { region: record, offset: record.size, size: ranges.size(record.node) - lead - record.size },
    { region: record, offset: -lead, size: lead }
  ]
  return margins.filter((margin) => margin.size > 0)
}

export class Debugger implements Observer {
  readonly margin: number
  readonly origins: boolean
  /** Off in a replay, which needs the margins' room and nothing in it. */
  paints = true
  private readonly fill: boolean
  /** Allocations whose margins were painted. A failed call leaves one unguarded, since debugging must fail no request. */
  private readonly guarded = new WeakSet<AllocationRecord>()
  /** Found as allocations were freed, and not yet reported. */
  private overruns: Array<Overrun> = []

  constructor(
    private readonly maps: Maps,
    private readonly caches: Caches,
    private readonly diagnostics: Diagnostics | undefined,
    options: true | DebugOptions
  ) {
    const { fill = true, margin = 16, origins = true } = options === true ? {} : options
    this.margin = margin
    this.origins = origins
    this.fill = fill
  }

  made(record: AllocationRecord, origin: string | undefined): void {
    if (this.origins && origin !== undefined) record.attach().origin = origin
    if (record.block.purpose?.imported !== undefined) return
    this.guard(record, this.fill ? [[whole(record), NEW]] : [])
    this.diagnostics?.renew(record.memory, record.offset, record.size)
  }

  reserved(destination: AllocationRecord): void {
    this.guard(destination, [])
  }

  freed(record: AllocationRecord): void {
    if (record.lost) return
    this.leaving(record)
    // A report that is under way may yet come to it, since making room for a map frees idle staging memory.
    this.guarded.delete(record)
    // Another device may still read memory that was exported.
    const { exclusive, external } = record.block
    if (this.fill && !exclusive && external === undefined) this.paint(record, [[whole(record), FREED]])
  }

  /** Notes an overrun for the next report. Each is noted once. */
  leaving(record: AllocationRecord): void {
    if (!this.guarded.has(record)) return
    const margins = marginsOf(record)
    this.maps.during([record.block], () => {
      if (this.caches.invalidate(margins) !== undefined) return
      for (const margin of margins) {
        const bytes = new Uint8Array(margin.size)
        this.caches.read(margin, bytes)
        const damaged = bytes.findIndex((byte) => byte !== GUARD)
        if (damaged < 0) continue
        this.overruns.push({ ...record.identity, size: record.size, at: margin.offset + damaged })
        this.guarded.delete(record)
        return
      }
    })
  }

  /** The margins stay where they were painted. */
  moved(a: AllocationRecord, b: AllocationRecord): void {
    if (this.guarded.has(a) === this.guarded.has(b)) return
    this.guarded.delete(a)
    this.guarded.delete(b)
  }

  /** Checks the live allocations, and hands over all that has been found. */
  report(live: Iterable<AllocationRecord>): MemoryOverrun | undefined {
    for (const record of live) this.leaving(record)
    const { overruns } = this
    this.overruns = []
    return overruns.length === 0 ? undefined : new MemoryOverrun({ overruns })
  }

  private guard(record: AllocationRecord, fills: ReadonlyArray<Coat>): void {
    const margins = marginsOf(record).map((margin): Coat => [margin, GUARD])
    if (this.paint(record, [...margins, ...fills]) && margins.length > 0) this.guarded.add(record)
  }

  /**
   * Paint that stays in the host's cache would later cover whatever the device writes there. No one has a claim to
   * these bytes yet, so when it cannot be flushed it is thrown away.
   */
  private paint(record: AllocationRecord, coats: ReadonlyArray<Coat>): boolean {
    if (!this.paints || !record.mappable || coats.length === 0) return false
    const { caches, maps } = this
    const parts = coats.map(([part]) => part)
    const painted = maps.during([record.block], () => {
      for (const [{ offset, size }, byte] of coats) {
        const chunk = new Uint8Array(Math.min(size, FILL_CHUNK)).fill(byte)
        for (let done = 0; done < size; done += chunk.length) {
          maps.memoryOf(record.block)!.write(record.offset + offset + done, chunk.subarray(0, size - done))
        }
      }
      for (let tries = 0; tries < TRIES; tries++) {
        if (caches.control("flushRanges", parts) === undefined) return true
        for (const { offset, size } of parts) this.diagnostics?.renew(record.memory, record.offset + offset, size)
        if (caches.control("invalidateRanges", parts) === undefined) return false
      }
      return false
    })
    return painted === true
  }
}
