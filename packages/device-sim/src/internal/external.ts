/** Memory that devices share. Its descriptors are pretend ones, valid among the simulated devices of one process. */
import type { Device } from "@heapwright/allocator"
import { globalValue } from "effect/GlobalValue"
import type { Contents } from "./contents.js"
import { allocate } from "./memory.js"
import { madeAlike, type Memory, showHandle } from "./objects.js"
import type { State } from "./state.js"
import { broken, unassigned } from "./violation.js"

/** What an open descriptor refers to. It keeps the bytes alive, as a real one does. */
interface Exported {
  readonly handle: Device.ExternalHandle
  /** The exporter's list of what it has left open. */
  readonly list: Set<Device.ExternalHandle>
  readonly gpu: string
  readonly memory: Pick<Memory, "size" | "memoryTypeIndex" | "propertyFlags" | "dedicatedTo">
  readonly contents: Contents
}

/** The numbers lie far above a process's real descriptors and are never used again, so a stale one is always known. */
const descriptors = (): { last: number; readonly open: Map<number, Exported> } =>
  globalValue("heapwright/DeviceSim/descriptors", () => ({ last: 2 ** 30, open: new Map<number, Exported>() }))

const find = ({ descriptor, type }: Device.ExternalHandle): Exported | undefined => {
  const exported = descriptors().open.get(descriptor)
  return exported?.handle.type === type ? exported : undefined
}

export const exportMemory = (
  state: State,
  handle: Device.Handle,
  type: Device.ExternalType
): (() => Device.ExternalHandle) => {
  const stem = "VkMemoryGetFdInfoKHR"
  state.calls.checkOpen("exportMemory", "vkGetMemoryFdKHR-device")
  const memory = state.memories.find(handle, `${stem}-memory`, `${stem}-memory-parameter`)
  if (type !== "opaque-fd") throw broken(`${stem}-handleType-00672`, `${type} is no kind of descriptor`)
  if (memory.exportable !== type) {
    throw broken(`${stem}-handleType-00671`, `memory ${showHandle(handle)} was not allocated as exportable`)
  }
  return () => {
    const { descriptors: list, profile } = state
    const exported = { type, descriptor: ++descriptors().last }
    const contents = state.contentsOf(memory)
    descriptors().open.set(exported.descriptor, { handle: exported, list, gpu: profile.name, memory, contents })
    list.add(exported)
    return { ...exported }
  }
}

export const importMemory = (
  state: State,
  info: Device.MemoryInfo,
  handle: Device.ExternalHandle
): (() => Device.Handle | Device.Failure | "InvalidExternalHandle") => {
  if (handle.type !== "opaque-fd") {
    throw broken("VkImportMemoryFdInfoKHR-handleType-00669", `${handle.type} is no kind of descriptor`)
  }
  const { memoryTypes, name } = state.profile
  const source = find(handle)
  if (
    source?.gpu !== name ||
    source.memory.size !== info.size ||
    source.memory.memoryTypeIndex !== info.memoryTypeIndex ||
    source.memory.propertyFlags !== memoryTypes[info.memoryTypeIndex]?.propertyFlags
  ) {
    return () => "InvalidExternalHandle"
  }
  const commit = allocate(state, info, { type: handle.type, contents: source.contents })
  const dedicatedTo = state.buffers.get(info.dedicatedBuffer ?? 0n) ?? state.images.get(info.dedicatedImage ?? 0n)
  if (dedicatedTo !== undefined && !(source.memory.dedicatedTo && madeAlike(source.memory.dedicatedTo, dedicatedTo))) {
    const { kind } = dedicatedTo
    const reason = `the exported memory is not dedicated to a ${kind} that was made like ${showHandle(dedicatedTo.handle)}`
    throw broken(`VkMemoryDedicatedAllocateInfo-${kind === "image" ? "image-01878" : "buffer-01879"}`, reason)
  }
  return commit
}

export const closeExternal = (handle: Device.ExternalHandle): void => {
  const exported = find(handle)
  if (exported === undefined)
    throw unassigned("closeExternal-descriptor", `descriptor ${handle.descriptor} is not open`)
  descriptors().open.delete(handle.descriptor)
  exported.list.delete(exported.handle)
}
