/** Allocating and freeing. Each function checks the rules and returns the step that carries the call out. */
import type { Device } from "@heapwright/allocator"
import { MemoryProperty } from "@heapwright/core"
import type { Contents } from "./contents.js"
import { endMapping } from "./mapping.js"
import { fits, hasAny, isCount } from "./numbers.js"
import { type Resource, showHandle } from "./objects.js"
import type { State } from "./state.js"
import { broken, unassigned } from "./violation.js"

const findDedicated = (state: State, info: Device.MemoryInfo): Resource | undefined => {
  const { dedicatedBuffer = 0n, dedicatedImage = 0n, size } = info
  if (dedicatedBuffer === 0n && dedicatedImage === 0n) return undefined
  const stem = "VkMemoryDedicatedAllocateInfo"
  if (dedicatedBuffer !== 0n && dedicatedImage !== 0n) {
    throw broken(`${stem}-image-01432`, "memory cannot be dedicated to both a buffer and an image")
  }
  const resource =
    dedicatedBuffer === 0n
      ? state.images.find(dedicatedImage, `${stem}-image`, `${stem}-commonparent`)
      : state.buffers.find(dedicatedBuffer, `${stem}-buffer`, `${stem}-commonparent`)
  if (size < resource.requirements.size) {
    throw broken(
      resource.kind === "image" ? `${stem}-image-02964` : `${stem}-buffer-02965`,
      `${size} bytes are dedicated to a ${resource.kind} that needs ${resource.requirements.size}`
    )
  }
  return resource
}

const checkFeatures = ({ capabilities, profile }: State, info: Device.MemoryInfo, propertyFlags: number): void => {
  if (hasAny(propertyFlags, MemoryProperty.DeviceCoherent) && profile.features?.deviceCoherentMemory !== true) {
    const reason = `type ${info.memoryTypeIndex} needs the feature deviceCoherentMemory`
    throw broken("vkAllocateMemory-deviceCoherentMemory-02790", reason)
  }
  if (hasAny(propertyFlags, MemoryProperty.Protected) && profile.features?.protectedMemory !== true) {
    const reason = `type ${info.memoryTypeIndex} needs the feature protectedMemory`
    throw broken("VkMemoryAllocateInfo-memoryTypeIndex-01872", reason)
  }
  if (info.deviceAddress === true && !capabilities.bufferDeviceAddress) {
    throw broken("VkMemoryAllocateInfo-flags-03331", "deviceAddress needs the feature bufferDeviceAddress")
  }
  if (info.priority === undefined) return
  if (!capabilities.memoryPriority) {
    throw broken("VkMemoryAllocateInfo-pNext-pNext", "a priority needs VK_EXT_memory_priority")
  }
  if (!(info.priority >= 0 && info.priority <= 1)) {
    throw broken("VkMemoryPriorityAllocateInfoEXT-priority-02602", `the priority ${info.priority} is not from 0 to 1`)
  }
}

export const allocate = (
  state: State,
  info: Device.MemoryInfo,
  imported?: { readonly type: Device.ExternalType; readonly contents: Contents }
): (() => Device.Handle | Device.Failure) => {
  const { limits, memoryHeaps, memoryTypes } = state.profile
  const { memoryTypeIndex, size } = info
  const type = memoryTypes[memoryTypeIndex]
  if (type === undefined) {
    const reason = `there is no type ${memoryTypeIndex} among the device's ${memoryTypes.length}`
    throw broken("vkAllocateMemory-pAllocateInfo-01714", reason)
  }
  const { heapIndex, propertyFlags } = type
  if (size > memoryHeaps[heapIndex]!.size) {
    const reason = `${size} bytes are more than the ${memoryHeaps[heapIndex]!.size} of heap ${heapIndex}`
    throw broken("vkAllocateMemory-pAllocateInfo-01713", reason)
  }
  if (!isCount(size) || size === 0) {
    throw broken("VkMemoryAllocateInfo-allocationSize-07897", `the size ${size} is not a whole number above 0`)
  }
  if (state.memories.size >= limits.maxMemoryAllocationCount) {
    const reason = `${state.memories.size} memory objects are live, which is all that the device allows`
    throw broken("vkAllocateMemory-maxMemoryAllocationCount-04101", reason)
  }
  checkFeatures(state, info, propertyFlags)
  if (!state.takesExternal(info.exportable)) {
    throw broken(
      "VkExportMemoryAllocateInfo-handleTypes-00656",
      `the device cannot export memory as ${info.exportable}`
    )
  }
  const dedicatedTo = findDedicated(state, info)
  return () => {
    if (size > limits.maxMemoryAllocationSize || !state.heaps.grants(heapIndex, size)) return "OutOfDeviceMemory"
    const handle = state.handles.next()
    state.heaps.add(heapIndex, size)
    state.memories.set(handle, {
      handle,
      size,
      memoryTypeIndex,
      heapIndex,
      propertyFlags,
      dedicatedTo,
      deviceAddress: info.deviceAddress === true,
      priority: info.priority,
      exportable: info.exportable,
      imported: imported?.type,
      mapping: undefined,
      contents: imported?.contents,
      bindings: undefined,
      uses: 0
    })
    return handle
  }
}

export const free = (state: State, handle: Device.Handle): (() => void) => {
  if (handle === 0n) return () => {}
  const memory = state.memories.find(handle, "vkFreeMemory-memory")
  if (memory.uses > 0) {
    throw broken("vkFreeMemory-memory-00677", `submitted work that uses memory ${showHandle(handle)} has not finished`)
  }
  return () => {
    state.memories.delete(handle)
    state.heaps.add(memory.heapIndex, -memory.size)
    endMapping(state, memory)
    memory.contents = memory.bindings = undefined
  }
}

/** Lazily allocated memory is backed where the device has touched it. */
export const commitment = (state: State, handle: Device.Handle): number => {
  const memory = state.memories.find(handle, "vkGetDeviceMemoryCommitment-memory")
  if (!hasAny(memory.propertyFlags, MemoryProperty.LazilyAllocated)) {
    throw broken("vkGetDeviceMemoryCommitment-memory-00690", `type ${memory.memoryTypeIndex} is not lazily allocated`)
  }
  return memory.contents?.touchedBytes ?? 0
}

export const renew = (state: State, handle: Device.Handle, offset: number, size: number): void => {
  const memory = state.memories.get(handle)
  if (memory === undefined || !fits(offset, size, memory.size)) {
    const reason = `${size} bytes at ${offset} are not inside live memory ${showHandle(handle)}`
    throw unassigned("Diagnostics-renew", reason)
  }
  memory.contents?.renew(offset, size)
}
