/** The bits of `VkBufferCreateFlags` that Heapwright supports. Sparse buffers are not among them. */

/** It lives in protected memory. Needs the `protectedMemory` feature. */
export const Protected = 0x8
/** Its device address can be saved and used again in a replay. */
export const DeviceAddressCaptureReplay = 0x10
