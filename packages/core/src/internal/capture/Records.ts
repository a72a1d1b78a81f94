/**
 * Cuts the text of `gfxrecon-convert` into its top-level objects. They may be JSON Lines or the elements of an array,
 * indented or not. Throws a refusal for what is neither.
 */
import { maxLineLength, tooLong } from "../jsonLimits.js"
import { refuse } from "../report/refusal.js"
import { show, showBytes } from "../show.js"

/** What to say of a `.gfxr` file. */
export const binaryAdvice = (file: string): string =>
  `This is a binary capture. Convert it first, with \`gfxrecon-convert --output capture.json ${file}\`.`

/** A call that is passed over is not kept, so it may be longer: one update of bindless descriptors can be. */
const maxSkippedLength = 256 * 2 ** 20

/** The tool's own log, in a capture that went to standard output. Its opening bracket was taken for an array's. */
const logLine = /^(?:gfxrecon\]|File did not contain any frames)/
const longestLogLine = 4096

/** What may stand between records: space, an array's punctuation, marks, and what DOS or a crash leaves at the end. */
// eslint-disable-next-line no-control-regex
const between = /[\s,[\]\0\x1a]/

const LF = 0x0a
const CR = 0x0d
const QUOTE = 0x22
const BACKSLASH = 0x5c
const OPEN = 0x7b
const CLOSE = 0x7d

/** Text that changes neither the depth nor the line. A pattern passes over it several times faster than a loop. */
const inert = /[^"{}\r\n]*(?:"[^"\\\r\n]*"[^"{}\r\n]*){0,999}/y

/** What the records are for. */
export interface Sink {
  /** Whether a record that starts like this is of no use for certain. */
  readonly ignores: (start: string) => boolean
  readonly record: (text: string, line: number) => void
}

/** It holds the start of one record. */
export class Records {
  /** CR, LF, CR LF and CR CR LF each end one line. */
  private line = 1
  private previous = 0
  /** The line on which the open record starts. */
  private start = 1
  private depth = 0
  private inString = false
  private escaped = false
  /** What earlier chunks had of the open record, unless it is being passed over. */
  private held: string | undefined = ""
  private length = 0
  /** A line that is no record. */
  private stray: string | undefined

  constructor(private readonly sink: Sink) {}

  push(text: string): void {
    for (let at = 0; at < text.length;) at = this.depth > 0 ? this.inside(text, at) : this.outside(text, at)
  }

  /** The line of a record that the text stops in, if it does. */
  end(): number | undefined {
    this.endStray()
    return this.depth > 0 ? this.start : undefined
  }

  private outside(text: string, from: number): number {
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at)
      if (code === LF || code === CR) {
        this.endStray()
        if (this.previous !== CR) this.line++
      } else if (this.stray !== undefined) {
        this.stray += text[at]
        if (this.stray.length > longestLogLine) this.refuseStray()
      } else if (code === OPEN) {
        this.start = this.line
        this.held = "{"
        this.depth = this.length = 1
        this.previous = code
        return at + 1
      } else if (!between.test(text[at]!)) this.stray = text[at]
      this.previous = code
    }
    return text.length
  }

  private inside(text: string, from: number): number {
    let { depth, escaped, inString, previous } = this
    let at = from
    for (; at < text.length && depth > 0; at++) {
      if (!inString) {
        inert.lastIndex = at
        inert.test(text)
        if (inert.lastIndex > at) previous = 0
        at = inert.lastIndex
        if (at === text.length) break
      }
      const code = text.charCodeAt(at)
      if (code === LF || code === CR) {
        if (previous !== CR) this.line++
        inString = escaped = false
      } else if (escaped) escaped = false
      else if (code === QUOTE) inString = !inString
      else if (inString) escaped = code === BACKSLASH
      else if (code === CLOSE) depth--
      else if (code === OPEN) {
        // Indented JSON has a key on a record's second line, so this is the next record of JSON Lines.
        if ((previous === LF || previous === CR) && this.line === this.start + 1) {
          refuse("syntax", "Invalid JSON: the record does not end on its line.", this.start)
        }
        depth++
      }
      previous = code
    }
    this.depth = depth
    this.escaped = escaped
    this.inString = inString
    this.previous = previous
    this.hold(text.slice(from, at))
    if (depth === 0 && this.held !== undefined) this.sink.record(this.held, this.start)
    return at
  }

  private hold(piece: string): void {
    this.length += piece.length
    if (this.held !== undefined) this.held += piece
    if (this.length > maxSkippedLength) {
      refuse("too-large", `The record is longer than ${showBytes(maxSkippedLength)}.`, this.start)
    }
    if (this.held === undefined || this.length <= maxLineLength) return
    if (!this.sink.ignores(this.held.slice(0, 1024))) refuse("too-large", `The record ${tooLong}.`, this.start)
    this.held = undefined
  }

  private endStray(): void {
    if (this.stray !== undefined && !logLine.test(this.stray)) this.refuseStray()
    this.stray = undefined
  }

  private refuseStray(): never {
    return this.stray!.startsWith("GFXR")
      ? refuse("unrecognised", binaryAdvice("capture.gfxr"))
      : refuse("syntax", `Expected a record of gfxrecon-convert, but found ${show(this.stray)}.`, this.line)
  }
}
