/** What a typical driver asks of resources and supports in images. A profile holds none of this. */
import type { Device } from "@heapwright/allocator"
import { BufferUsage, type DeviceProfile, Format, HeapFlag, ImageUsage, MemoryProperty } from "@heapwright/core"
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
  Disjoint: 0x200,
  Protected: 0x800
} as const

export const attachmentUsages = ImageUsage.ColorAttachment | ImageUsage.DepthStencilAttachment
const descriptorUsages = BufferUsage.Uniform | BufferUsage.Storage | BufferUsage.UniformTexel | BufferUsage.StorageTexel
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

export const bufferRequirements = (
  profile: DeviceProfile.DeviceProfile,
  info: Device.BufferInfo
): Device.Requirements => {
  const alignment = hasAny(info.usage, descriptorUsages) ? 256 : 16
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

export const imageLimits = (info: Device.ImageInfo): Device.ImageLimits | undefined => {
  const { dimensions, flags, usage } = info
  const { blockBytes, blockWidth } = Format.info(info.format)
  const compressed = blockWidth > 1
  const color = blockBytes.color !== undefined
  const linear = info.tiling === "linear"
  const unsupported =
    hasAny(flags, ImageFlag.Sparse | ImageFlag.Disjoint) ||
    hasAny(usage, color ? ImageUsage.DepthStencilAttachment : ImageUsage.ColorAttachment | ImageUsage.Storage) ||
    (compressed && (dimensions === 1 || hasAny(usage, ImageUsage.ColorAttachment | ImageUsage.Storage))) ||
    (!color && dimensions === 3) ||
    (linear && (compressed || !color || dimensions !== 2))
  if (unsupported) return undefined
  const side = dimensions === 3 ? 2048 : 16384
  const multisampled = dimensions === 2 && !linear && !compressed && !hasAny(flags, ImageFlag.Cube)
  return {
    maxWidth: side,
    maxHeight: dimensions === 1 ? 1 : side,
    maxDepth: dimensions === 3 ? side : 1,
    maxMipLevels: linear ? 1 : Math.log2(side) + 1,
    maxArrayLayers: linear || dimensions === 3 ? 1 : 2048,
    sampleCounts: multisampled ? 1 + 2 + 4 + 8 : 1
  }
}
