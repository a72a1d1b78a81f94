/** The bits of `VkBufferCreateFlags` that Heapwright supports. Sparse buffers are not among them. */

/** It lives in protected memory. Needs the `protectedMemory` feature. */
export const Protected = 0x8
