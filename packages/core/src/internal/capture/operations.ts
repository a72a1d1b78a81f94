/** From what a program did on its GPU to what it would ask of any. */
import { TransferDst, TransferSrc } from "../../BufferUsage.js"
import { DeviceLocal, HostCached, HostVisible, LazilyAllocated } from "../../MemoryProperty.js"
import type { Usage } from "../../MemoryRequest.js"
import type { Id, Operation } from "../../Trace.js"
import type { Binding, Event, Memory } from "./objects.js"

const flagsOf = ({ gpu, typeIndex }: Memory): number | undefined => gpu?.layout?.memoryTypes[typeIndex]?.propertyFlags

/** Images have the same two bits as buffers. */
const Transfer = TransferSrc | TransferDst

/** Where all memory is both the device's and mappable, the type says nothing, and only mapping tells. */
const isForHost = ({ memory, offset, resource: { kind, usage }, size }: Binding): boolean => {
  const flags = flagsOf(memory) ?? DeviceLocal | HostVisible
  if (kind === "optimal-image" || (flags & HostVisible) === 0) return false
  if ((flags & DeviceLocal) === 0) return true
  if (offset >= memory.mappedTo || offset + size <= memory.mappedFrom) return false
  // A block with images in it is mapped for some neighbour's sake, and a buffer that copies fill needs no map.
  return !(memory.hasHeldOptimalImage && (usage & TransferDst) !== 0 && (usage & ~Transfer) !== 0)
}

const usageOf = (binding: Binding): Usage => {
  if (!isForHost(binding)) return "gpu-only"
  const { usage } = binding.resource
  const flags = flagsOf(binding.memory) ?? DeviceLocal
  if (usage === TransferDst) return "gpu-to-cpu"
  if (usage !== 0 && (usage & ~Transfer) === 0 && (flags & (DeviceLocal | HostCached)) !== HostCached) return "cpu-only"
  if ((flags & DeviceLocal) !== 0) return "cpu-to-gpu"
  return (flags & HostCached) !== 0 && usage !== TransferSrc ? "gpu-to-cpu" : "cpu-only"
}

/** Its resource's handle, so that it leads back to the capture. */
export const idOf = ({ plane, resource: { handle } }: Binding): Id => (plane === 0 ? handle : `${handle}.${plane}`)

/** A program that allocates for each resource often names the memory instead. */
export const nameOf = ({ memory, resource, size }: Binding): string | undefined =>
  resource.name ?? (2 * size > memory.size ? memory.name : undefined)

/** The line of a trace for an event. The program's own memory objects have none. */
export const toOperation = (event: Event): Operation | undefined => {
  if (event.type === "frame") return { op: "frame" }
  if (event.type === "unbind") return { op: "free", id: idOf(event.binding) }
  if (event.type !== "bind") return undefined
  const { binding } = event
  const { alignment, dedicated, memory, resource, size } = binding
  const name = nameOf(binding)
  return {
    op: "allocate",
    id: idOf(binding),
    size,
    alignment,
    kind: resource.kind,
    usage: usageOf(binding),
    ...(((flagsOf(memory) ?? 0) & LazilyAllocated) !== 0 && { preferredFlags: LazilyAllocated }),
    ...(dedicated !== undefined && { dedicated }),
    ...(name !== undefined && { name })
  }
}
