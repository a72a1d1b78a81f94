/** Mapping, flushing and invalidating. Each function checks the rules and returns the step that carries the call out. */
import type { Device } from "@heapwright/allocator"
import { MemoryProperty } from "@heapwright/core"
import type { Contents } from "./contents.js"
import { fits, hasAny, isCount } from "./numbers.js"
import { type Memory, showHandle } from "./objects.js"
import { Extent } from "./Spans.js"
import type { State } from "./state.js"
import { broken, unassigned } from "./violation.js"

class Mapped implements Device.MappedMemory {
  constructor(
    private readonly state: State,
    private readonly memory: Memory,
    private readonly range: NonNullable<Memory["mapping"]>
  ) {}

  write(offset: number, source: Uint8Array): void {
    const contents = this.enter(offset, source.length)
    const start = this.range.offset + offset
    const raced = new Extent()
    contents.hostWrite(start, source)
    contents.traffic.hostWrote(start, start + source.length, raced)
    this.state.hazards.report("host-write", this.memory, raced)
  }

  read(offset: number, target: Uint8Array): void {
    const stale = new Extent()
    this.enter(offset, target.length).hostRead(this.range.offset + offset, target, stale)
    this.state.hazards.report("stale-read", this.memory, stale)
  }

  unsafeBytes(offset: number, length: number): Uint8Array {
    return this.enter(offset, length).openWindow(this.range, this.range.offset + offset, length)
  }

  /** What would crash or corrupt a real process is a violation here. */
  private enter(offset: number, length: number): Contents {
    const { memory, range, state } = this
    if (memory.mapping === range && fits(offset, length, range.size)) return state.contentsOf(memory)
    const violation =
      memory.mapping === range
        ? unassigned("MappedMemory-range", `${length} bytes at ${offset} are outside a mapping of ${range.size}`)
        : unassigned("MappedMemory-unmapped", `this mapping of memory ${showHandle(memory.handle)} has ended`)
    state.calls.violations.push(violation)
    throw violation
  }
}

export const map = (
  state: State,
  { memory: handle, offset, size }: Device.MemoryRange
): (() => Device.MappedMemory | "MemoryMapFailed") => {
  const memory = state.memories.find(handle, "vkMapMemory-memory")
  if (memory.mapping !== undefined) {
    throw broken("vkMapMemory-memory-00678", `memory ${showHandle(handle)} is mapped already`)
  }
  if (!hasAny(memory.propertyFlags, MemoryProperty.HostVisible)) {
    throw broken("vkMapMemory-memory-00682", `type ${memory.memoryTypeIndex} is not host-visible`)
  }
  if (!fits(offset, 1, memory.size)) {
    throw broken("vkMapMemory-offset-00679", `the offset ${offset} is outside memory of ${memory.size} bytes`)
  }
  if (size !== "whole" && !(size > 0)) throw broken("vkMapMemory-size-00680", `the size ${size} is not above 0`)
  if (size !== "whole" && !fits(offset, size, memory.size)) {
    throw broken("vkMapMemory-size-00681", `${size} bytes at ${offset} do not fit in memory of ${memory.size}`)
  }
  return () => {
    const length = size === "whole" ? memory.size - offset : size
    if (!state.addressSpace.grants(length)) return "MemoryMapFailed"
    state.addressSpace.used += length
    memory.mapping = { offset, size: length }
    return new Mapped(state, memory, memory.mapping)
  }
}

export const endMapping = (state: State, memory: Memory): void => {
  if (memory.mapping === undefined) return
  memory.contents?.closeWindows(memory.mapping)
  state.addressSpace.used -= memory.mapping.size
  memory.mapping = undefined
}

export const unmap = (state: State, handle: Device.Handle): (() => void) => {
  const memory = state.memories.find(handle, "vkUnmapMemory-memory")
  if (memory.mapping === undefined) {
    throw broken("vkUnmapMemory-memory-00689", `memory ${showHandle(handle)} is not mapped`)
  }
  return () => endMapping(state, memory)
}

interface Checked {
  readonly memory: Memory
  readonly offset: number
  readonly size: number
}

const checkRange = (state: State, { memory: handle, offset, size }: Device.MemoryRange): Checked => {
  const stem = "VkMappedMemoryRange"
  const memory = state.memories.find(handle, `${stem}-memory`, `${stem}-memory-parameter`)
  if (memory.mapping === undefined) throw broken(`${stem}-memory-00684`, `memory ${showHandle(handle)} is not mapped`)
  const atom = state.profile.limits.nonCoherentAtomSize
  const start = memory.mapping.offset
  const end = start + memory.mapping.size
  if (size === "whole" && !(isCount(offset) && offset >= start && offset < end)) {
    throw broken(`${stem}-size-00686`, `the offset ${offset} is outside the mapped [${start}, ${end})`)
  }
  if (size !== "whole" && !(offset >= start && fits(offset, size, end))) {
    throw broken(`${stem}-size-00685`, `${size} bytes at ${offset} are outside the mapped [${start}, ${end})`)
  }
  if (offset % atom !== 0) {
    throw broken(`${stem}-offset-00687`, `the offset ${offset} is no multiple of the atom size ${atom}`)
  }
  const length = size === "whole" ? end - offset : size
  if (length % atom !== 0 && offset + length !== memory.size) {
    throw broken(
      size === "whole" ? `${stem}-size-01389` : `${stem}-size-01390`,
      `the range ends at ${offset + length}, neither a multiple of the atom size ${atom} nor the end, ${memory.size}`
    )
  }
  return { memory, offset, size: length }
}

const checkRanges = (state: State, ranges: ReadonlyArray<Device.MemoryRange>, command: string): Array<Checked> => {
  if (ranges.length === 0) throw broken(`${command}-memoryRangeCount-arraylength`, "there is no range")
  return ranges.map((range) => checkRange(state, range))
}

export const flush = (state: State, ranges: ReadonlyArray<Device.MemoryRange>): (() => undefined) => {
  const checked = checkRanges(state, ranges, "vkFlushMappedMemoryRanges")
  return () => {
    for (const { memory, offset, size } of checked) memory.contents?.flush(offset, size)
  }
}

export const invalidate = (state: State, ranges: ReadonlyArray<Device.MemoryRange>): (() => undefined) => {
  const checked = checkRanges(state, ranges, "vkInvalidateMappedMemoryRanges")
  return () => {
    for (const { memory, offset, size } of checked) {
      const unflushed = new Extent()
      memory.contents?.invalidate(offset, size, unflushed)
      state.hazards.report("invalidate-unflushed", memory, unflushed)
    }
  }
}
