/** What a buffer is for (`VkBufferUsageFlagBits`). Bits that are not named here pass through to the driver. Combine them with `|` or with `Flags`. */

/** The source of a copy. A staged download needs it. */
export const TransferSrc = 0x1

/** The target of a copy. A staged upload needs it. */
export const TransferDst = 0x2

/** Read through a uniform texel buffer view. */
export const UniformTexel = 0x4

/** Read and written through a storage texel buffer view. */
export const StorageTexel = 0x8

/** A uniform buffer. */
export const Uniform = 0x10

/** A storage buffer. */
export const Storage = 0x20

/** An index buffer. */
export const Index = 0x40

/** A vertex buffer. */
export const Vertex = 0x80

/** Holds the arguments of indirect draws and dispatches. */
export const Indirect = 0x100

/** Has a device address. Needs the device's `bufferDeviceAddress` feature. */
export const ShaderDeviceAddress = 0x20000
