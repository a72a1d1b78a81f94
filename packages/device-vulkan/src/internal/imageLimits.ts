/**
 * Whether an image can be made. Vulkan's own query answers for the GPU and not for what was enabled on the device, and
 * drivers say yes to usages that the format's features rule out, so both are checked first.
 */
import type { Device } from "@heapwright/allocator"
import { Flags, Format, ImageCreate, ImageUsage } from "@heapwright/core"
import { missingFeatures } from "@heapwright/core/internal/formatSupport"
import * as Vk from "./constants.js"
import { handleTypes, imageTypes, tilings } from "./enums.js"
import type { LogicalDevice } from "./logicalDevice.js"
import { failureOf } from "./result.js"
import { tagged } from "./structs.js"

const attachments = ImageUsage.ColorAttachment | ImageUsage.DepthStencilAttachment | ImageUsage.InputAttachment
const sparse =
  Vk.IMAGE_CREATE_SPARSE_BINDING_BIT | Vk.IMAGE_CREATE_SPARSE_RESIDENCY_BIT | Vk.IMAGE_CREATE_SPARSE_ALIASED_BIT

const goTogether = (
  { dimensions, flags, format, tiling, usage }: Device.ImageInfo,
  { features, gpu, portability }: LogicalDevice
): boolean => {
  const flagNeeds: ReadonlyArray<readonly [flags: number, met: boolean]> = [
    [sparse, false],
    [ImageCreate.Protected, features.protectedMemory === true],
    [ImageCreate.CubeCompatible, dimensions === 2],
    [ImageCreate.Array2DCompatible, dimensions === 3 && portability?.imageView2DOn3DImage !== false],
    [Vk.IMAGE_CREATE_DISJOINT_BIT, Flags.has(flags, ImageCreate.Alias)],
    [
      ImageCreate.BlockTexelViewCompatible,
      Format.info(format).blockWidth > 1 && Flags.has(flags, ImageCreate.MutableFormat)
    ]
  ]
  const uses = usage & ~ImageUsage.TransientAttachment
  // With extended usage, a view of another format may be what has the feature.
  const ownUsage = Flags.has(flags, ImageCreate.ExtendedUsage) ? 0 : usage
  return (
    uses !== 0 &&
    (uses === usage || Flags.has(attachments, uses)) &&
    flagNeeds.every(([mask, met]) => met || (flags & mask) === 0) &&
    missingFeatures(gpu.description, format, tiling, ownUsage)?.length === 0
  )
}

interface ImageSupport {
  readonly limits: Device.ImageLimits
  /** `VkExternalMemoryFeatureFlags`, for an image whose `external` is set. */
  readonly externalFeatures: number
}

export const queryImage = (
  logical: LogicalDevice,
  info: Device.ImageInfo
): ImageSupport | Device.Failure | undefined => {
  if (!goTogether(info, logical)) return undefined
  const { ffi, vk } = logical.instance
  const { dimensions, external, flags, format, tiling, usage } = info
  const query = tagged("VkPhysicalDeviceImageFormatInfo2", {
    pNext: ffi.chain(
      external === undefined ? [] : [["VkPhysicalDeviceExternalImageFormatInfo", { handleType: handleTypes[external] }]]
    ),
    format: Format.info(format).value,
    type: imageTypes[dimensions],
    tiling: tilings[tiling],
    usage,
    flags
  })
  const out = ffi.scratch(
    "VkImageFormatProperties2",
    ...(external === undefined ? [] : (["VkExternalImageFormatProperties"] as const))
  )
  const result = vk.vkGetPhysicalDeviceImageFormatProperties2(logical.gpu.handle, query, out.pointer)
  if (result !== Vk.SUCCESS) return result === Vk.ERROR_FORMAT_NOT_SUPPORTED ? undefined : failureOf(result)
  const { maxArrayLayers, maxExtent, maxMipLevels, sampleCounts } =
    out.read("VkImageFormatProperties2").imageFormatProperties
  const oneSample =
    dimensions !== 2 ||
    tiling === "linear" ||
    Flags.has(flags, ImageCreate.CubeCompatible) ||
    (Flags.has(usage, ImageUsage.Storage) && logical.features.shaderStorageImageMultisample !== true)
  return {
    limits: Object.freeze({
      maxWidth: maxExtent.width,
      maxHeight: maxExtent.height,
      maxDepth: maxExtent.depth,
      maxMipLevels,
      maxArrayLayers,
      sampleCounts: oneSample ? Vk.SAMPLE_COUNT_1_BIT : sampleCounts
    }),
    externalFeatures:
      external === undefined
        ? 0
        : out.read("VkExternalImageFormatProperties").externalMemoryProperties.externalMemoryFeatures
  }
}

interface Answer extends Pick<Device.ImageInfo, "dimensions" | "tiling" | "usage" | "flags" | "external"> {
  readonly limits: Device.ImageLimits | undefined
}

/** A program uses a format in a few ways. The bound keeps the search short for one that tries them all. */
const answersPerFormat = 32

/** The answers never change, so they are kept. */
export const imageLimits = (logical: LogicalDevice): Device.Device["imageLimits"] => {
  const known = new Map<Format.Format, Array<Answer>>()
  return (info) => {
    const { dimensions, external, flags, format, tiling, usage } = info
    const answers = known.get(format) ?? []
    for (const answer of answers) {
      if (answer.usage !== usage || answer.flags !== flags || answer.dimensions !== dimensions) continue
      if (answer.tiling === tiling && answer.external === external) return answer.limits
    }
    const support = queryImage(logical, info)
    if (typeof support === "string") return support
    const answer = { dimensions, tiling, usage, flags, external, limits: support?.limits }
    known.set(format, [answer, ...answers.slice(0, answersPerFormat - 1)])
    return answer.limits
  }
}
