/** The rules and the hazards of binding a resource to memory. */
import type { Device } from "@heapwright/allocator"
import { BufferUsage, MemoryProperty } from "@heapwright/core"
import type { RuleViolation } from "../RuleViolation.js"
import { ceilTo, fits, floorTo, hasAny } from "./numbers.js"
import { type Memory, type Resource, showHandle } from "./objects.js"
import { Spans } from "./Spans.js"
import type { State } from "./state.js"
import { broken } from "./violation.js"

const commands = { buffer: "vkBindBufferMemory", image: "vkBindImageMemory" }

const vuids = {
  once: { buffer: "buffer-07459", image: "image-07460" },
  offset: { buffer: "memoryOffset-01031", image: "memoryOffset-01046" },
  type: { buffer: "memory-01035", image: "memory-01047" },
  alignment: { buffer: "None-10739", image: "None-10735" },
  size: { buffer: "None-10741", image: "None-10737" },
  needsDedicated: { buffer: "buffer-01444", image: "image-01445" },
  dedicatedToAnother: { buffer: "memory-01508", image: "memory-02628" },
  dedicatedToOtherKind: { buffer: "memory-10925", image: "memory-10926" },
  needsProtected: { buffer: "None-01898", image: "None-01901" },
  needsUnprotected: { buffer: "None-01899", image: "None-01902" },
  exportable: { buffer: "memory-02726", image: "memory-02728" },
  imported: { buffer: "memory-02985", image: "memory-02989" }
}

const checkBind = (state: State, resource: Resource, memory: Memory, offset: number): void => {
  const { kind, requirements } = resource
  const { dedicatedTo, memoryTypeIndex } = memory
  const violation = (rule: keyof typeof vuids, reason: string): RuleViolation =>
    broken(`${commands[kind]}-${vuids[rule][kind]}`, `${kind} ${showHandle(resource.handle)} ${reason}`)
  if (resource.binding !== undefined) throw violation("once", "is bound already")
  if (!fits(offset, 1, memory.size))
    throw violation("offset", `is at ${offset}, outside memory of ${memory.size} bytes`)
  if (resource.isProtected !== hasAny(memory.propertyFlags, MemoryProperty.Protected)) {
    throw resource.isProtected
      ? violation("needsProtected", `is protected, and type ${memoryTypeIndex} is not`)
      : violation("needsUnprotected", `is not protected, and type ${memoryTypeIndex} is`)
  }
  if (((requirements.memoryTypeBits >>> memoryTypeIndex) & 1) === 0) {
    const bits = (requirements.memoryTypeBits >>> 0).toString(2)
    throw violation("type", `has the type bits 0b${bits}, which leave out type ${memoryTypeIndex}`)
  }
  if (dedicatedTo !== undefined && dedicatedTo.kind !== kind) {
    throw violation(
      "dedicatedToOtherKind",
      `cannot use memory dedicated to ${dedicatedTo.kind} ${showHandle(dedicatedTo.handle)}`
    )
  }
  if (dedicatedTo !== undefined && (dedicatedTo !== resource || offset !== 0)) {
    throw violation("dedicatedToAnother", `is at ${offset} in memory for ${showHandle(dedicatedTo.handle)} alone, at 0`)
  }
  if (requirements.requiresDedicated && dedicatedTo === undefined) {
    throw violation("needsDedicated", "requires memory that is dedicated to it")
  }
  if (offset % requirements.alignment !== 0) {
    throw violation("alignment", `is at ${offset}, no multiple of its alignment ${requirements.alignment}`)
  }
  if (!fits(offset, requirements.size, memory.size)) {
    throw violation("size", `needs ${requirements.size} bytes at ${offset}, in memory of ${memory.size}`)
  }
  for (const rule of ["exportable", "imported"] as const) {
    if (memory[rule] === undefined || memory[rule] === resource.info.external) continue
    throw violation(rule, `was not created as external, and its memory is ${rule} as ${memory[rule]}`)
  }
  const addressed = kind === "buffer" && hasAny(resource.info.usage, BufferUsage.ShaderDeviceAddress)
  if (addressed && state.capabilities.bufferDeviceAddress && !memory.deviceAddress) {
    const reason = `buffer ${showHandle(resource.handle)} needs memory that was allocated with deviceAddress`
    throw broken("vkBindBufferMemory-bufferDeviceAddress-03339", reason)
  }
}

const isLinear = (resource: Resource): boolean => resource.kind === "buffer" || resource.info.tiling === "linear"

/** Reports each overlap, and on each side the nearest resource of the other kind that shares a granularity page. */
const place = (state: State, resource: Resource, memory: Memory, start: number): void => {
  const granularity = state.profile.limits.bufferImageGranularity
  const end = start + resource.requirements.size
  const bindings = (memory.bindings ??= new Spans())
  let below = 0
  let above = Infinity
  for (const other of bindings.within(floorTo(start, granularity), ceilTo(end, granularity))) {
    if (other.start < end && start < other.end) {
      state.hazards.report("overlap", memory, { start: Math.max(start, other.start), end: Math.min(end, other.end) })
    } else if (isLinear(other.owner) !== isLinear(resource)) {
      if (other.end <= start) below = Math.max(below, other.end)
      else above = Math.min(above, other.start)
    }
  }
  if (below > 0) state.hazards.report("granularity", memory, { start: below - 1, end: start + 1 })
  if (above < Infinity) state.hazards.report("granularity", memory, { start: end - 1, end: above + 1 })
  bindings.add(resource, { start, end })
}

export const bind = (
  state: State,
  kind: Resource["kind"],
  handle: Device.Handle,
  { aliased, memory: memoryHandle, offset }: Device.Binding
): (() => undefined) => {
  const resource = (kind === "buffer" ? state.buffers : state.images).find(handle, `${commands[kind]}-${kind}`)
  const memory = state.memories.find(memoryHandle, `${commands[kind]}-memory`)
  checkBind(state, resource, memory, offset)
  return () => {
    resource.binding = { memory, offset }
    if (aliased !== true) place(state, resource, memory, offset)
  }
}
