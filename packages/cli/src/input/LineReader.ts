/** Cuts a stream of bytes into numbered lines, in any encoding that reports may have. */
import { type InvalidReport, InvalidTrace } from "@heapwright/core"
import { decodeBytes } from "@heapwright/core/internal/report/encoding"
import { attempt } from "@heapwright/core/internal/report/refusal"
import { showBytes } from "@heapwright/core/internal/show"
import * as Either from "effect/Either"

/** The most bytes of one line, so that an input without line breaks cannot fill the memory. */
export const maxLineBytes = 16 * 2 ** 20

/** A line that is not blank. */
export interface Line {
  readonly number: number
  readonly text: string
}

interface Encoding {
  /** The bytes of one code unit. */
  readonly width: number
  readonly littleEndian: boolean
  readonly mark: ReadonlyArray<number>
}

const narrow: Encoding = { width: 1, littleEndian: true, mark: [] }
const wide: ReadonlyArray<Encoding> = [
  { width: 4, littleEndian: true, mark: [0xff, 0xfe, 0, 0] },
  { width: 4, littleEndian: false, mark: [0, 0, 0xfe, 0xff] },
  { width: 2, littleEndian: true, mark: [0xff, 0xfe] },
  { width: 2, littleEndian: false, mark: [0xfe, 0xff] }
]

const LF = 0x0a
const CR = 0x0d
const BOM = 0xfeff

/** Windows turns a CRLF that is written in text mode into CR CR LF. */
const lineEnds = /\r{0,2}\n|\r/

/** Joining files leaves a mark at the start of any line. */
const leadingMarks = /(?<=^|[\r\n])\ufeff+/g

/** DOS ends a file with 0x1a. */
// eslint-disable-next-line no-control-regex
const blank = /^[\s\x1a]*$/

const unitAt = (bytes: Buffer, at: number, { littleEndian, width }: Encoding): number =>
  littleEndian ? bytes.readUIntLE(at, width) : bytes.readUIntBE(at, width)

/** A trace starts with a mark or with ASCII, so its first code unit gives the encoding away. */
const recognise = (start: Buffer): Encoding =>
  wide.find((encoding) => {
    const unit = start.length < encoding.width ? 0 : unitAt(start, 0, encoding)
    return unit === BOM || (unit > 0 && unit < 0x80)
  }) ?? narrow

/** Holds no more than one chunk and the start of one line. */
export class LineReader {
  /** Whether some bytes were not UTF-8, and were read as Windows-1252. */
  guessed = false
  /** How many lines have ended, blank ones too. */
  count = 0
  private encoding: Encoding | undefined
  private buffer = Buffer.alloc(0)
  private length = 0

  /** The lines that this chunk completes. */
  push(chunk: Uint8Array): Either.Either<Array<Line>, InvalidTrace | InvalidReport> {
    const before = this.length
    this.length += chunk.length
    if (this.length > this.buffer.length) this.buffer = Buffer.concat([this.buffer], 2 * this.length)
    this.buffer.set(chunk, before)
    if (this.length < 4) return Either.right([])
    const end = this.lastLineEnd(before)
    if (end > 0) return this.take(end)
    const reason = `it is longer than ${showBytes(maxLineBytes)}. A trace has one JSON object on each line.`
    return this.length > maxLineBytes
      ? Either.left(new InvalidTrace({ line: this.count + 1, reason }))
      : Either.right([])
  }

  /** The last line, if no line break follows it. */
  end(): Either.Either<Array<Line>, InvalidReport> {
    return this.take(this.length)
  }

  private recognised(): Encoding {
    return (this.encoding ??= recognise(this.buffer.subarray(0, this.length)))
  }

  /** Where the last whole line ends, or 0. A CR ends one only once it is clear that no LF belongs to it. */
  private lastLineEnd(searched: number): number {
    const encoding = this.recognised()
    const { width } = encoding
    let next = CR
    for (let at = this.length - (this.length % width) - width; at >= Math.max(0, searched - 2 * width); at -= width) {
      const unit = unitAt(this.buffer, at, encoding)
      if (unit === LF || (unit === CR && next !== CR)) return at + width
      next = unit
    }
    return 0
  }

  private take(end: number): Either.Either<Array<Line>, InvalidReport> {
    const bytes = Buffer.concat([Uint8Array.from(this.recognised().mark), this.buffer.subarray(0, end)])
    this.buffer.copyWithin(0, end, this.length)
    this.length -= end
    return Either.map(
      attempt(() => decodeBytes(bytes)),
      ({ guessed, text }) => {
        this.guessed ||= guessed
        const pieces = text.replaceAll(leadingMarks, "").split(lineEnds)
        const first = this.count + 1
        this.count += pieces.length - 1
        const lines: Array<Line> = []
        pieces.forEach((text, index) => blank.test(text) || lines.push({ number: first + index, text }))
        return lines
      }
    )
  }
}
