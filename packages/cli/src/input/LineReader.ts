/** Cuts a stream of bytes into numbered lines, in any encoding that reports may have. */
import { type InvalidReport, InvalidTrace } from "@heapwright/core"
import { ChunkDecoder } from "@heapwright/core/internal/ChunkDecoder"
import { maxLineLength, tooLong } from "@heapwright/core/internal/jsonLimits"
import { attempt } from "@heapwright/core/internal/report/refusal"
import * as Either from "effect/Either"

/** A line that is not blank. */
export interface Line {
  readonly number: number
  readonly text: string
}

/** Windows turns a CRLF that is written in text mode into CR CR LF. */
const lineEnds = /\r{0,2}\n|\r/

/* eslint-disable no-control-regex */
/** DOS ends a file with 0x1a, and a crash may leave zeros where the last lines were to go. */
const blank = /^[\s\0\x1a]*$/
const filler = /[\0\x1a]/
/* eslint-enable no-control-regex */

/** Holds no more than one chunk and the start of one line. */
export class LineReader {
  /** How many lines have ended, blank ones too. */
  count = 0
  private readonly decoder = new ChunkDecoder()
  private start = ""
  /** A CR ends a line only once it is clear that no LF belongs to it. */
  private returns = ""

  /** Whether some bytes were not UTF-8, and were read as Windows-1252. */
  get guessed(): boolean {
    return this.decoder.guessed
  }

  /** The lines that this chunk completes. */
  push(chunk: Uint8Array): Either.Either<Array<Line>, InvalidTrace | InvalidReport> {
    return Either.flatMap(
      attempt(() => this.returns + this.decoder.decode(chunk)),
      (text) => {
        this.returns = /\r{0,2}$/.exec(text.slice(-2))![0]
        const lines = this.split(text.slice(0, text.length - this.returns.length))
        if (this.start.length <= maxLineLength) return Either.right(lines)
        const reason = `it ${tooLong}. A trace has one JSON object on each line.`
        return Either.left(new InvalidTrace({ line: this.count + 1, reason }))
      }
    )
  }

  /** The last line. Its number is past `count` if no line break follows it. */
  end(): Either.Either<Array<Line>, InvalidReport> {
    return attempt(() => {
      const lines = this.split(this.returns + this.decoder.decode())
      let end = this.start.length
      while (end > 0 && filler.test(this.start[end - 1]!)) end--
      return [...lines, ...this.numbered([this.start.slice(0, end)])]
    })
  }

  private split(text: string): Array<Line> {
    const pieces = text.split(lineEnds)
    pieces[0] = this.start + pieces[0]
    this.start = pieces.pop()!
    const lines = this.numbered(pieces)
    this.count += pieces.length
    return lines
  }

  private numbered(pieces: ReadonlyArray<string>): Array<Line> {
    const lines: Array<Line> = []
    pieces.forEach((text, index) => {
      // Joining files leaves a mark at the start of any line.
      if (!blank.test(text)) lines.push({ number: this.count + 1 + index, text: text.replace(/^\ufeff+/, "") })
    })
    return lines
  }
}
