/** Checks the byte arrays and ranges that users pass. */
import type { InvalidRequest } from "@heapwright/core"
import { isCount } from "@heapwright/core/internal/arithmetic"
import * as Field from "@heapwright/core/internal/fields"
import { viewOf } from "./views.js"

export const bytesOf = (field: string, data: unknown): Uint8Array | InvalidRequest => {
  const bytes = viewOf(data)
  return typeof bytes === "string" ? Field.invalid(field, data, bytes) : bytes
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
