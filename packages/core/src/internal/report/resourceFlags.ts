/** The names that tools give to format features, queue flags and sample counts. */
import type { FlagLookup } from "./values.js"

const stem = (name: string): string =>
  name.trim().replace(/^(?:VK_)?(?:FORMAT_FEATURE_(?:2_)?|QUEUE_)|(?:_BIT)?(?:_(?:KHR|EXT|IMG|NV|ARM))?$/g, "")

/** `names` run from the lowest bit up. */
const lookup = (names: ReadonlyArray<string>): FlagLookup => {
  const bits = new Map([["None", 0], ...names.map((name, index) => [name, 2 ** index] as const)])
  return (name) => bits.get(stem(name))
}

const narrowFeatureBit = lookup([
  "SAMPLED_IMAGE",
  "STORAGE_IMAGE",
  "STORAGE_IMAGE_ATOMIC",
  "UNIFORM_TEXEL_BUFFER",
  "STORAGE_TEXEL_BUFFER",
  "STORAGE_TEXEL_BUFFER_ATOMIC",
  "VERTEX_BUFFER",
  "COLOR_ATTACHMENT",
  "COLOR_ATTACHMENT_BLEND",
  "DEPTH_STENCIL_ATTACHMENT",
  "BLIT_SRC",
  "BLIT_DST",
  "SAMPLED_IMAGE_FILTER_LINEAR",
  "SAMPLED_IMAGE_FILTER_CUBIC",
  "TRANSFER_SRC",
  "TRANSFER_DST",
  "SAMPLED_IMAGE_FILTER_MINMAX",
  "MIDPOINT_CHROMA_SAMPLES",
  "SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER",
  "SAMPLED_IMAGE_YCBCR_CONVERSION_SEPARATE_RECONSTRUCTION_FILTER",
  "SAMPLED_IMAGE_YCBCR_CONVERSION_CHROMA_RECONSTRUCTION_EXPLICIT",
  "SAMPLED_IMAGE_YCBCR_CONVERSION_CHROMA_RECONSTRUCTION_EXPLICIT_FORCEABLE",
  "DISJOINT",
  "COSITED_CHROMA_SAMPLES",
  "FRAGMENT_DENSITY_MAP",
  "VIDEO_DECODE_OUTPUT",
  "VIDEO_DECODE_DPB",
  "VIDEO_ENCODE_INPUT",
  "VIDEO_ENCODE_DPB",
  "ACCELERATION_STRUCTURE_VERTEX_BUFFER",
  "FRAGMENT_SHADING_RATE_ATTACHMENT"
])

/** `VkFormatFeatureFlagBits` is full, so a new name is one of `VkFormatFeatureFlagBits2`, past the bits that are kept. */
export const featureBit: FlagLookup = (name) =>
  narrowFeatureBit(name) ?? (/^(?:VK_)?FORMAT_FEATURE_2_\w+_BIT(?:_[A-Z]+)?$/.test(name) ? 0 : undefined)

const namedQueueBit = lookup([
  "GRAPHICS",
  "COMPUTE",
  "TRANSFER",
  "SPARSE_BINDING",
  "PROTECTED",
  "VIDEO_DECODE",
  "VIDEO_ENCODE"
])
const otherQueueBits = new Map([
  ["SPARSE", 0x8],
  ["OPTICAL_FLOW", 0x100],
  ["DATA_GRAPH", 0x400]
])

/** The bit of a `VkQueueFlagBits` name, or none for a vendor's that is newer than this list. */
export const queueBit: FlagLookup = (name) =>
  namedQueueBit(name) ?? otherQueueBits.get(stem(name)) ?? (/^(?:VK_)?QUEUE_\w+_BIT_[A-Z]+$/.test(name) ? 0 : undefined)

/** The bit of a `VkSampleCountFlagBits` name. */
export const sampleBit: FlagLookup = (name) => {
  const count = /^(?:VK_)?SAMPLE_COUNT_(1|2|4|8|16|32|64)_BIT$/.exec(name)?.[1]
  return count === undefined ? (name === "None" ? 0 : undefined) : Number(count)
}
