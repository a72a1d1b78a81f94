/** Finds the lists of formats that make a JSON text invalid, so that the rest of the report can be read around them. */
import * as Either from "effect/Either"
import type { InvalidReport } from "../../Errors.js"
import { JsonScanner } from "./jsonScanner.js"
import { attempt, refuse } from "./refusal.js"

/** Stands for a list of formats, from the text's index `start` to `end`, that is not valid JSON. */
export class DamagedSection {
  /** Whether a GPU has claimed it. If none does, the damage has cost a GPU, and the report is refused. */
  claimed = false

  constructor(
    readonly start: number,
    readonly end: number,
    private readonly fault: InvalidReport
  ) {}

  refuse(): never {
    this.claimed = true
    return refuse(this.fault.problem, this.fault.problem === "truncated" ? "It is cut off." : "It is not valid JSON.")
  }
}

/** A file with more lists than this is a collection, and its owner can mend it. */
const mostSections = 64

const opening = /"(?:formats|ArrayOfVkFormatProperties)"\s{0,99}:\s{0,99}/g
const key = /"([\w$ -]{1,99})"\s{0,99}:/g
const keyOfFormats =
  /^(?:(?:linear|optimal)_?[tT]iling_?[fF]eatures|buffer_?[fF]eatures|formatID|id|supported|optimal|Vk(?:Format|Subpass|Drm)\w+|VK_FORMAT_\w+|[A-Z][A-Z\d]+_[A-Z\dx_]+)$/

/** The end of the list's last key, and the start of the next member. A lone strange key is one that was garbled. */
const extent = (text: string, start: number): readonly [lastKey: number, next: number] => {
  let lastKey = start
  let stranger: number | undefined
  key.lastIndex = start
  for (let match = key.exec(text); match !== null; match = key.exec(text)) {
    if (keyOfFormats.test(match[1]!)) [lastKey, stranger] = [key.lastIndex, undefined]
    else if (stranger !== undefined || match[1] === "formats") return [lastKey, stranger ?? match.index]
    else stranger = match.index
  }
  return [lastKey, stranger ?? text.length]
}

/** Brackets inside the list may be wrong, so its end is known by the closing brackets that follow its last key. */
const endOf = (text: string, start: number): number => {
  const [lastKey, next] = extent(text, start)
  const body = text.slice(start, lastKey)
  const closing = body.includes('"VkFormat')
    ? /\}\s*\}\s*\}/
    : /[fF]eatures"/.test(body)
      ? /\}\s*\](?:\s*\])?/
      : /\]\s*\}/
  const rest = text.slice(lastKey, next)
  const match = closing.exec(rest)
  const length = match === null ? 0 : match.index + match[0].length
  const outside = next === text.length ? /^\s*(?:\}|$)/ : /^[\s}\]]*(?:[,{][\s{]*)?$/
  if (match !== null && outside.test(rest.slice(length))) return lastKey + length
  return next === text.length ? next : lastKey + Math.max(0, rest.lastIndexOf(","))
}

/** Every list of formats that is not one valid value. */
export const findDamage = (text: string): Array<DamagedSection> => {
  const damaged: Array<DamagedSection> = []
  opening.lastIndex = 0
  for (let count = 0; count < mostSections && opening.test(text); count++) {
    const start = opening.lastIndex
    const end = endOf(text, start)
    // A text that ends before the first entry is cut off like any other.
    if (end === text.length && /^\[?\s*\]?\s*$/.test(text.slice(start, start + 200))) break
    const scanner = new JsonScanner(`${text.slice(start, end)} `)
    const read = attempt(() => (scanner.value(0), scanner.peek() === "" || scanner.expected("nothing more")))
    if (Either.isLeft(read)) damaged.push(new DamagedSection(start, end, read.left))
    opening.lastIndex = end
  }
  return damaged
}
