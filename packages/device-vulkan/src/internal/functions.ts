/**
 * The Vulkan functions in use: the result's C type, then each parameter's. What a function writes goes through a
 * `void*` to a typed array or a scratch struct. A test holds each signature against the headers.
 */
import type { Input, Output } from "./structs.js"

/** Found without an instance. */
export const globalFunctions = {
  vkEnumerateInstanceVersion: ["int32_t", "void*"],
  vkEnumerateInstanceExtensionProperties: ["int32_t", "char*", "void*", "void*"],
  vkCreateInstance: ["int32_t", "VkInstanceCreateInfo*", "void*", "void*"]
} as const

/** Found through an instance. */
export const instanceFunctions = {
  vkDestroyInstance: ["void", "void*", "void*"],
  vkCreateDebugUtilsMessengerEXT: ["int32_t", "void*", "VkDebugUtilsMessengerCreateInfoEXT*", "void*", "void*"],
  vkDestroyDebugUtilsMessengerEXT: ["void", "void*", "uint64_t", "void*"],
  vkEnumeratePhysicalDevices: ["int32_t", "void*", "void*", "void*"],
  vkEnumerateDeviceLayerProperties: ["int32_t", "void*", "void*", "void*"],
  vkEnumerateDeviceExtensionProperties: ["int32_t", "void*", "char*", "void*", "void*"],
  vkGetPhysicalDeviceProperties: ["void", "void*", "void*"],
  vkGetPhysicalDeviceProperties2: ["void", "void*", "void*"],
  vkGetPhysicalDeviceFeatures2: ["void", "void*", "void*"],
  vkGetPhysicalDeviceMemoryProperties: ["void", "void*", "void*"],
  vkGetPhysicalDeviceMemoryProperties2: ["void", "void*", "void*"],
  vkGetPhysicalDeviceQueueFamilyProperties: ["void", "void*", "void*", "void*"],
  vkGetPhysicalDeviceFormatProperties: ["void", "void*", "uint32_t", "void*"],
  vkGetPhysicalDeviceImageFormatProperties2: ["int32_t", "void*", "VkPhysicalDeviceImageFormatInfo2*", "void*"],
  vkGetPhysicalDeviceExternalBufferProperties: ["void", "void*", "VkPhysicalDeviceExternalBufferInfo*", "void*"],
  vkCreateDevice: ["int32_t", "void*", "VkDeviceCreateInfo*", "void*", "void*"],
  vkGetDeviceProcAddr: ["void*", "void*", "char*"]
} as const

