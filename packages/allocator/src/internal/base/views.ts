/** The bytes behind what users pass as data. */

/** By its tag, so that one from another realm counts too. */
const isArrayBuffer = (data: unknown): data is ArrayBufferLike =>
  /^\[object (Shared)?ArrayBuffer\]$/.test(Object.prototype.toString.call(data))

/** The longest typed array of Node 20. */
export const longestArray = 2 ** 32

/** The bytes, or the reason why it has none. */
export const viewOf = (data: unknown): Uint8Array | string => {
  if (data instanceof Uint8Array) return data
  const isView = ArrayBuffer.isView(data)
  if (!isView && !isArrayBuffer(data)) return "it must be a typed array, a DataView or an ArrayBuffer"
  if (data.byteLength > longestArray) return "it must have at most 2^32 bytes"
  // A detached buffer has no bytes, and cannot be viewed again.
  if (data.byteLength === 0) return new Uint8Array(0)
  return isView ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data)
}
