/** Headings and tables for a terminal. */
import * as Effect from "effect/Effect"
import { plain } from "./plain.js"
import { Stdio } from "./Stdio.js"

/** Makes plain text stand out where colour is allowed. */
export type Emphasis = (text: string) => string

/** Bold on standard output, or nothing. */
export const emphasis: Effect.Effect<Emphasis, never, Stdio> = Effect.map(
  Stdio,
  ({ colour }) =>
    (text) =>
      colour ? `\x1b[1m${plain(text)}\x1b[0m` : plain(text)
)

/** One long cell must not push all the other rows off the screen. */
const widestColumn = 64

/** Indented rows of plain text, in columns. */
export const table = (rows: ReadonlyArray<ReadonlyArray<string | number>>): Array<string> => {
  const cells = rows.map((row) => row.map((cell) => plain(String(cell))))
  const widths: Array<number> = []
  for (const row of cells) {
    row.forEach(
      ({ length }, column) => (widths[column] = Math.max(widths[column] ?? 0, Math.min(length, widestColumn)))
    )
  }
  return cells.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column]!)).join("  ")}`.trimEnd())
}

/** A blank line, a heading and its lines; or nothing, if there are no lines. */
export const section = (heading: string, lines: ReadonlyArray<string>): Array<string> =>
  lines.length === 0 ? [] : ["", heading, ...lines]
