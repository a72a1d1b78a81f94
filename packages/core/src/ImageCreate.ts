/** The bits of `VkImageCreateFlags` that Heapwright supports. Sparse and disjoint images are not among them. */

/** Its views may have another format. */
export const MutableFormat = 0x8
/** Its views may be cubes. */
export const CubeCompatible = 0x10
/** It has three dimensions, and its views may be arrays of two. */
export const Array2DCompatible = 0x20
/** It is compressed, and its views may be uncompressed, with a texel for each block. */
export const BlockTexelViewCompatible = 0x80
/** It may have usages that only the formats of its views support. */
export const ExtendedUsage = 0x100
/** Images that are made alike and bound to the same bytes read them alike. */
export const Alias = 0x400
/** It lives in protected memory. Needs the `protectedMemory` feature. */
export const Protected = 0x800