/** Found through a device. */
export const deviceFunctions = {
  vkDestroyDevice: ["void", "void*", "void*"],
  vkGetDeviceQueue: ["void", "void*", "uint32_t", "uint32_t", "void*"],
  vkAllocateMemory: ["int32_t", "void*", "VkMemoryAllocateInfo*", "void*", "void*"],
  vkFreeMemory: ["void", "void*", "uint64_t", "void*"],
  vkMapMemory: ["int32_t", "void*", "uint64_t", "uint64_t", "uint64_t", "uint32_t", "void*"],
  vkUnmapMemory: ["void", "void*", "uint64_t"],
  vkFlushMappedMemoryRanges: ["int32_t", "void*", "uint32_t", "VkMappedMemoryRange*"],
  vkInvalidateMappedMemoryRanges: ["int32_t", "void*", "uint32_t", "VkMappedMemoryRange*"],
  vkGetDeviceMemoryCommitment: ["void", "void*", "uint64_t", "void*"],
  vkGetMemoryFdKHR: ["int32_t", "void*", "VkMemoryGetFdInfoKHR*", "void*"],
  vkCreateBuffer: ["int32_t", "void*", "VkBufferCreateInfo*", "void*", "void*"],
  vkDestroyBuffer: ["void", "void*", "uint64_t", "void*"],
  vkGetBufferMemoryRequirements2: ["void", "void*", "VkBufferMemoryRequirementsInfo2*", "void*"],
  vkBindBufferMemory: ["int32_t", "void*", "uint64_t", "uint64_t", "uint64_t"],
  vkGetBufferDeviceAddress: ["uint64_t", "void*", "VkBufferDeviceAddressInfo*"],
  vkGetBufferDeviceAddressKHR: ["uint64_t", "void*", "VkBufferDeviceAddressInfo*"],
  vkCreateImage: ["int32_t", "void*", "VkImageCreateInfo*", "void*", "void*"],
  vkDestroyImage: ["void", "void*", "uint64_t", "void*"],
  vkGetImageMemoryRequirements2: ["void", "void*", "VkImageMemoryRequirementsInfo2*", "void*"],
  vkBindImageMemory: ["int32_t", "void*", "uint64_t", "uint64_t", "uint64_t"],
  vkGetImageSubresourceLayout: ["void", "void*", "uint64_t", "VkImageSubresource*", "void*"],
  vkCreateCommandPool: ["int32_t", "void*", "VkCommandPoolCreateInfo*", "void*", "void*"],
  vkDestroyCommandPool: ["void", "void*", "uint64_t", "void*"],
  vkAllocateCommandBuffers: ["int32_t", "void*", "VkCommandBufferAllocateInfo*", "void*"],
  vkFreeCommandBuffers: ["void", "void*", "uint64_t", "uint32_t", "void**"],
  vkBeginCommandBuffer: ["int32_t", "void*", "VkCommandBufferBeginInfo*"],
  vkEndCommandBuffer: ["int32_t", "void*"],
  vkCmdPipelineBarrier: [
    "void",
    "void*",
    "uint32_t",
    "uint32_t",
    "uint32_t",
    "uint32_t",
    "VkMemoryBarrier*",
    "uint32_t",
    "void*",
    "uint32_t",
    "VkImageMemoryBarrier*"
  ],
  vkCmdFillBuffer: ["void", "void*", "uint64_t", "uint64_t", "uint64_t", "uint32_t"],
  vkCmdCopyBuffer: ["void", "void*", "uint64_t", "uint64_t", "uint32_t", "VkBufferCopy*"],
  vkCmdCopyBufferToImage: ["void", "void*", "uint64_t", "uint64_t", "uint32_t", "uint32_t", "VkBufferImageCopy*"],
  vkCmdCopyImageToBuffer: ["void", "void*", "uint64_t", "uint32_t", "uint64_t", "uint32_t", "VkBufferImageCopy*"],
  vkCmdCopyImage: ["void", "void*", "uint64_t", "uint32_t", "uint64_t", "uint32_t", "uint32_t", "VkImageCopy*"],
  vkCreateFence: ["int32_t", "void*", "VkFenceCreateInfo*", "void*", "void*"],
  vkDestroyFence: ["void", "void*", "uint64_t", "void*"],
  vkGetFenceStatus: ["int32_t", "void*", "uint64_t"],
  vkQueueSubmit: ["int32_t", "void*", "uint32_t", "VkSubmitInfo*", "uint64_t"],
  vkQueueWaitIdle: ["int32_t", "void*"]
} as const

export type Signature = readonly [result: string, ...parameters: ReadonlyArray<string>]
export type Signatures = Readonly<Record<string, Signature>>

type Arguments<C extends ReadonlyArray<unknown>> = { [I in keyof C]: Input<C[I]> }

/** A table of signatures as callable functions. */
export type Functions<T extends Signatures> = {
  readonly [F in keyof T]: T[F] extends readonly [infer Result, ...infer Parameters]
    ? (...parameters: Arguments<Parameters>) => Output<Result>
    : never
}

export type GlobalFunctions = Functions<typeof globalFunctions>
export type InstanceFunctions = Functions<typeof instanceFunctions>
export type DeviceFunctions = Functions<typeof deviceFunctions>
