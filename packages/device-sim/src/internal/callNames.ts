/** The device's calls by name, and the ways in which each can fail. */
import type { Device } from "@heapwright/allocator"
import type { CallName, FallibleQuery, OptionalCall } from "../shapes/calls.js"

export type AnyCall = CallName | FallibleQuery | OptionalCall

const common = ["OutOfDeviceMemory", "OutOfHostMemory", "Unknown", "ValidationFailed"] as const

export const failures: Readonly<Record<CallName | FallibleQuery, ReadonlyArray<Device.Failure>>> = {
  allocateMemory: [...common, "TooManyObjects"],
  freeMemory: [],
  mapMemory: ["MemoryMapFailed", ...common],
  unmapMemory: [],
  flushRanges: common,
  invalidateRanges: common,
  createBuffer: common,
  destroyBuffer: [],
  bindBuffer: common,
  createImage: common,
  destroyImage: [],
  bindImage: common,
  submit: [...common, "DeviceLost"],
  destroyFence: [],
  imageLimits: common,
  fenceStatus: [...common, "DeviceLost"]
}

export const optionalFailures: Readonly<Record<OptionalCall, ReadonlyArray<Device.Failure>>> = {
  submitFill: failures.submit,
  importMemory: failures.allocateMemory,
  exportMemory: ["TooManyObjects", "OutOfHostMemory", "Unknown", "ValidationFailed"],
  externalSupport: failures.imageLimits
}

export const allFailures: Readonly<Record<AnyCall, ReadonlyArray<Device.Failure>>> = {
  ...failures,
  ...optionalFailures
}

export const vulkanNames: Readonly<Record<CallName, string>> = {
  allocateMemory: "vkAllocateMemory",
  freeMemory: "vkFreeMemory",
  mapMemory: "vkMapMemory",
  unmapMemory: "vkUnmapMemory",
  flushRanges: "vkFlushMappedMemoryRanges",
  invalidateRanges: "vkInvalidateMappedMemoryRanges",
  createBuffer: "vkCreateBuffer",
  destroyBuffer: "vkDestroyBuffer",
  bindBuffer: "vkBindBufferMemory",
  createImage: "vkCreateImage",
  destroyImage: "vkDestroyImage",
  bindImage: "vkBindImageMemory",
  submit: "vkQueueSubmit",
  destroyFence: "vkDestroyFence"
}
