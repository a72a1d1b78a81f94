/** What a typical driver asks of resources. Of this a profile holds only the alignments of buffers. */
import type { Device } from "@heapwright/allocator"
import { BufferUsage, type DeviceProfile, HeapFlag, ImageUsage, MemoryProperty } from "@heapwright/core"
import { ceilTo, hasAny } from "./numbers.js"

/** `VkBufferCreateFlagBits`. */
export const BufferFlag = { Sparse: 0x7, Protected: 0x8 } as const

/** `VkImageCreateFlagBits`. */
export const ImageFlag = {
  Sparse: 0x7,
  MutableFormat: 0x8,
  Cube: 0x10,
  Array2d: 0x20,
  BlockTexelView: 0x80,
  ExtendedUsage: 0x100,
  Disjoint: 0x200,
  Alias: 0x400,
  Protected: 0x800
} as const

export const attachmentUsages = ImageUsage.ColorAttachment | ImageUsage.DepthStencilAttachment
const largeAttachmentBytes = 4 * 2 ** 20

/** A profile with no suitable type offers all of them, since the bits are never zero. */
const typeBits = (profile: DeviceProfile.DeviceProfile, isProtected: boolean, transient: boolean): number => {
  const bits = profile.memoryTypes.reduce((sum, { heapIndex, propertyFlags }, index) => {
    const suits =
      hasAny(propertyFlags, MemoryProperty.Protected) === isProtected &&
      (transient || !hasAny(propertyFlags, MemoryProperty.LazilyAllocated)) &&
      !hasAny(profile.memoryHeaps[heapIndex]!.flags, HeapFlag.TileMemory)
    return suits ? sum + 2 ** index : sum
  }, 0)
  return bits === 0 ? 2 ** profile.memoryTypes.length - 1 : bits
}

const offsetLimits = [
  [BufferUsage.Uniform, "minUniformBufferOffsetAlignment"],
  [BufferUsage.Storage, "minStorageBufferOffsetAlignment"],
  [BufferUsage.UniformTexel | BufferUsage.StorageTexel, "minTexelBufferOffsetAlignment"]
] as const

/** A limit that the profile lacks is the largest that Vulkan allows. The result is a power of two, whatever it says. */
const bufferAlignment = ({ limits }: DeviceProfile.DeviceProfile, usage: number): number => {
  const needs = offsetLimits.flatMap(([usages, name]) => (hasAny(usage, usages) ? (limits[name] ?? 256) : []))
  return needs.length === 0 ? 16 : 2 ** Math.ceil(Math.log2(Math.max(4, ...needs)))
}

export const bufferRequirements = (
  profile: DeviceProfile.DeviceProfile,
  info: Device.BufferInfo
): Device.Requirements => {
  const alignment = bufferAlignment(profile, info.usage)
  return {
    size: ceilTo(info.size, alignment),
    alignment,
    memoryTypeBits: typeBits(profile, hasAny(info.flags, BufferFlag.Protected), false),
    prefersDedicated: false,
    requiresDedicated: false
  }
}

export const imageRequirements = (
  profile: DeviceProfile.DeviceProfile,
  { flags, tiling, usage }: Device.ImageInfo,
  bytes: number
): Device.Requirements => {
  const alignment = tiling === "linear" ? 256 : bytes >= 2 ** 20 ? 65536 : bytes >= 65536 ? 4096 : 512
  const transient = hasAny(usage, ImageUsage.TransientAttachment)
  return {
    size: ceilTo(bytes, alignment),
    alignment,
    memoryTypeBits: typeBits(profile, hasAny(flags, ImageFlag.Protected), transient),
    prefersDedicated: hasAny(usage, attachmentUsages) && bytes >= largeAttachmentBytes,
    requiresDedicated: false
  }
}
