/** The calls on buffers and images. */
import type { Device } from "@heapwright/allocator"
import { Format } from "@heapwright/core"
import * as Vk from "./constants.js"
import { aspects, imageTypes, layouts, tilings } from "./imageEnums.js"
import type { LogicalDevice } from "./logicalDevice.js"
import { created, failureOf } from "./result.js"
import { tagged } from "./structs.js"

export type ResourceCalls = Pick<
  Device.Device,
  | "createBuffer"
  | "destroyBuffer"
  | "bufferRequirements"
  | "bindBuffer"
  | "bufferAddress"
  | "createImage"
  | "destroyImage"
  | "imageRequirements"
  | "bindImage"
  | "subresourceLayout"
>

export const resourceCalls = ({ handle: device, instance, version, vk }: LogicalDevice): ResourceCalls => {
  const requirements = instance.ffi.scratch("VkMemoryRequirements2", "VkMemoryDedicatedRequirements")
  const layout = instance.ffi.scratch("VkSubresourceLayout")
  const getAddress = version < Vk.API_VERSION_1_2 ? "vkGetBufferDeviceAddressKHR" : "vkGetBufferDeviceAddress"

  const readRequirements = (): Device.Requirements => {
    const { alignment, memoryTypeBits, size } = requirements.read("VkMemoryRequirements2").memoryRequirements
    const dedicated = requirements.read("VkMemoryDedicatedRequirements")
    return {
      size: Number(size),
      alignment: Number(alignment),
      memoryTypeBits,
      prefersDedicated: dedicated.prefersDedicatedAllocation !== 0,
      requiresDedicated: dedicated.requiresDedicatedAllocation !== 0
    }
  }

  return {
    createBuffer: ({ flags, size, usage }) =>
      created((out) => vk.vkCreateBuffer(device, tagged("VkBufferCreateInfo", { flags, size, usage }), null, out)),
    destroyBuffer: (buffer) => vk.vkDestroyBuffer(device, buffer, null),
    bufferRequirements: (buffer) => {
      const info = tagged("VkBufferMemoryRequirementsInfo2", { buffer })
      vk.vkGetBufferMemoryRequirements2(device, info, requirements.pointer)
      return readRequirements()
    },
    bindBuffer: (buffer, { memory, offset }) => failureOf(vk.vkBindBufferMemory(device, buffer, memory, offset)),
    bufferAddress: (buffer) => BigInt(vk[getAddress](device, tagged("VkBufferDeviceAddressInfo", { buffer }))),

    createImage: ({
      arrayLayers,
      depth,
      dimensions,
      flags,
      format,
      height,
      mipLevels,
      samples,
      tiling,
      usage,
      width
    }) => {
      const info = tagged("VkImageCreateInfo", {
        flags,
        imageType: imageTypes[dimensions],
        format: Format.info(format).value,
        extent: { width, height, depth },
        mipLevels,
        arrayLayers,
        samples,
        tiling: tilings[tiling],
        usage,
        initialLayout: tiling === "linear" ? layouts.preinitialized : layouts.undefined
      })
      return created((out) => vk.vkCreateImage(device, info, null, out))
    },
    destroyImage: (image) => vk.vkDestroyImage(device, image, null),
    imageRequirements: (image) => {
      vk.vkGetImageMemoryRequirements2(
        device,
        tagged("VkImageMemoryRequirementsInfo2", { image }),
        requirements.pointer
      )
      return readRequirements()
    },
    bindImage: (image, { memory, offset }) => failureOf(vk.vkBindImageMemory(device, image, memory, offset)),
    subresourceLayout: (image, { arrayLayer, aspect, mipLevel }) => {
      vk.vkGetImageSubresourceLayout(
        device,
        image,
        { aspectMask: aspects[aspect], mipLevel, arrayLayer },
        layout.pointer
      )
      const { depthPitch, offset, rowPitch } = layout.read("VkSubresourceLayout")
      return { offset: Number(offset), rowPitch: Number(rowPitch), depthPitch: Number(depthPitch) }
    }
  }
}
