/**
 * A JSON parser that names the line of a fault, bounds its work, and accepts what report writers and terminals add:
 * comments, lines of diagnostics, hexadecimal numbers, C's `nan` and `inf`, and backslashes left unescaped.
 */
import { quote } from "../show.js"
import { refuse } from "./refusal.js"

/** The deepest nesting of objects and arrays. */
export const maxDepth = 128

/** The most values and escapes in one file, which bounds the memory of a file of nothing but `{},{},…`. */
export const maxValues = 8_000_000

const number = /-?(?:0[xX][\da-fA-F]+|\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)(?![\w.])/y
const word = /[\w.+-]{1,40}(?:\(ind\))?/y
const diagnostic = /(?:warning|error|info|debug|mesa|intel-mesa|\[mvk-\w{1,9}\]|\[vulkan loader\])[ :|-]/iy
const stringBreak = /["\\\n]/g
/** Read as an escape, this would leave its string open at the end of the line. */
const lastBackslash = /\\"\}?,? ?\n/y
const hexUnit = /^[\da-fA-F]{4}$/

const words = new Map<string, unknown>([
  ["true", true],
  ["false", false],
  ["null", null],
  ...["inf", "Infinity"].flatMap((name) => [[name, Infinity] as const, [`-${name}`, -Infinity] as const]),
  ...["NaN", "nan", "-nan", "-nan(ind)"].map((name) => [name, NaN] as const)
])
const escapes = new Map(Object.entries({ '"': '"', "\\": "\\", "/": "/", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" }))

/** A position in a text, and the grammar that moves it. Every fault is thrown as a refusal. */
export class JsonScanner {
  /** The index of the next character. */
  at = 0
  private values = 0

  constructor(readonly text: string) {}

  /** The number of the line that holds `index`. This counts from the start, so it is for faults only. */
  lineAt(index: number): number {
    let line = 1
    for (let at = 0; at < index; at++) if (this.text.charCodeAt(at) === 10) line++
    return line
  }

  /** Refuses the text at the next character, which is not the one that the grammar wants. */
  expected(what: string): never {
    if (this.at >= this.text.length || this.text.startsWith("```", this.at)) return this.cutOff(`it lacks ${what}`)
    const found = this.match(word) ?? this.text.charAt(this.at)
    return refuse("syntax", `Invalid JSON: expected ${what}, but found ${quote(found)}.`, this.lineAt(this.at))
  }

  /** Refuses a text that ends too early. */
  cutOff(detail: string): never {
    const line = this.lineAt(this.text.slice(0, this.at).trimEnd().length)
    return refuse("truncated", `The JSON is cut off: ${detail}. Use the whole file.`, line)
  }

  /** Skips space, comments and diagnostics, and gives the next character, or "" at the end. */
  peek(): string {
    const { text } = this
    for (;;) {
      const code = text.charCodeAt(this.at)
      if (code === 32 || code === 10 || code === 9 || code === 13) this.at++
      else if (code === 47 && text[this.at + 1] === "/") this.skipPast("\n")
      else if (code === 47 && text[this.at + 1] === "*") this.skipPast("*/")
      else if (code > 64 && text[this.at - 1] === "\n" && this.match(diagnostic) !== undefined) this.skipPast("\n")
      else return text.charAt(this.at)
    }
  }

  /** Reads one value that lies inside `depth` objects and arrays. */
  value(depth: number): unknown {
    const next = this.peek()
    this.spend()
    if (next === '"') return this.string()
    if (next !== "{" && next !== "[") return this.scalar()
    if (depth >= maxDepth) {
      refuse("too-large", `The JSON is nested deeper than the limit of ${maxDepth} levels.`, this.lineAt(this.at))
    }
    this.at++
    if (next === "{") {
      const object: Record<string, unknown> = {}
      if (!this.take("}")) {
        do this.member(object, depth + 1)
        while (this.comma())
        if (!this.take("}")) this.expected('"," or "}"')
      }
      return object
    }
    const array: Array<unknown> = []
    if (!this.take("]")) {
      do array.push(this.value(depth + 1))
      while (this.comma())
      if (!this.take("]")) this.expected('"," or "]"')
    }
    return array
  }

  /** Reads `"key": value` into `object`. */
  member(object: Record<string, unknown>, depth: number): void {
    if (this.peek() !== '"') this.expected("a key in double quotes")
    const key = this.string()
    if (!this.take(":")) this.expected('":"')
    const value = this.value(depth)
    if (key !== "__proto__") object[key] = value
    else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true })
  }

  /** Consumes `character` if it comes next. */
  take(character: string): boolean {
    const found = this.peek() === character
    if (found) this.at++
    return found
  }

  private spend(): void {
    if (++this.values > maxValues) {
      refuse("too-large", `The JSON has more than the limit of ${maxValues} values and escapes.`, this.lineAt(this.at))
    }
  }

  private comma(): boolean {
    if (!this.take(",")) return false
    const after = this.at
    const next = this.peek()
    if (next === "}" || next === "]") {
      refuse("syntax", `Invalid JSON: a trailing comma stands before "${next}".`, this.lineAt(after))
    }
    return true
  }

  private match(pattern: RegExp, at = this.at): string | undefined {
    pattern.lastIndex = at
    return pattern.exec(this.text)?.[0]
  }

  private skipPast(end: string): void {
    const index = this.text.indexOf(end, this.at + 2)
    this.at = index < 0 ? this.text.length : index + end.length
  }

  private scalar(): unknown {
    const digits = this.match(number)
    const token = digits ?? this.match(word) ?? ""
    if (token !== "" && this.at + token.length === this.text.length) this.cutOff("it ends inside a value")
    if (digits === undefined && !words.has(token)) this.expected("a value")
    this.at += token.length
    if (digits === undefined) return words.get(token)
    return digits.startsWith("-") ? -Number(digits.slice(1)) : Number(digits)
  }

  private string(): string {
    const { text } = this
    let result = ""
    for (let from = this.at + 1; ;) {
      stringBreak.lastIndex = from
      const end = stringBreak.test(text) ? stringBreak.lastIndex - 1 : text.length
      result += text.slice(from, end)
      if (text[end] === '"') {
        this.at = end + 1
        return result
      }
      if (text[end] !== "\\") {
        this.at = end
        if (/^\s*(?:`{3,}\s*)?$/.test(text.slice(end))) this.cutOff("it ends inside a string")
        refuse("syntax", "Invalid JSON: a string has no closing quote.", this.lineAt(end))
      }
      this.spend()
      const unit = text[end + 1] === "u" ? text.slice(end + 2, end + 6) : ""
      const escaped = this.match(lastBackslash, end) === undefined ? escapes.get(text.charAt(end + 1)) : undefined
      if (hexUnit.test(unit)) {
        result += String.fromCharCode(parseInt(unit, 16))
        from = end + 6
      } else {
        // VMA 2.0 writes the backslashes of a name as they are.
        result += escaped ?? "\\"
        from = end + (escaped === undefined ? 1 : 2)
      }
    }
  }
}
