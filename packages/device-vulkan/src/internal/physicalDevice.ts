/** What a GPU says about itself, and the choice among GPUs. */
import { type DeviceError, DeviceProfile, type InvalidProfile } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Features } from "../DeviceVulkan.js"
import * as Vk from "./constants.js"
import { enumerate } from "./enumerate.js"
import { type DriverNotFound, GpuNotFound } from "../Errors.js"
import { driverNotFound, type Instance } from "./instance.js"
import { check } from "./result.js"
import { formatVersion } from "./version.js"

export interface PhysicalDevice {
  readonly handle: bigint
  readonly version: number
  readonly description: DeviceProfile.Input & { readonly name: string; readonly deviceType: DeviceProfile.DeviceType }
  /** The `VkQueueFlags` of each queue family. */
  readonly queueFamilies: ReadonlyArray<number>
}

const deviceTypes: Readonly<Record<number, DeviceProfile.DeviceType>> = {
  [Vk.PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU]: "integrated",
  [Vk.PHYSICAL_DEVICE_TYPE_DISCRETE_GPU]: "discrete",
  [Vk.PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU]: "virtual",
  [Vk.PHYSICAL_DEVICE_TYPE_CPU]: "cpu"
}

const largestAllocation = ({ ffi, vk }: Instance, handle: bigint): number => {
  const out = ffi.scratch("VkPhysicalDeviceProperties2", "VkPhysicalDeviceMaintenance3Properties")
  vk.vkGetPhysicalDeviceProperties2(handle, out.pointer)
  return Number(out.read("VkPhysicalDeviceMaintenance3Properties").maxMemoryAllocationSize)
}

const describe = (instance: Instance, handle: bigint): PhysicalDevice => {
  const { ffi, vk } = instance
  const general = ffi.scratch("VkPhysicalDeviceProperties")
  vk.vkGetPhysicalDeviceProperties(handle, general.pointer)
  const { apiVersion, deviceName, deviceType, limits } = general.read("VkPhysicalDeviceProperties")
  const memory = ffi.scratch("VkPhysicalDeviceMemoryProperties")
  vk.vkGetPhysicalDeviceMemoryProperties(handle, memory.pointer)
  const { memoryHeapCount, memoryHeaps, memoryTypeCount, memoryTypes } = memory.read("VkPhysicalDeviceMemoryProperties")
  return {
    handle,
    version: apiVersion,
    description: {
      name: deviceName,
      deviceType: deviceTypes[deviceType] ?? "other",
      memoryHeaps: memoryHeaps.slice(0, memoryHeapCount).map(({ flags, size }) => ({ size: Number(size), flags })),
      memoryTypes: memoryTypes.slice(0, memoryTypeCount),
      limits: {
        nonCoherentAtomSize: Number(limits.nonCoherentAtomSize),
        bufferImageGranularity: Number(limits.bufferImageGranularity),
        maxMemoryAllocationCount: limits.maxMemoryAllocationCount,
        minMemoryMapAlignment: Number(limits.minMemoryMapAlignment),
        maxMemoryAllocationSize: apiVersion < Vk.API_VERSION_1_1 ? undefined : largestAllocation(instance, handle)
      }
    },
    queueFamilies: enumerate(ffi, "VkQueueFamilyProperties", (count, items) =>
      vk.vkGetPhysicalDeviceQueueFamilyProperties(handle, count, items)
    ).items.map((family) => family.queueFlags)
  }
}

export const physicalDevices = (
  instance: Instance
): Effect.Effect<ReadonlyArray<PhysicalDevice>, DriverNotFound | DeviceError> =>
  Effect.gen(function* () {
    const { items, result } = enumerate(instance.ffi, "void*", (count, handles) =>
      instance.vk.vkEnumeratePhysicalDevices(instance.handle, count, handles)
    )
    // This is the loader's answer when it has drivers, but none of them finds its hardware.
    if (result !== Vk.ERROR_INITIALIZATION_FAILED) yield* check("vkEnumeratePhysicalDevices", result)
    return items.length === 0 ? yield* driverNotFound() : items.map((handle) => describe(instance, handle!))
  })

/** `features` is there only when one is enabled, so that the profile equals one read from a report. */
export const profileOf = (
  gpu: PhysicalDevice,
  { deviceCoherentMemory = false, protectedMemory = false }: Features
): Either.Either<DeviceProfile.DeviceProfile, InvalidProfile> =>
  DeviceProfile.make({
    ...gpu.description,
    features: deviceCoherentMemory || protectedMemory ? { deviceCoherentMemory, protectedMemory } : undefined
  })

/** Graphics and compute queues can copy, whether or not they say so. */
export const canCopy = (queueFlags: number): boolean =>
  (queueFlags & (Vk.QUEUE_GRAPHICS_BIT | Vk.QUEUE_COMPUTE_BIT | Vk.QUEUE_TRANSFER_BIT)) !== 0

/** The most able family, or -1: only a graphics queue can copy to depth and stencil images. */
export const bestQueueFamily = ({ queueFamilies }: PhysicalDevice): number =>
  [Vk.QUEUE_GRAPHICS_BIT | Vk.QUEUE_COMPUTE_BIT, Vk.QUEUE_GRAPHICS_BIT, Vk.QUEUE_COMPUTE_BIT, Vk.QUEUE_TRANSFER_BIT]
    .map((wanted) => queueFamilies.findIndex((flags) => (flags & wanted) === wanted))
    .find((index) => index >= 0) ?? -1

const whyUnusable = (gpu: PhysicalDevice): string | undefined => {
  if (gpu.version < Vk.API_VERSION_1_1) return `it has Vulkan ${formatVersion(gpu.version)}, and 1.1 is needed`
  return gpu.queueFamilies.some(canCopy) ? undefined : "it has no queue that can copy"
}

const bestFirst: ReadonlyArray<DeviceProfile.DeviceType> = ["discrete", "integrated", "virtual", "other", "cpu"]

/** By index; or the best kind among those whose name is `wanted`, or else contains it, in any case. */
export const choose = (
  gpus: ReadonlyArray<PhysicalDevice>,
  wanted: string | number | undefined
): Either.Either<PhysicalDevice, GpuNotFound> => {
  const rank = (gpu: PhysicalDevice): number => bestFirst.indexOf(gpu.description.deviceType)
  const nameOf = (gpu: PhysicalDevice): string => gpu.description.name.toLowerCase()
  const part = typeof wanted === "string" ? wanted.toLowerCase() : ""
  const usable = gpus
    .filter((gpu, index) => whyUnusable(gpu) === undefined && (typeof wanted !== "number" || index === wanted))
    .sort((a, b) => rank(a) - rank(b))
  return Either.fromNullable(
    usable.find((gpu) => nameOf(gpu) === part) ?? usable.find((gpu) => nameOf(gpu).includes(part)),
    () =>
      new GpuNotFound({ wanted, gpus: gpus.map((gpu) => ({ name: gpu.description.name, unusable: whyUnusable(gpu) })) })
  )
}
