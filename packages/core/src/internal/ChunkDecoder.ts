/** Decodes a stream of bytes, in any encoding that reports may have, however it is cut into chunks. */
import { decodeBytes } from "./report/encoding.js"

declare const TextDecoder: new (
  label: string,
  options: { readonly fatal: boolean; readonly ignoreBOM: boolean }
) => { decode(bytes: Uint8Array): string }

interface Encoding {
  /** The bytes of one code unit. */
  readonly width: number
  readonly littleEndian: boolean
  readonly mark: ReadonlyArray<number>
}

const narrow: Encoding = { width: 1, littleEndian: true, mark: [0xef, 0xbb, 0xbf] }
const wide: ReadonlyArray<Encoding> = [
  { width: 4, littleEndian: true, mark: [0xff, 0xfe, 0, 0] },
  { width: 4, littleEndian: false, mark: [0, 0, 0xfe, 0xff] },
  { width: 2, littleEndian: true, mark: [0xff, 0xfe] },
  { width: 2, littleEndian: false, mark: [0xfe, 0xff] }
]

const BOM = 0xfeff

const unitAt = (bytes: Uint8Array, at: number, { littleEndian, width }: Encoding): number => {
  let unit = 0
  for (let place = 0; place < width; place++)
    unit = unit * 256 + bytes[at + (littleEndian ? width - 1 - place : place)]!
  return unit
}

/** JSON starts with a mark or with ASCII, so its first code unit gives the encoding away. */
const recognise = (start: Uint8Array): Encoding =>
  wide.find((encoding) => {
    const unit = start.length < encoding.width ? 0 : unitAt(start, 0, encoding)
    return unit === BOM || (unit > 0 && unit < 0x80)
  }) ?? narrow

/** How many bytes are whole characters for certain. */
const wholeLength = (bytes: Uint8Array, encoding: Encoding): number => {
  const end = bytes.length - (bytes.length % encoding.width)
  if (encoding.width === 2) return end > 0 && unitAt(bytes, end - 2, encoding) >> 10 === 0xd800 >> 10 ? end - 2 : end
  if (encoding.width === 4) return end
  // The first byte of a UTF-8 sequence waits for what follows it.
  for (let at = end - 1; at >= Math.max(0, end - 3) && bytes[at]! >= 0x80; at--) if (bytes[at]! >= 0xc0) return at
  return end
}

const join = (...parts: ReadonlyArray<ArrayLike<number>>): Uint8Array => {
  const whole = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0))
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0)
  return whole
}

/** Nearly every chunk is UTF-8, and this spares it the search for another encoding. */
const asUtf8 = (bytes: Uint8Array): string | undefined => {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes)
  } catch {
    return undefined
  }
}

/** It holds the start of one character. An archive is thrown as a refusal. */
export class ChunkDecoder {
  /** Whether some bytes were not UTF-8, and were read as Windows-1252. */
  guessed = false
  private encoding: Encoding | undefined
  private rest: Uint8Array = new Uint8Array()

  /** The text that this chunk completes. Without a chunk: what is left at the end. */
  decode(chunk?: Uint8Array): string {
    const bytes = chunk === undefined ? this.rest : join(this.rest, chunk)
    if (this.encoding === undefined && chunk !== undefined && bytes.length < 4) {
      this.rest = bytes
      return ""
    }
    const isFirst = this.encoding === undefined
    const encoding = (this.encoding ??= recognise(bytes))
    const end = chunk === undefined ? bytes.length : wholeLength(bytes, encoding)
    this.rest = bytes.slice(end)
    const plain = encoding === narrow && !isFirst ? asUtf8(bytes.subarray(0, end)) : undefined
    if (plain !== undefined) return plain
    // Only the start of a file may be taken for an archive's signature.
    const mark = isFirst && encoding === narrow ? [] : encoding.mark
    // A space after the bytes keeps a last letter of a legacy code page from being taken for half a character.
    const padding = chunk !== undefined && encoding === narrow ? [0x20] : []
    const { guessed, text } = decodeBytes(join(mark, bytes.subarray(0, end), padding))
    this.guessed ||= guessed
    return text.slice(0, text.length - padding.length)
  }
}
