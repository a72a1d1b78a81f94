/** Records legal calls that give wrong bytes, in the terms of the allocations that hold those bytes. */
import type { Device } from "@heapwright/allocator"
import type { Hazard, HazardKind, HazardSite, HazardVariant } from "../shapes/memory.js"
import { type Memory, showHandle } from "./objects.js"
import type { Span } from "./Spans.js"

const wording: Readonly<Record<HazardKind | HazardVariant, readonly [what: string, advice: string]>> = {
  overlap: ["Two resources are bound to the same bytes", "Bind them apart, or as aliases if they share on purpose"],
  granularity: [
    "A linear resource and an optimal image share a page of bufferImageGranularity",
    "Give each request the kind of its resource"
  ],
  "unflushed-read": ["The device reads bytes that the host never flushed", "Flush them before the device uses them"],
  "unwritten-read": ["The device reads bytes that were never written", "Write them first, or read less"],
  "stale-read": [
    "The host reads bytes that the device wrote, without invalidating them",
    "Invalidate them once the device has finished"
  ],
  "invalidate-unflushed": ["An invalidate destroys writes that were never flushed", "Flush them first"],
  "missing-barrier": [
    "Two commands of one submission use the same bytes, and one writes them",
    "Put a barrier between the two"
  ],
  "host-write": ["The host writes bytes that pending work on the device uses", "Wait for that work's fence first"],
  "overwritten-image": [
    "An image is used after an alias wrote over it",
    'Begin with a transition from "undefined", and write the image again'
  ],
  "late-transition": [
    "An image's closing transition destroys what an alias has just written",
    "Finish with the image before the alias is first used"
  ]
}

const kinds: Readonly<Record<HazardVariant, HazardKind>> = {
  "host-write": "missing-barrier",
  "overwritten-image": "overlap",
  "late-transition": "overlap"
}

const isVariant = (name: HazardKind | HazardVariant): name is HazardVariant => name in kinds

const mostSitesShown = 4

/** Control and direction characters are escaped, so that a name cannot steer a terminal. */
export const plain = (text: string): string =>
  text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (found) => `\\u{${found.codePointAt(0)!.toString(16)}}`)

const showSite = ({ name, offset, origin, size }: HazardSite): string =>
  `bytes [${offset}, ${offset + size}) of ` +
  (name === undefined ? "an unnamed allocation" : `the allocation ${plain(JSON.stringify(name))}`) +
  (origin === undefined ? "" : `, made at ${plain(origin)}`)

/** It may list more than touches the range. */
type Source = (memory: Device.Handle, offset: number, size: number) => ReadonlyArray<Device.Occupant>

export class Hazards {
  readonly found: Array<Hazard> = []
  private readonly sources = new Set<{ readonly list: Source }>()

  attach(list: Source): () => void {
    const source = { list }
    this.sources.add(source)
    return () => void this.sources.delete(source)
  }

  occupants(memory: Memory, offset = 0, size = memory.size): Array<Device.Occupant> {
    return [...this.sources]
      .flatMap(({ list }) => list(memory.handle, offset, size))
      .sort((a, b) => a.offset - b.offset)
  }

  /** An empty range is no hazard. */
  report(name: HazardKind | HazardVariant, memory: Memory, { end, start }: Span): void {
    if (start >= end) return
    const allocations = this.occupants(memory, start, end - start).flatMap(({ name, offset, origin, size }) => {
      const from = Math.max(start - offset, 0)
      const to = Math.min(end - offset, size)
      return from < to ? [{ name, origin, offset: from, size: to - from }] : []
    })
    const places = allocations.slice(0, mostSitesShown).map(showSite)
    if (allocations.length > mostSitesShown) places.push(`${allocations.length - mostSitesShown} more allocations`)
    places.push(`bytes [${start}, ${end}) of memory ${showHandle(memory.handle)}, type ${memory.memoryTypeIndex}`)
    const [what, advice] = wording[name]
    const message = `${what}: ${places.join("; ")}. ${advice}.`
    const sort = isVariant(name) ? { kind: kinds[name], variant: name } : { kind: name }
    this.found.push({ ...sort, memory: memory.handle, offset: start, size: end - start, allocations, message })
  }
}
