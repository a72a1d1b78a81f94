import { describe, expect, it } from "@effect/vitest"
import { Either, FastCheck } from "effect"
import { LineReader } from "../src/input/LineReader.js"

const utf32 = (text: string) => Buffer.from(Uint32Array.from([...text], (letter) => letter.codePointAt(0)!).buffer)
const encodings: Array<(text: string) => Buffer> = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, "utf16le"),
  (text) => Buffer.from(text, "utf16le").swap16(),
  utf32,
  (text) => utf32(text).swap32()
]

const readAll = (bytes: Uint8Array, chunkSize: number, reader = new LineReader()) => {
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkSize) }, (_, index) =>
    bytes.subarray(index * chunkSize, (index + 1) * chunkSize)
  )
  return [...chunks.map((chunk) => reader.push(chunk)), reader.end()].flatMap((lines) => Either.getOrThrow(lines))
}

describe("LineReader", () => {
  it("gives the same numbered lines in any encoding, with any line ends, however the bytes are cut", () => {
    // U+010A and U+0D0A have the bytes of line ends in UTF-16.
    const line = FastCheck.constantFrom("", " \t", "{}", '{"é":"😀"}', "\u010a\u0d0a", "a\u2028b")
    FastCheck.assert(
      FastCheck.property(
        FastCheck.array(line),
        FastCheck.constantFrom(...encodings),
        FastCheck.constantFrom("", "\ufeff"),
        FastCheck.constantFrom("\n", "\r\n", "\r\r\n", "\r"),
        FastCheck.integer({ min: 1, max: 40 }),
        (rest, encode, mark, end, chunkSize) => {
          const lines = ["{1}", ...rest]
          const expected = lines.map((text, index) => ({ number: index + 1, text })).filter(({ text }) => text.trim())
          expect(readAll(encode(mark + lines.join(end)), chunkSize)).toEqual(expected)
        }
      ),
      { seed: 1, numRuns: 300 }
    )
  })

  it("reads a legacy code page, and says that it guessed", () => {
    const reader = new LineReader()
    expect(readAll(Buffer.from('{"é"}\r\n\x1a', "latin1"), 3, reader)).toEqual([{ number: 1, text: '{"é"}' }])
    expect(reader.guessed).toBe(true)
  })

  it("stops an endless line at the limit, and names it", () => {
    const reader = new LineReader()
    reader.push(Buffer.from("{}\n\n"))
    expect(reader.push(Buffer.alloc(16 * 2 ** 20, "x"))).toEqual(Either.right([]))
    expect(Either.getOrThrow(Either.flip(reader.push(Buffer.from("x")))).message).toMatch(
      /^Line 3 .*longer than 16 MiB/
    )
  })

  it("names an archive", () => {
    const result = new LineReader().push(Buffer.from([0x1f, 0x8b, 8, 0, 0x0a]))
    expect(Either.getOrThrow(Either.flip(result)).message).toContain("gzip")
  })
})
