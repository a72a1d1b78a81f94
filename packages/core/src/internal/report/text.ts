/** From a file as someone saved it to plain text. */
import type * as Either from "effect/Either"
import type { InvalidReport } from "../../Errors.js"
import { show, showBytes } from "../show.js"
import { decodeBytes, type Decoded } from "./encoding.js"
import { attempt, refuse } from "./refusal.js"

/** The most bytes, or characters of text, that a file may have. */
export const maxSize = 64 * 2 ** 20

/* eslint-disable no-control-regex -- these exist to find control characters */
/** A terminal's colour and cursor codes, window titles and character-set switches. */
const terminalCodes = /\x1b(?:\[[0-?]{0,64}[ -/]{0,4}[@-~]|\][^\x07\x1b\n]{0,512}(?:\x07|\x1b\\)|[()][0-B]|[=>])/g
/** Marks from joined files, DOS's end-of-file byte, and the zeros of UTF-16 that was read as UTF-8. */
const invisible = /[\0\x1a\ufeff]+/g
/* eslint-enable no-control-regex */
/** A byte-order mark that was decoded with the wrong encoding. */
const misreadMark = /^(?:\ufffd\ufffd|ÿþ|þÿ|ï»¿)/g

/** Windows turns a CRLF that is written in text mode into CR CR LF. */
const lineEnds = /\r\r?\n|\r/g

const replacements: ReadonlyArray<readonly [pattern: RegExp, replacement: string]> = [
  [misreadMark, ""],
  [invisible, ""],
  [terminalCodes, ""],
  [lineEnds, "\n"],
  [/\u00a0/g, " "]
]

/** `String.replace` keeps a record of every match until the end, and millions of them exhaust the heap. */
const replaceAll = (text: string, pattern: RegExp, replacement: string): string => {
  let result = ""
  let pieces: Array<string> = []
  let from = 0
  pattern.lastIndex = 0
  for (let match = pattern.exec(text); match !== null; match = pattern.exec(text)) {
    if (pieces.push(text.slice(from, match.index)) === 4096) {
      result += pieces.join(replacement) + replacement
      pieces = []
    }
    from = pattern.lastIndex
  }
  return result + [...pieces, text.slice(from)].join(replacement)
}

const clean = (text: string): string =>
  replacements.reduce((result, [pattern, replacement]) => replaceAll(result, pattern, replacement), text)

const asBytes = (input: unknown): Uint8Array => {
  if (ArrayBuffer.isView(input)) return new Uint8Array(input.buffer, input.byteOffset, input.byteLength)
  if (input instanceof ArrayBuffer) return new Uint8Array(input)
  return refuse("unrecognised", `Expected a file's bytes or its text, but got ${show(input)}.`)
}

/**
 * Decodes a file, drops byte-order marks and terminal codes, makes no-break spaces plain, and ends every line with
 * `\n`. Each line keeps its number. Throws a refusal for a file that is too large or is not text.
 */
export const readText = (input: string | Uint8Array | ArrayBuffer): Decoded => {
  const content = typeof input === "string" ? input : asBytes(input)
  if (content.length > maxSize) {
    refuse(
      "too-large",
      `The file is too large: it has ${content.length} bytes, and the limit is ${showBytes(maxSize)}.`
    )
  }
  const { guessed, text } = typeof content === "string" ? { text: content, guessed: false } : decodeBytes(content)
  return { text: clean(text), guessed }
}

/** What `readText` gives, or the refusal. */
export const decodeText = (input: string | Uint8Array | ArrayBuffer): Either.Either<Decoded, InvalidReport> =>
  attempt(() => readText(input))
