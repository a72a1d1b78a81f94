/** From a file as someone saved it to plain text. */
import type * as Either from "effect/Either"
import type { InvalidReport } from "../../Errors.js"
import { show, showBytes } from "../show.js"
import { attempt, refuse } from "./refusal.js"

declare const TextDecoder: new (
  label: string,
  options?: { readonly fatal: boolean }
) => { decode(bytes: Uint8Array, options?: { readonly stream: boolean }): string }

/** The most bytes, or characters of text, that a file may have. */
export const maxSize = 64 * 2 ** 20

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

/** `stream` drops half a character at the end, so that a cut file is seen as cut and not as another encoding. */
const decodeBytes = (bytes: Uint8Array): string => {
  const archive = signatures.find(([, start]) => startsWith(bytes, start))
  if (archive !== undefined) refuse("unrecognised", `This is ${archive[0]}. Unpack it first.`)
  const wide = wideEncoding(bytes)
  if (wide === "utf-32le" || wide === "utf-32be") return decodeUtf32(bytes, wide === "utf-32le")
  if (wide !== undefined) return new TextDecoder(wide).decode(bytes, { stream: true })
  const marked = startsWith(bytes, [0xef, 0xbb, 0xbf])
  try {
    return new TextDecoder("utf-8", { fatal: !marked }).decode(bytes, { stream: true })
  } catch {
    // Every legacy code page agrees with this one on ASCII, so only the letters of a name can come out wrong.
    return new TextDecoder("windows-1252").decode(bytes, { stream: true })
  }
}

/* eslint-disable no-control-regex -- these exist to find control characters */
/** A terminal's colour and cursor codes, window titles and character-set switches. */
const terminalCodes = /\x1b(?:\[[0-?]{0,64}[ -/]{0,4}[@-~]|\][^\x07\x1b\n]{0,512}(?:\x07|\x1b\\)|[()][0-B]|[=>])/g
/** Marks from joined files, DOS's end-of-file byte, and the zeros of UTF-16 that was read as UTF-8. */
const invisible = /[\0\x1a\ufeff]+/g
/* eslint-enable no-control-regex */
/** A byte-order mark that was decoded with the wrong encoding. */
const misreadMark = /^(?:\ufffd\ufffd|ÿþ|þÿ|ï»¿)/

/** Windows turns a CRLF that is written in text mode into CR CR LF. */
const lineEnds = /\r\r?\n|\r/g

const clean = (text: string): string =>
  text.replace(misreadMark, "").replace(invisible, "").replace(terminalCodes, "").replace(lineEnds, "\n")

const asBytes = (input: unknown): Uint8Array => {
  if (ArrayBuffer.isView(input)) return new Uint8Array(input.buffer, input.byteOffset, input.byteLength)
  if (input instanceof ArrayBuffer) return new Uint8Array(input)
  return refuse("unrecognised", `Expected a file's bytes or its text, but got ${show(input)}.`)
}

/**
 * Decodes UTF-8, UTF-16, UTF-32 or a legacy code page, drops byte-order marks and terminal codes, and ends every line
 * with `\n`. Each line keeps its number.
 */
export const decodeText = (input: string | Uint8Array | ArrayBuffer): Either.Either<string, InvalidReport> =>
  attempt(() => {
    const content = typeof input === "string" ? input : asBytes(input)
    if (content.length > maxSize) {
      refuse("too-large", `The file has ${content.length} bytes, and the limit is ${showBytes(maxSize)}.`)
    }
    return clean(typeof content === "string" ? content : decodeBytes(content))
  })
