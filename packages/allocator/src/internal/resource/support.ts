/** Whether this device can make a resource that is legal in itself. */
import {
  type DeviceError,
  FeatureNotPresent,
  FormatNotSupported,
  ImageCreate,
  ImageUsage,
  type InvalidRequest
} from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import { flagNames, formatFlags } from "@heapwright/core/internal/flagNames"
import { missingFeatures } from "@heapwright/core/internal/formatSupport"
import type { BufferInfo, Device, ExternalType, ImageInfo } from "../../shapes/driver.js"
import { noExternalMemory } from "../allocation/Routes.js"
import { deviceError, missingFeature } from "../base/failures.js"

const inFramebuffer =
  ImageUsage.ColorAttachment |
  ImageUsage.DepthStencilAttachment |
  ImageUsage.InputAttachment |
  ImageUsage.TransientAttachment

/** Only such a queue copies depth and stencil to a buffer, or either with many samples. */
export const doesGraphics = ({ queue }: Device): boolean => queue === undefined || (queue.queueFlags & 1) !== 0

export const isOnQueue = ({ queue }: Device, { queueFamilies }: BufferInfo | ImageInfo): boolean =>
  queueFamilies === undefined || queueFamilies.some((family) => family === queue?.familyIndex)

const unsupported = ({ format }: ImageInfo, reason: string): FormatNotSupported =>
  new FormatNotSupported({ format, reason })

const noSuchImage = ({ profile }: Device, info: ImageInfo): FormatNotSupported => {
  const usage = formatFlags(flagNames(ImageUsage, info.usage))
  const missing = missingFeatures(profile, info.format, info.tiling, info.usage) ?? []
  const lacks = missing.length === 0 ? "" : `; there the format lacks ${missing.join(", ")}`
  return unsupported(info, `no image of that format can have ${info.tiling} tiling with the usage ${usage}${lacks}`)
}

const past = (
  info: ImageInfo,
  field: string,
  value: number,
  most = Infinity,
  name = ""
): FormatNotSupported | undefined =>
  value > most ? unsupported(info, `${field} is ${value}, and at most ${most} is allowed${name}`) : undefined

const checkPortability = ({ portability }: Device, info: ImageInfo): FeatureNotPresent | undefined => {
  if (portability?.imageView2DOn3DImage === false && (info.flags & ImageCreate.Array2DCompatible) !== 0) {
    return missingFeature("the portability feature imageView2DOn3DImage", "ImageCreate.Array2DCompatible")
  }
  return portability?.multisampleArrayImage === false && info.samples > 1 && info.arrayLayers > 1
    ? missingFeature("the portability feature multisampleArrayImage", "A multisampled image with layers")
    : undefined
}

export const checkImageSupport = (
  device: Device,
  info: ImageInfo
): FormatNotSupported | FeatureNotPresent | DeviceError | undefined => {
  const limits = checkPortability(device, info) ?? device.imageLimits(info)
  if (limits instanceof FeatureNotPresent) return limits
  if (typeof limits === "string") return deviceError("imageLimits", limits)
  if (limits === undefined) return noSuchImage(device, info)
  const framebuffer = (info.usage & inFramebuffer) === 0 ? undefined : device.profile.limits
  return (
    past(info, "width", info.width, limits.maxWidth) ??
    past(info, "height", info.height, limits.maxHeight) ??
    past(info, "depth", info.depth, limits.maxDepth) ??
    past(info, "mipLevels", info.mipLevels, limits.maxMipLevels) ??
    past(info, "arrayLayers", info.arrayLayers, limits.maxArrayLayers) ??
    past(info, "width", info.width, framebuffer?.maxFramebufferWidth, " in an attachment (maxFramebufferWidth)") ??
    past(info, "height", info.height, framebuffer?.maxFramebufferHeight, " in an attachment (maxFramebufferHeight)") ??
    ((limits.sampleCounts & info.samples) === 0
      ? unsupported(info, `it cannot have ${info.samples} samples`)
      : undefined)
  )
}

export const checkBufferSize = ({ profile }: Device, size: number): InvalidRequest | undefined => {
  const { maxBufferSize = Infinity } = profile.limits
  return size > maxBufferSize
    ? Field.invalid("size", size, `the device's maxBufferSize is ${maxBufferSize}`)
    : undefined
}

const checkFamilies = (
  { queue }: Device,
  families: ReadonlyArray<number>
): InvalidRequest | FeatureNotPresent | undefined => {
  if (queue === undefined) return missingFeature("Device.queue", "Sharing between queue families")
  const rule = Field.required(Field.below(queue.familyCount))
  for (const [index, family] of families.entries()) {
    const field = `queueFamilies.${index}`
    const problem = families.indexOf(family) < index ? Field.invalid(field, family, "it is named twice") : undefined
    if (problem !== undefined || !rule.accepts(family)) return Field.checkValue(field, family, rule) ?? problem
  }
  return families.length < 2
    ? Field.invalid("queueFamilies", families, "sharing takes at least two; leave it out for one")
    : undefined
}

/** With `exported`, its memory will be exportable. Otherwise it may as well be imported. */
export const checkSharing = (
  device: Device,
  info: BufferInfo | ImageInfo,
  exported: ExternalType | undefined
): InvalidRequest | FeatureNotPresent | DeviceError | undefined => {
  const problem = info.queueFamilies === undefined ? undefined : checkFamilies(device, info.queueFamilies)
  if (problem !== undefined || info.external === undefined) return problem
  const support = device.externalSupport?.(info)
  if (support === undefined) return noExternalMemory()
  if (typeof support === "string") return deviceError("externalSupport", support)
  if (support.exportable || (support.importable && exported === undefined)) return undefined
  return new FeatureNotPresent({
    reason: `This device cannot share such a resource as ${info.external}.`,
    rejections: []
  })
}
