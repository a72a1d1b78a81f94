/** Debug mode: guard margins, fill patterns and origins. Only mappable memory can be filled and checked. */
import { MemoryOverrun } from "@heapwright/core"
import type { DebugOptions } from "../../Allocator.js"
import type { AllocationRecord } from "../engine/AllocationRecord.js"
import type { Engine } from "../engine/Engine.js"
import { flush, invalidate, type Part, whileMapped, whole } from "../engine/mapping.js"

const GUARD = 0xfd
const NEW = 0xcd
const FREED = 0xdd
const FILL_CHUNK = 2 ** 20

type Overrun = MemoryOverrun["overruns"][number]

/** The margins before and after an allocation. */
const marginsOf = (record: AllocationRecord): Array<Part> => {
  const { ranges } = record.block.list
  const lead = record.offset - ranges.offset(record.node)
  const margins = [
    { record, offset: record.size, size: ranges.size(record.node) - lead - record.size },
    { record, offset: -lead, size: lead }
  ]
  return margins.filter((margin) => margin.size > 0)
}

const paint = ({ offset, record, size }: Part, byte: number): void => {
  const chunk = new Uint8Array(Math.min(size, FILL_CHUNK)).fill(byte)
  for (let done = 0; done < size; done += chunk.length) {
    record.block.mapping!.write(record.offset + offset + done, chunk.subarray(0, size - done))
  }
}

export class Debugger {
  readonly margin: number
  readonly origins: boolean
  /** Off in a replay, which needs the margins' room and nothing in it. */
  paints = true
  private readonly fill: boolean
  /** Allocations whose margins were painted. A failed map leaves one unguarded, since debugging must fail no request. */
  private readonly guarded = new WeakSet<AllocationRecord>()
  /** Found as allocations were freed, and not yet reported. */
  private overruns: Array<Overrun> = []

  constructor(
    private readonly engine: Engine,
    options: true | DebugOptions
  ) {
    const { fill = true, margin = 16, origins = true } = options === true ? {} : options
    this.margin = margin
    this.origins = origins
    this.fill = fill
  }

  prepare(record: AllocationRecord, origin: string | undefined): void {
    if (this.origins && origin !== undefined) record.attach().origin = origin
    this.guard(record, this.fill ? [whole(record)] : [])
    this.engine.device.diagnostics?.renew(record.memory, record.offset, record.size)
  }

  /** Paints the margins, and fills `fresh` as new memory. */
  guard(record: AllocationRecord, fresh: ReadonlyArray<Part>): void {
    const margins = marginsOf(record)
    const painted = this.repaint(record, [...margins, ...fresh], () => {
      for (const margin of margins) paint(margin, GUARD)
      for (const part of fresh) paint(part, NEW)
    })
    if (painted && margins.length > 0) this.guarded.add(record)
  }

  retire(record: AllocationRecord): void {
    this.inspect(record)
    if (this.fill && !record.block.exclusive) this.repaint(record, [whole(record)], () => paint(whole(record), FREED))
  }

  /** Notes an overrun for the next report. Each is noted once. */
  inspect(record: AllocationRecord): void {
    if (!this.guarded.has(record)) return
    const margins = marginsOf(record)
    whileMapped([record.block], () => {
      if (invalidate(margins) !== undefined) return
      for (const { offset, size } of margins) {
        const bytes = new Uint8Array(size)
        record.block.mapping!.read(record.offset + offset, bytes)
        const damaged = bytes.findIndex((byte) => byte !== GUARD)
        if (damaged < 0) continue

        this.overruns.push({ ...record.identity, size: record.size, at: offset + damaged })
        this.guarded.delete(record)
        return
      }
    })
  }

  /** The two have traded places, and the margins stay where they were painted. */
  exchanged(a: AllocationRecord, b: AllocationRecord): void {
    if (this.guarded.has(a) === this.guarded.has(b)) return
    this.guarded.delete(a)
    this.guarded.delete(b)
  }

  /** Checks every live allocation, and hands over all that has been found. */
  report(): MemoryOverrun | undefined {
    for (const list of this.engine.lists) for (const record of list.allocations()) this.inspect(record)
    const { overruns } = this
    this.overruns = []
    return overruns.length === 0 ? undefined : new MemoryOverrun({ overruns })
  }

  private repaint(record: AllocationRecord, parts: ReadonlyArray<Part>, write: () => void): boolean {
    if (!this.paints || !record.mappable || parts.length === 0) return false
    const result = whileMapped([record.block], () => {
      write()
      return flush(parts)
    })
    return result === undefined
  }
}
