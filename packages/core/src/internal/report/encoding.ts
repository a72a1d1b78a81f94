/** Recognises how bytes encode text. */
import { refuse } from "./refusal.js"

declare const TextDecoder: new (
  label: string,
  options?: { readonly fatal: boolean }
) => { decode(bytes: Uint8Array, options?: { readonly stream: boolean }): string }

/** Text, and whether some of its bytes had no encoding that could be recognised. */
export interface Decoded {
  readonly text: string
  readonly guessed: boolean
}

const signatures: ReadonlyArray<readonly [kind: string, start: ReadonlyArray<number>]> = [
  ["a gzip archive", [0x1f, 0x8b]],
  ["a zip archive", [0x50, 0x4b, 0x03, 0x04]],
  ["a 7z archive", [0x37, 0x7a, 0xbc, 0xaf]],
  ["an xz archive", [0xfd, 0x37, 0x7a, 0x58]],
  ["a Zstandard archive", [0x28, 0xb5, 0x2f, 0xfd]]
]

const startsWith = (bytes: Uint8Array, start: ReadonlyArray<number>): boolean =>
  start.every((byte, index) => bytes[index] === byte)

/** Reports are nearly all ASCII, so without a mark the places of the zero bytes give the encoding away. */
const wideEncoding = (bytes: Uint8Array): "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be" | undefined => {
  if (startsWith(bytes, [0xff, 0xfe, 0, 0])) return "utf-32le"
  if (startsWith(bytes, [0, 0, 0xfe, 0xff])) return "utf-32be"
  if (startsWith(bytes, [0xff, 0xfe])) return "utf-16le"
  if (startsWith(bytes, [0xfe, 0xff])) return "utf-16be"
  const sample = bytes.subarray(0, 4096)
  const mostlyZero = [0, 1, 2, 3].map(
    (place) => sample.filter((byte, index) => byte === 0 && index % 4 === place).length > sample.length / 8
  )
  const patterns = { "0101": "utf-16le", "1010": "utf-16be", "0111": "utf-32le", "1110": "utf-32be" } as const
  return Object.entries(patterns).find(([pattern]) => pattern === mostlyZero.map(Number).join(""))?.[1]
}

/** The web's decoder has no UTF-32, so this goes through UTF-16. */
const decodeUtf32 = (bytes: Uint8Array, littleEndian: boolean): string => {
  const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  const units = new DataView(new ArrayBuffer(bytes.length))
  let end = 0
  const put = (unit: number): void => {
    units.setUint16(end, unit, true)
    end += 2
  }
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const point = source.getUint32(at, littleEndian)
    if (point > 0x10ffff) put(0xfffd)
    else if (point <= 0xffff) put(point)
    else {
      put(0xd800 + ((point - 0x10000) >> 10))
      put(0xdc00 + (point & 0x3ff))
    }
  }
  return new TextDecoder("utf-16le").decode(new Uint8Array(units.buffer, 0, end))
}

/** The length of the UTF-8 sequence at `at`, or 0 if there is none. */
const sequenceLength = (bytes: Uint8Array, at: number): number => {
  const first = bytes[at]!
  const length = first < 0x80 ? 1 : first < 0xc2 ? 0 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : first < 0xf5 ? 4 : 0
  for (let next = 1; next < length; next++) if (((bytes[at + next] ?? 0) & 0xc0) !== 0x80) return 0
  return length
}

/**
 * Keeps what is UTF-8 and reads every other byte as Windows-1252. Every legacy code page agrees with that one on
 * ASCII, so only the letters of a name can come out wrong.
 */
const decodeMixed = (bytes: Uint8Array): string => {
  const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte)
  const legacy = new TextDecoder("windows-1252").decode(everyByte, { stream: true })
  const utf8 = new Uint8Array(bytes.length * 3)
  let end = 0
  for (let at = 0; at < bytes.length;) {
    const length = sequenceLength(bytes, at)
    for (let count = 0; count < length; count++) utf8[end++] = bytes[at++]!
    if (length > 0) continue
    const unit = legacy.charCodeAt(bytes[at++]!)
    if (unit >= 0x800) utf8[end++] = 0xe0 | (unit >> 12)
    utf8[end++] = unit >= 0x800 ? 0x80 | ((unit >> 6) & 0x3f) : 0xc0 | (unit >> 6)
    utf8[end++] = 0x80 | (unit & 0x3f)
  }
  return new TextDecoder("utf-8").decode(utf8.subarray(0, end))
}

/** Decodes UTF-8, UTF-16, UTF-32 or a legacy code page. Throws a refusal for an archive. */
export const decodeBytes = (bytes: Uint8Array): Decoded => {
  const archive = signatures.find(([, start]) => startsWith(bytes, start))
  if (archive !== undefined) refuse("unrecognised", `This is ${archive[0]}. Unpack it first.`)
  const wide = wideEncoding(bytes)
  if (wide === "utf-32le" || wide === "utf-32be")
    return { text: decodeUtf32(bytes, wide === "utf-32le"), guessed: false }
  if (wide !== undefined) return { text: new TextDecoder(wide).decode(bytes, { stream: true }), guessed: false }
  try {
    // `stream` drops half a character at the end, so that a cut file is not taken for another encoding.
    return { text: new TextDecoder("utf-8", { fatal: true }).decode(bytes, { stream: true }), guessed: false }
  } catch {
    return { text: decodeMixed(bytes), guessed: true }
  }
}
