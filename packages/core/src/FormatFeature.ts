/** What a GPU can do with images of a format (`VkFormatFeatureFlagBits`). A profile also keeps bits that are not named here. */

/** Sampled in shaders. */
export const SampledImage = 0x1

/** A storage image. */
export const StorageImage = 0x2

/** A storage image with atomic operations. */
export const StorageImageAtomic = 0x4

/** A colour attachment, and an input attachment. */
export const ColorAttachment = 0x80

/** A colour attachment with blending. */
export const ColorAttachmentBlend = 0x100

/** A depth or stencil attachment, and an input attachment. */
export const DepthStencilAttachment = 0x200

/** The source of a blit. */
export const BlitSrc = 0x400

/** The target of a blit. */
export const BlitDst = 0x800

/** Sampled or blitted with a linear filter. */
export const SampledImageFilterLinear = 0x1000

/** The source of a copy. */
export const TransferSrc = 0x4000

/** The target of a copy. */
export const TransferDst = 0x8000
