/**
 * Whether an image can be made. Vulkan's own query answers for the GPU and not for what was enabled on the device, and
 * drivers say yes to usages that the format's features rule out, so both are checked first.
 */
import type { Device } from "@heapwright/allocator"
import { Flags, Format, ImageUsage } from "@heapwright/core"
import type { Features } from "../DeviceVulkan.js"
import * as Vk from "./constants.js"
import { imageTypes, tilings } from "./enums.js"
import type { LogicalDevice } from "./logicalDevice.js"
import { failureOf } from "./result.js"

const compressions: ReadonlyArray<readonly [formats: RegExp, feature: keyof Features]> = [
  [/^BC/, "textureCompressionBC"],
  [/^(ETC2|EAC)_/, "textureCompressionETC2"],
  [/^ASTC_/, "textureCompressionASTC_LDR"]
]

/** Each usage needs one of these format features. */
const formatFeatures: ReadonlyArray<readonly [usage: number, features: number]> = [
  [ImageUsage.TransferSrc, Vk.FORMAT_FEATURE_TRANSFER_SRC_BIT],
  [ImageUsage.TransferDst, Vk.FORMAT_FEATURE_TRANSFER_DST_BIT],
  [ImageUsage.Sampled, Vk.FORMAT_FEATURE_SAMPLED_IMAGE_BIT],
  [ImageUsage.Storage, Vk.FORMAT_FEATURE_STORAGE_IMAGE_BIT],
  [ImageUsage.ColorAttachment, Vk.FORMAT_FEATURE_COLOR_ATTACHMENT_BIT],
  [ImageUsage.DepthStencilAttachment, Vk.FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT],
  [ImageUsage.InputAttachment, Vk.FORMAT_FEATURE_COLOR_ATTACHMENT_BIT | Vk.FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT]
]

const attachments = ImageUsage.ColorAttachment | ImageUsage.DepthStencilAttachment | ImageUsage.InputAttachment
const sparse =
  Vk.IMAGE_CREATE_SPARSE_BINDING_BIT | Vk.IMAGE_CREATE_SPARSE_RESIDENCY_BIT | Vk.IMAGE_CREATE_SPARSE_ALIASED_BIT

const goTogether = ({ dimensions, flags, format, usage }: Device.ImageInfo, features: Features): boolean => {
  const compression = compressions.find(([formats]) => formats.test(format))?.[1]
  const flagNeeds: ReadonlyArray<readonly [flags: number, met: boolean]> = [
    [sparse, false],
    [Vk.IMAGE_CREATE_PROTECTED_BIT, features.protectedMemory === true],
    [Vk.IMAGE_CREATE_CUBE_COMPATIBLE_BIT, dimensions === 2],
    [Vk.IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT, dimensions === 3],
    [Vk.IMAGE_CREATE_DISJOINT_BIT, Flags.has(flags, Vk.IMAGE_CREATE_ALIAS_BIT)],
    [
      Vk.IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT,
      compression !== undefined && Flags.has(flags, Vk.IMAGE_CREATE_MUTABLE_FORMAT_BIT)
    ]
  ]
  const uses = usage & ~ImageUsage.TransientAttachment
  return (
    uses !== 0 &&
    (uses === usage || Flags.has(attachments, uses)) &&
    (compression === undefined || features[compression] === true) &&
    flagNeeds.every(([mask, met]) => met || (flags & mask) === 0)
  )
}

const asking = ({ features, gpu, instance }: LogicalDevice): Device.Device["imageLimits"] => {
  const { ffi, vk } = instance
  const ofFormat = ffi.scratch("VkFormatProperties")
  const ofImage = ffi.scratch("VkImageFormatProperties")

  return (info) => {
    if (!goTogether(info, features)) return undefined
    const { dimensions, flags, tiling, usage } = info
    const format = Format.info(info.format).value
    vk.vkGetPhysicalDeviceFormatProperties(gpu.handle, format, ofFormat.pointer)
    const offered = ofFormat.read("VkFormatProperties")[`${tiling}TilingFeatures`]
    // With extended usage, a view of another format may be what has the feature.
    const ownUsage = Flags.has(flags, Vk.IMAGE_CREATE_EXTENDED_USAGE_BIT) ? 0 : usage
    if (offered === 0 || formatFeatures.some(([use, needed]) => (ownUsage & use) !== 0 && (offered & needed) === 0)) {
      return undefined
    }

    const result = vk.vkGetPhysicalDeviceImageFormatProperties(
      gpu.handle,
      format,
      imageTypes[dimensions],
      tilings[tiling],
      usage,
      flags,
      ofImage.pointer
    )
    if (result !== Vk.SUCCESS) return result === Vk.ERROR_FORMAT_NOT_SUPPORTED ? undefined : failureOf(result)
    const { maxArrayLayers, maxExtent, maxMipLevels, sampleCounts } = ofImage.read("VkImageFormatProperties")
    const oneSample =
      dimensions !== 2 ||
      tiling === "linear" ||
      Flags.has(flags, Vk.IMAGE_CREATE_CUBE_COMPATIBLE_BIT) ||
      (Flags.has(usage, ImageUsage.Storage) && features.shaderStorageImageMultisample !== true)
    return {
      maxWidth: maxExtent.width,
      maxHeight: maxExtent.height,
      maxDepth: maxExtent.depth,
      maxMipLevels,
      maxArrayLayers,
      sampleCounts: oneSample ? Vk.SAMPLE_COUNT_1_BIT : sampleCounts
    }
  }
}

interface Answer extends Pick<Device.ImageInfo, "dimensions" | "tiling" | "usage" | "flags" | "external"> {
  readonly limits: Device.ImageLimits | undefined
}

/** A program uses a format in a few ways. The bound keeps the search short for one that tries them all. */
const answersPerFormat = 32

/** The answers never change, so they are kept. */
export const imageLimits = (logical: LogicalDevice): Device.Device["imageLimits"] => {
  const ask = asking(logical)
  const known = new Map<Format.Format, Array<Answer>>()
  return (info) => {
    const { dimensions, external, flags, format, tiling, usage } = info
    const answers = known.get(format) ?? []
    for (const answer of answers) {
      if (answer.usage !== usage || answer.flags !== flags || answer.dimensions !== dimensions) continue
      if (answer.tiling === tiling && answer.external === external) return answer.limits
    }
    const limits = ask(info)
    if (typeof limits === "string") return limits
    const answer = { dimensions, tiling, usage, flags, external, limits: limits && Object.freeze(limits) }
    known.set(format, [answer, ...answers.slice(0, answersPerFormat - 1)])
    return limits
  }
}
