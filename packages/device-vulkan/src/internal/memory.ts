/** The calls on device memory objects. */
import type { Device } from "@heapwright/allocator"
import * as Vk from "./constants.js"
import { handleTypes } from "./enums.js"
import type { Link } from "./ffi.js"
import type { LogicalDevice } from "./logicalDevice.js"
import { mapper, type Mapping } from "./mappedMemory.js"
import { created, failureOf } from "./result.js"
import { type Input, tagged } from "./structs.js"

export interface MemoryCalls extends Pick<
  Device.Device,
  | "allocateMemory"
  | "freeMemory"
  | "mapMemory"
  | "unmapMemory"
  | "flushRanges"
  | "invalidateRanges"
  | "memoryCommitment"
  | "heapBudgets"
> {
  /** `allocateMemory`, with more structs for its chain. */
  allocate(info: Device.MemoryInfo, more: ReadonlyArray<Link>): Device.Handle | Device.Failure
  /** Ends every mapping's access, before the device goes. */
  closeMappings(): void
}

const sizeOf = ({ size }: Device.MemoryRange): number | bigint => (size === "whole" ? Vk.WHOLE_SIZE : size)

const toRange = (range: Device.MemoryRange): Input<"VkMappedMemoryRange"> =>
  tagged("VkMappedMemoryRange", { memory: range.memory, offset: range.offset, size: sizeOf(range) })

const chainOf = ({
  dedicatedBuffer,
  dedicatedImage,
  deviceAddress,
  exportable,
  priority
}: Device.MemoryInfo): Array<Link> => {
  const links: Array<Link> = []
  if (dedicatedBuffer !== undefined || dedicatedImage !== undefined) {
    links.push(["VkMemoryDedicatedAllocateInfo", { buffer: dedicatedBuffer ?? 0n, image: dedicatedImage ?? 0n }])
  }
  if (deviceAddress === true)
    links.push(["VkMemoryAllocateFlagsInfo", { flags: Vk.MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT }])
  if (priority !== undefined) links.push(["VkMemoryPriorityAllocateInfoEXT", { priority }])
  if (exportable !== undefined) links.push(["VkExportMemoryAllocateInfo", { handleTypes: handleTypes[exportable] }])
  return links
}

export const memoryCalls = (
  { gpu, handle: device, instance, vk }: LogicalDevice,
  capabilities: Device.Capabilities
): MemoryCalls => {
  const { ffi } = instance
  const wrap = mapper(ffi)
  const budgets = ffi.scratch("VkPhysicalDeviceMemoryProperties2", "VkPhysicalDeviceMemoryBudgetPropertiesEXT")
  /** Vulkan does not say how long a whole mapping is. */
  const sizes = new Map<Device.Handle, number>()
  const mappings = new Map<Device.Handle, Mapping>()
  const closeMapping = (memory: Device.Handle): void => {
    mappings.get(memory)?.close()
    mappings.delete(memory)
  }

  const allocate: MemoryCalls["allocate"] = (info, more) => {
    const allocateInfo = tagged("VkMemoryAllocateInfo", {
      pNext: ffi.chain([...chainOf(capabilities.memoryPriority ? info : { ...info, priority: undefined }), ...more]),
      allocationSize: info.size,
      memoryTypeIndex: info.memoryTypeIndex
    })
    const memory = created((out) => vk.vkAllocateMemory(device, allocateInfo, null, out))
    if (typeof memory === "bigint") sizes.set(memory, info.size)
    return memory
  }

  return {
    allocate,
    allocateMemory: (info) => allocate(info, []),
    freeMemory: (memory) => {
      closeMapping(memory)
      sizes.delete(memory)
      vk.vkFreeMemory(device, memory, null)
    },
    mapMemory: (range) => {
      const { memory, offset, size } = range
      const address = created((out) => vk.vkMapMemory(device, memory, offset, sizeOf(range), 0, out))
      if (typeof address === "string") return address
      const length = size === "whole" ? (sizes.get(memory) ?? 0) - offset : size
      if (address === 0n || length <= 0) {
        vk.vkUnmapMemory(device, memory)
        return "MemoryMapFailed"
      }
      closeMapping(memory)
      const mapping = wrap(address, length)
      mappings.set(memory, mapping)
      return mapping
    },
    unmapMemory: (memory) => {
      closeMapping(memory)
      vk.vkUnmapMemory(device, memory)
    },
    flushRanges: (ranges) => failureOf(vk.vkFlushMappedMemoryRanges(device, ranges.length, ranges.map(toRange))),
    invalidateRanges: (ranges) =>
      failureOf(vk.vkInvalidateMappedMemoryRanges(device, ranges.length, ranges.map(toRange))),
    memoryCommitment: (memory) => {
      const bytes = new BigUint64Array(1)
      vk.vkGetDeviceMemoryCommitment(device, memory, bytes)
      return Number(bytes[0])
    },
    heapBudgets: () => {
      if (!capabilities.memoryBudget) return undefined
      instance.vk.vkGetPhysicalDeviceMemoryProperties2(gpu.handle, budgets.pointer)
      const { heapBudget, heapUsage } = budgets.read("VkPhysicalDeviceMemoryBudgetPropertiesEXT")
      return gpu.description.memoryHeaps.map((_, heap) => ({
        budget: Number(heapBudget[heap]),
        usage: Number(heapUsage[heap])
      }))
    },
    closeMappings: () => [...mappings.keys()].forEach(closeMapping)
  }
}
