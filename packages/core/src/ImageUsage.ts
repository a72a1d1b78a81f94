/** What an image is for (`VkImageUsageFlagBits`). Bits that are not named here pass through to the driver. Combine them with `|` or with `Flags`. */

/** The source of a copy. A staged download needs it. */
export const TransferSrc = 0x1

/** The target of a copy. A staged upload needs it. */
export const TransferDst = 0x2

/** Sampled in shaders. */
export const Sampled = 0x4

/** A storage image. */
export const Storage = 0x8

/** A colour attachment. */
export const ColorAttachment = 0x10

/** A depth or stencil attachment. */
export const DepthStencilAttachment = 0x20

/** An attachment that lives inside one render pass, and so can use lazily allocated memory. */
export const TransientAttachment = 0x40

/** An input attachment. */
export const InputAttachment = 0x80
