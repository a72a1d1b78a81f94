/** Which images a GPU takes, and how large: from its profile, and as a typical driver where that is silent. */
import type { Device } from "@heapwright/allocator"
import { type DeviceProfile, Format, FormatFeature, ImageUsage } from "@heapwright/core"
import { hasAny } from "./numbers.js"
import { ImageFlag } from "./plausible.js"

const transfers = FormatFeature.TransferSrc | FormatFeature.TransferDst
const attachments = FormatFeature.ColorAttachment | FormatFeature.DepthStencilAttachment

/** A usage needs one of its features. */
const featuresByUsage = [
  [ImageUsage.TransferSrc, FormatFeature.TransferSrc],
  [ImageUsage.TransferDst, FormatFeature.TransferDst],
  [ImageUsage.Sampled, FormatFeature.SampledImage],
  [ImageUsage.Storage, FormatFeature.StorageImage],
  [ImageUsage.ColorAttachment, FormatFeature.ColorAttachment],
  [ImageUsage.DepthStencilAttachment, FormatFeature.DepthStencilAttachment],
  [ImageUsage.InputAttachment, attachments]
] as const

const typicalFeatures = (format: Format.Format, linear: boolean): number => {
  const { blockBytes, blockWidth } = Format.info(format)
  const always = transfers | FormatFeature.SampledImage
  if (blockWidth > 1) return linear ? 0 : always
  if (blockBytes.color === undefined) return linear ? 0 : always | FormatFeature.DepthStencilAttachment
  return always | FormatFeature.StorageImage | FormatFeature.ColorAttachment
}

/** Vulkan 1.0 has no features for transfers: there, every format that has any feature can be copied. */
const predatesTransferFeatures = (formats: DeviceProfile.Formats): boolean =>
  !Format.all.some((format) => formats[format]?.some((features) => hasAny(features, transfers)))

const featuresOf = ({ formats }: DeviceProfile.DeviceProfile, format: Format.Format, linear: boolean): number => {
  if (formats === undefined) return typicalFeatures(format, linear)
  const features = formats[format]?.[linear ? 0 : 1] ?? 0
  const implied = features !== 0 && !hasAny(features, transfers) && predatesTransferFeatures(formats)
  return implied ? features | transfers : features
}

/** The formats that an image's views may have, where it may take its usages from them. */
const viewFormats = ({ flags, format }: Device.ImageInfo): ReadonlyArray<Format.Format> => {
  const own = Format.info(format)
  const extended = hasAny(flags, ImageFlag.ExtendedUsage) && hasAny(flags, ImageFlag.MutableFormat)
  if (!extended || own.blockBytes.color === undefined) return [format]
  return Format.all.filter((other) => {
    const { blockBytes, blockHeight, blockWidth } = Format.info(other)
    const sameBlock = blockWidth === own.blockWidth && blockHeight === own.blockHeight
    const texelPerBlock = blockWidth === 1 && hasAny(flags, ImageFlag.BlockTexelView)
    return blockBytes.color === own.blockBytes.color && (sameBlock || texelPerBlock)
  })
}

const typicalSampleCounts = 1 + 2 + 4 + 8

/** The counts that each of the image's usages allows. One that is only copied has those of an attachment. */
const sampleCounts = (limits: DeviceProfile.Limits, { format, usage }: Device.ImageInfo): number => {
  const sampled = hasAny(usage, ImageUsage.Sampled)
  const storage = hasAny(usage, ImageUsage.Storage)
  const attached =
    hasAny(usage, ImageUsage.ColorAttachment | ImageUsage.DepthStencilAttachment) || !(sampled || storage)
  const { color, depth, stencil } = Format.info(format).blockBytes
  const integer = /_[SU]INT/.test(format)
  const bounds = [
    [storage, limits.storageImageSampleCounts],
    [attached && color, limits.framebufferColorSampleCounts],
    [attached && depth, limits.framebufferDepthSampleCounts],
    [attached && stencil, limits.framebufferStencilSampleCounts],
    [sampled && color, integer ? limits.sampledImageIntegerSampleCounts : limits.sampledImageColorSampleCounts],
    [sampled && depth, limits.sampledImageDepthSampleCounts],
    [sampled && stencil, limits.sampledImageStencilSampleCounts]
  ] as const
  return 1 | bounds.reduce((all, [applies, counts = typicalSampleCounts]) => (applies ? all & counts : all), 0x7f)
}

const longestSide = (limits: DeviceProfile.Limits, { dimensions, flags }: Device.ImageInfo): number => {
  if (dimensions === 3) return limits.maxImageDimension3D ?? 2048
  if (dimensions === 1) return limits.maxImageDimension1D ?? 16384
  return (hasAny(flags, ImageFlag.Cube) ? limits.maxImageDimensionCube : limits.maxImageDimension2D) ?? 16384
}

/** No report says which shapes a format has, so those that Vulkan leaves optional and drivers often lack are refused. */
const hasShape = ({ dimensions, flags, format, tiling }: Device.ImageInfo): boolean => {
  const { blockBytes, blockWidth } = Format.info(format)
  if (hasAny(flags, ImageFlag.Sparse | ImageFlag.Disjoint)) return false
  if (dimensions === 2) return true
  return tiling === "optimal" && (dimensions === 1 ? blockWidth === 1 : blockBytes.color !== undefined)
}

export const imageLimits = (
  profile: DeviceProfile.DeviceProfile,
  info: Device.ImageInfo
): Device.ImageLimits | undefined => {
  const { dimensions, flags, usage } = info
  const linear = info.tiling === "linear"
  const own = featuresOf(profile, info.format, linear)
  const ofViews = viewFormats(info).reduce((all, format) => all | featuresOf(profile, format, linear), 0)
  // Without a table, any format can be an input attachment.
  const checked = profile.formats === undefined ? usage & ~ImageUsage.InputAttachment : usage
  const lacks = featuresByUsage.some(([wanted, needed]) => hasAny(checked, wanted) && !hasAny(ofViews, needed))
  if (own === 0 || lacks || !hasShape(info)) return undefined
  const side = longestSide(profile.limits, info)
  const multisampled = dimensions === 2 && !linear && !hasAny(flags, ImageFlag.Cube) && hasAny(own, attachments)
  return {
    maxWidth: side,
    maxHeight: dimensions === 1 ? 1 : side,
    maxDepth: dimensions === 3 ? side : 1,
    maxMipLevels: linear ? 1 : side.toString(2).length,
    maxArrayLayers: linear || dimensions === 3 ? 1 : (profile.limits.maxImageArrayLayers ?? 2048),
    sampleCounts: multisampled ? sampleCounts(profile.limits, info) : 1
  }
}
