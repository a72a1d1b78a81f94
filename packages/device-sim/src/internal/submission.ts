/** The work of one submission while it is put together. Nothing outside changes until `send`. */
import type { Device } from "@heapwright/allocator"
import { MemoryProperty } from "@heapwright/core"
import { hasAny } from "./numbers.js"
import type { Image, Memory } from "./objects.js"
import { Extent, type Span } from "./Spans.js"
import type { State } from "./state.js"
import type { Traffic } from "./Traffic.js"

interface Access extends Span {
  readonly writes: boolean
}

/** One hazard for each stretch in which a write meets another access. */
const findRaces = (accesses: Array<Access>): Array<Span> => {
  const races: Array<Span> = []
  let anyEnd = 0
  let writeEnd = 0
  for (const { end, start, writes } of accesses.sort((a, b) => a.start - b.start)) {
    const sharedEnd = Math.min(end, writes ? anyEnd : writeEnd)
    if (start < sharedEnd) {
      const joined = start <= (races.at(-1)?.end ?? -1) ? races.pop()! : { start, end: sharedEnd }
      races.push({ start: joined.start, end: Math.max(joined.end, sharedEnd) })
    }
    anyEnd = Math.max(anyEnd, end)
    if (writes) writeEnd = Math.max(writeEnd, end)
  }
  return races
}

export class Submission {
  readonly held = new Set<{ uses: number }>()
  /** What the device does, in order. */
  readonly steps: Array<() => void> = []
  /** The layouts that earlier commands here have left. */
  readonly layouts = new Map<Image, Device.ImageLayout>()
  private readonly checksOnSend: Array<() => void> = []
  private readonly sinceBarrier = new Map<Memory, Array<Access>>()
  /** The bytes that the host can write while the work needs them. */
  private readonly occupied: Array<readonly [Memory, ReadonlyArray<Span>, torn: Extent | undefined]> = []

  constructor(readonly state: State) {}

  layoutOf(image: Image): Device.ImageLayout {
    return this.layouts.get(image) ?? image.layout
  }

  onSend(check: () => void): void {
    this.checksOnSend.push(check)
  }

  /**
   * The work reads or writes these bytes at some time before its fence is signalled, so a host write is a hazard.
   * With `torn`, which takes one span, such a write is noted there instead.
   */
  occupies(memory: Memory, spans: ReadonlyArray<Span>, torn?: Extent): void {
    this.held.add(memory)
    if (hasAny(memory.propertyFlags, MemoryProperty.HostVisible)) this.occupied.push([memory, spans, torn])
  }

  /**
   * The next step reads these bytes. The host must have flushed them by the submit, while they need to be written
   * only by the time that the step runs.
   */
  reads(memory: Memory, spans: ReadonlyArray<Span>, relocation: boolean): void {
    const { state } = this
    const search = (kind: "unflushed-read" | "unwritten-read", find: "findUnflushed" | "findUnwritten") => (): void => {
      const found = new Extent()
      for (const { end, start } of spans) state.contentsOf(memory)[find](start, end - start, found)
      state.hazards.report(kind, memory, found)
    }
    this.checksOnSend.push(search("unflushed-read", "findUnflushed"))
    if (!relocation) this.steps.push(search("unwritten-read", "findUnwritten"))
  }

  /** A command uses these bytes, side by side with all others since the last barrier. */
  accesses(memory: Memory, spans: ReadonlyArray<Span>, writes: boolean): void {
    const accesses = this.sinceBarrier.get(memory) ?? []
    this.sinceBarrier.set(memory, accesses)
    for (const { end, start } of spans) accesses.push({ start, end, writes })
  }

  barrier(): void {
    for (const [memory, accesses] of this.sinceBarrier) {
      for (const race of findRaces(accesses)) {
        this.checksOnSend.push(() => this.state.hazards.report("missing-barrier", memory, race))
      }
    }
    this.sinceBarrier.clear()
  }

  send(pretend: boolean): Device.Handle | "DeviceLost" {
    const { fences, queue } = this.state
    if (queue.lost) return "DeviceLost"
    this.barrier()
    // What windows wrote before now does not race with this work.
    this.lookAtWindows()
    for (const check of this.checksOnSend) check()
    for (const [image, layout] of this.layouts) image.layout = layout
    for (const object of this.held) object.uses++
    this.eachOccupied(({ moving, pending }, span, torn) => (torn ? moving.add(torn, span) : pending.add(span, span)))
    const release = (): void => {
      this.eachOccupied(({ moving, pending }, span, torn) => (torn ? moving.delete(torn) : pending.delete(span)))
      for (const object of this.held) object.uses--
    }
    const fence = fences.create(pretend)
    queue.submit({ fence, steps: this.steps, look: () => this.lookAtWindows(), release })
    return fence.handle
  }

  private eachOccupied(visit: (traffic: Traffic, span: Span, torn: Extent | undefined) => void): void {
    for (const [memory, spans, torn] of this.occupied) {
      for (const span of spans) if (span.start < span.end) visit(this.state.contentsOf(memory).traffic, span, torn)
    }
  }

  private lookAtWindows(): void {
    for (const [memory, spans] of this.occupied) for (const span of spans) memory.contents?.lookAt(span)
    for (const [memory] of this.occupied) {
      const { traffic } = this.state.contentsOf(memory)
      this.state.hazards.report("host-write", memory, traffic.racedByWindows)
      traffic.racedByWindows = new Extent()
    }
  }
}
