/** Finds the JSON in a saved text, among prompts, warnings and Markdown. */
import * as Either from "effect/Either"
import type { InvalidReport } from "../../Errors.js"
import { costs, type JsonBudget } from "./jsonBudget.js"
import { type Gap, JsonScanner, type ScanOptions } from "./jsonScanner.js"
import { attempt, refuse } from "./refusal.js"

/** One top-level value. */
export interface Document {
  readonly value: unknown
  /** It is members copied out of an object, so there may have been more of them. */
  readonly excerpt: boolean
  /** What the whole text has taken, and so what is left for things that are made from it. */
  readonly budget: JsonBudget
}

const key = /"[^"\n]{0,200}"[ \t]*:/.source

/** Each form ends where the JSON begins. A prompt such as `[me@host]$` or `{me}$` matches none. */
const start = new RegExp(
  [
    /^[ \t]*(?=\{[ \t]*(?:["'}/]|\w{1,99}[ \t]*:|$)|\[[ \t]*(?:[{"\]]|\[[[\]{]|$))/.source,
    `^[ \\t]*(?=${key})`,
    `(?=(?:\\[\\s*)?\\{\\s*${key})`
  ].join("|"),
  "gm"
)

/** Released tools wrote these pieces of invalid JSON. Each repair keeps the number of lines. */
const repairs: ReadonlyArray<readonly [broken: RegExp, mended: string]> = [
  // VMA 3.0.0 puts the name of a pool, as two more strings, inside the string that holds its number.
  [/"Name": "(\d{1,10}), ?\n[ \t]*" - ": "((?:[^"\\\n]|\\.){0,1000})""/g, '"Name":\n"$1 - $2"'],
  // vulkaninfo of early 2019 puts an object's members in square brackets.
  [/("present_support": )\[((?:\s{0,99}"\w{1,99}": [01],?){1,16}\s{0,99})\]/g, "$1{$2}"]
]

const readExcerpt = (scanner: JsonScanner): Document => {
  const value = scanner.members(1, () => scanner.take(",") && scanner.peek() === '"')
  if (scanner.peek() === '"') scanner.expected('","')
  return { value, excerpt: true, budget: scanner.budget }
}

const readWhole = (scanner: JsonScanner): Document => {
  const value = scanner.value(0)
  // More JSON here means that a bracket closed too early, and that what was read is only a part.
  scanner.take(",")
  if (/["}\],]/.test(scanner.peek())) scanner.expected("nothing after the last closing bracket")
  return { value, excerpt: false, budget: scanner.budget }
}

interface Options extends Omit<ScanOptions, "gaps"> {
  readonly findGaps?: ((text: string) => ReadonlyArray<Gap>) | undefined
}

/** Every top-level value in the text, in order, around what `findGaps` finds. Throws a refusal at the first fault. */
export const readDocuments = (text: string, { findGaps, ...options }: Options): Array<Document> => {
  const mended = repairs.reduce((result, [broken, whole]) => result.replace(broken, whole), text)
  const scanner = new JsonScanner(mended, { ...options, gaps: findGaps?.(mended) })
  const documents: Array<Document> = []
  for (;;) {
    start.lastIndex = scanner.at
    if (!start.test(scanner.text)) return documents
    scanner.at = start.lastIndex
    scanner.budget.bytes += costs.document + costs.object
    documents.push(scanner.peek() === '"' ? readExcerpt(scanner) : readWhole(scanner))
  }
}

/** The first JSON object or array in a text from `decodeText`. The largest dumps need a `heapSize` above the assumed one. */
export const parseJson = (text: string, heapSize?: number): Either.Either<unknown, InvalidReport> =>
  attempt(
    () => readDocuments(text, { heapSize })[0] ?? refuse("unrecognised", "The file holds no JSON object or array.")
  ).pipe(Either.map((document) => document.value))
