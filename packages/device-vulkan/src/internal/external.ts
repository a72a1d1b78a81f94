/**
 * Memory that is shared as file descriptors. Vulkan leaves a wrong descriptor undefined, and drivers take it at its
 * word: lavapipe blocks in reading a pipe, and SwiftShader maps any file, so that an access past its end kills the
 * process. So each is looked at first.
 */
import type { Device } from "@heapwright/allocator"
import { Flags } from "@heapwright/core"
import * as Vk from "./constants.js"
import { closeIfStill, closeOnExec, duplicate, fileOf, type OpenFile } from "./descriptors.js"
import { handleTypes } from "./enums.js"
import { queryImage } from "./imageLimits.js"
import type { LogicalDevice } from "./logicalDevice.js"
import type { MemoryCalls } from "./memory.js"
import { failureOf } from "./result.js"
import { tagged } from "./structs.js"

export type ExternalCalls = Required<
  Pick<Device.Device, "externalSupport" | "exportMemory" | "importMemory" | "closeExternal">
>

const invalid = "InvalidExternalHandle"

const supportOf = (features: number): Device.ExternalSupport => ({
  exportable: Flags.has(features, Vk.EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT),
  importable: Flags.has(features, Vk.EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT),
  dedicatedOnly: Flags.has(features, Vk.EXTERNAL_MEMORY_FEATURE_DEDICATED_ONLY_BIT)
})

/** Drivers export a file that lives in memory, a DMA buffer or a device node. Only the last has no length. */
const couldHold = ({ name, stats }: OpenFile, size: number): boolean => {
  if (stats.isFIFO() || stats.isSocket() || stats.isDirectory() || stats.isBlockDevice()) return false
  if (!stats.isFile()) return stats.size === 0n || stats.size >= size
  const onDisk = name === undefined ? stats.nlink > 0n : !/^(\/memfd:|\/dmabuf|anon_inode:)/.test(name)
  return !onDisk && stats.size >= size
}

/** Drivers number the names of their files. */
const kindOf = ({ name }: OpenFile): string | undefined => name?.replace(/\d+/g, "")

export const externalCalls = (
  logical: LogicalDevice,
  { allocate, freeMemory }: Pick<MemoryCalls, "allocate" | "freeMemory">
): ExternalCalls => {
  const { gpu, handle: device, instance, vk } = logical
  const { ffi } = instance

  const exportMemory: ExternalCalls["exportMemory"] = (memory, type) => {
    const out = Int32Array.of(-1)
    const info = tagged("VkMemoryGetFdInfoKHR", { memory, handleType: handleTypes[type] })
    const failure = failureOf(vk.vkGetMemoryFdKHR(device, info, out))
    if (failure !== undefined) return failure
    // Lavapipe reports success when the process may open no more descriptors.
    if (out[0]! < 0) return "TooManyObjects"
    closeOnExec(ffi, out[0]!)
    return { type, descriptor: out[0]! }
  }

  /**
   * A GPU's kernel driver knows its own memory, but a software driver has nobody to ask. There the file must look like
   * one that it exports for this size. Such a sample costs little, since its pages are never touched.
   */
  const checkAgainstSample = (
    file: OpenFile,
    { memoryTypeIndex, size }: Device.MemoryInfo,
    type: Device.ExternalType
  ): Device.Failure | typeof invalid | undefined => {
    const memory = allocate({ size, memoryTypeIndex, exportable: type }, [])
    if (typeof memory === "string") return memory
    const exported = exportMemory(memory, type)
    freeMemory(memory)
    if (typeof exported === "string") return exported
    const sample = fileOf(exported.descriptor)!
    ffi.libc().close(exported.descriptor)
    return sample.stats.size === file.stats.size && kindOf(sample) === kindOf(file) ? undefined : invalid
  }

  const couldBeExported = ({ memoryTypeIndex, size }: Device.MemoryInfo): boolean => {
    const { memoryHeaps, memoryTypes } = gpu.description
    const type = memoryTypes[memoryTypeIndex]
    return type !== undefined && size > 0 && size <= memoryHeaps[type.heapIndex]!.size
  }

  return {
    externalSupport: (info) => {
      if (info.external === undefined) return supportOf(0)
      if ("format" in info) {
        const answer = queryImage(logical, info)
        return typeof answer === "string" ? answer : supportOf(answer?.externalFeatures ?? 0)
      }
      const { external, flags, usage } = info
      const query = tagged("VkPhysicalDeviceExternalBufferInfo", { flags, usage, handleType: handleTypes[external] })
      const out = ffi.scratch("VkExternalBufferProperties")
      instance.vk.vkGetPhysicalDeviceExternalBufferProperties(gpu.handle, query, out.pointer)
      return supportOf(out.read("VkExternalBufferProperties").externalMemoryProperties.externalMemoryFeatures)
    },
    exportMemory,
    importMemory: (info, { descriptor, type }) => {
      const file = Object.hasOwn(handleTypes, type) ? fileOf(descriptor) : undefined
      if (file === undefined || !couldBeExported(info) || !couldHold(file, info.size)) return invalid
      const refusal = gpu.description.deviceType === "cpu" ? checkAgainstSample(file, info, type) : undefined
      if (refusal !== undefined) return refusal
      // On success Vulkan owns the descriptor.
      const fd = duplicate(ffi, descriptor)
      if (fd === undefined) return "TooManyObjects"
      const memory = allocate(info, [["VkImportMemoryFdInfoKHR", { handleType: handleTypes[type], fd }]])
      if (typeof memory === "bigint") return memory
      // On failure it should not, but both software drivers close it then too.
      closeIfStill(ffi, fd, file)
      // VK_ERROR_INVALID_EXTERNAL_HANDLE has no `Failure` of its own, and SwiftShader's word for it is a failed map.
      return memory === "Unknown" || memory === "MemoryMapFailed" ? invalid : memory
    },
    closeExternal: ({ descriptor }) => void ffi.libc().close(descriptor)
  }
}
