/** What a GPU says about itself, in the shape of a profile. */
import { type DeviceProfile, Format } from "@heapwright/core"
import { resourceLimitNames } from "@heapwright/core/internal/profile"
import * as Vk from "./constants.js"
import { enumerate } from "./enumerate.js"
import { extensionsOf } from "./features.js"
import type { Instance } from "./instance.js"
import { versionInUse } from "./version.js"

export interface PhysicalDevice {
  readonly handle: bigint
  readonly version: number
  readonly description: DeviceProfile.Input & {
    readonly name: string
    readonly deviceType: DeviceProfile.DeviceType
    readonly queueFamilies: ReadonlyArray<DeviceProfile.QueueFamily>
  }
}

const deviceTypes: Readonly<Record<number, DeviceProfile.DeviceType>> = {
  [Vk.PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU]: "integrated",
  [Vk.PHYSICAL_DEVICE_TYPE_DISCRETE_GPU]: "discrete",
  [Vk.PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU]: "virtual",
  [Vk.PHYSICAL_DEVICE_TYPE_CPU]: "cpu"
}

/** The members of `VkPhysicalDeviceLimits` that a profile has. */
const basicLimits = [
  "nonCoherentAtomSize",
  "bufferImageGranularity",
  "maxMemoryAllocationCount",
  "minMemoryMapAlignment",
  ...resourceLimitNames.filter((name) => name !== "maxBufferSize")
] as const

/** The limits that later versions added. The largest buffer binds whether or not `maintenance4` is enabled. */
const laterLimits = (instance: Instance, handle: bigint, version: number): DeviceProfile.Input["limits"] => {
  if (version < Vk.API_VERSION_1_1) return {}
  const hasLargestBuffer =
    versionInUse(instance.version, version) >= Vk.API_VERSION_1_3 ||
    extensionsOf(instance, handle).includes(Vk.KHR_MAINTENANCE_4_EXTENSION_NAME)
  const out = instance.ffi.scratch(
    "VkPhysicalDeviceProperties2",
    "VkPhysicalDeviceMaintenance3Properties",
    ...(hasLargestBuffer ? (["VkPhysicalDeviceMaintenance4Properties"] as const) : [])
  )
  instance.vk.vkGetPhysicalDeviceProperties2(handle, out.pointer)
  return {
    maxMemoryAllocationSize: Number(out.read("VkPhysicalDeviceMaintenance3Properties").maxMemoryAllocationSize),
    maxBufferSize: hasLargestBuffer
      ? Number(out.read("VkPhysicalDeviceMaintenance4Properties").maxBufferSize)
      : undefined
  }
}

const formatsOf = ({ ffi, vk }: Instance, handle: bigint): DeviceProfile.Formats => {
  const out = ffi.scratch("VkFormatProperties")
  return Object.fromEntries(
    Format.all.flatMap((format) => {
      vk.vkGetPhysicalDeviceFormatProperties(handle, Format.info(format).value, out.pointer)
      const { linearTilingFeatures: linear, optimalTilingFeatures: optimal } = out.read("VkFormatProperties")
      return linear === 0 && optimal === 0 ? [] : [[format, [linear, optimal]]]
    })
  )
}

const queueFamiliesOf = ({ ffi, vk }: Instance, handle: bigint): ReadonlyArray<DeviceProfile.QueueFamily> =>
  enumerate(ffi, "VkQueueFamilyProperties", (count, items) =>
    vk.vkGetPhysicalDeviceQueueFamilyProperties(handle, count, items)
  ).items.map(({ minImageTransferGranularity: { depth, height, width }, queueFlags }) => ({
    queueFlags,
    minImageTransferGranularity: [width, height, depth]
  }))

export const describe = (instance: Instance, handle: bigint): PhysicalDevice => {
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
        ...Object.fromEntries(basicLimits.map((name) => [name, Number(limits[name])])),
        ...laterLimits(instance, handle, apiVersion)
      },
      queueFamilies: queueFamiliesOf(instance, handle),
      formats: formatsOf(instance, handle)
    }
  }
}
