/** Checks the byte arrays and ranges that users pass. */
import type { InvalidRequest } from "@heapwright/core"
import { isCount } from "@heapwright/core/internal/arithmetic"
import * as Field from "@heapwright/core/internal/fields"

/** The longest typed array of Node 20. */
export const longestArray = 2 ** 32

/** By its tag, so that one from another realm counts too. */
const isArrayBuffer = (data: unknown): data is ArrayBufferLike =>
  /^\[object (Shared)?ArrayBuffer\]$/.test(Object.prototype.toString.call(data))

export const bytesOf = (field: string, data: unknown): Uint8Array | InvalidRequest => {
  if (data instanceof Uint8Array) return data
  const isView = ArrayBuffer.isView(data)
  if (!isView && !isArrayBuffer(data))
    return Field.invalid(field, data, "it must be a typed array, a DataView or an ArrayBuffer")
  if (data.byteLength > longestArray)
    return Field.invalid(`${field}.byteLength`, data.byteLength, "it must be at most 2^32")
  // A detached buffer has no bytes, and cannot be viewed again.
  if (data.byteLength === 0) return new Uint8Array(0)
  return isView ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data)
}

export const newBytes = (length: number): Uint8Array<ArrayBuffer> | InvalidRequest => {
  try {
    return new Uint8Array(length)
  } catch {
    return Field.invalid("length", length, "no array that long can be made here; read it in parts")
  }
}

/** The length from an offset that has yet to be checked to the end. */
export const restOf = (offset: number, total: number): number => (isCount(offset) ? Math.max(total - offset, 0) : 0)

const place = Field.required(Field.count)

/** `sizeField` is what the caller knows the size as. */
export const checkRange = (
  offset: number,
  size: number,
  total: number,
  sizeField: string,
  offsetField = "offset"
): InvalidRequest | undefined =>
  Field.checkValue(offsetField, offset, place) ??
  Field.checkValue(sizeField, size, place) ??
  (offset > total
    ? Field.invalid(offsetField, offset, `it is past the end, which is at ${total}`)
    : size > total - offset
      ? Field.invalid(sizeField, size, `from offset ${offset} there are only ${total - offset} bytes`)
      : undefined)
