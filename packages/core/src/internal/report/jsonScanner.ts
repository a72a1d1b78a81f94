/**
 * A JSON parser that names the line of a fault, bounds its work, and accepts what report writers and terminals add:
 * comments, lines of diagnostics, hexadecimal numbers, C's `nan` and `inf`, and backslashes left unescaped.
 */
import { quote } from "../show.js"
import { costs, JsonBudget, type Shape } from "./jsonBudget.js"
import { refuse } from "./refusal.js"

/** The deepest nesting of objects and arrays. */
export const maxDepth = 128

/** A stretch of the text that is not read. It stands as the value that starts there. */
export interface Gap {
  readonly start: number
  readonly end: number
}

/** What a caller can say about a text, beyond its grammar. */
export interface ScanOptions {
  /** In the order of the text. */
  readonly gaps?: ReadonlyArray<Gap> | undefined
  /** The keys whose values are checked and counted, but not built. Each stands as `null`. */
  readonly unbuilt?: ReadonlySet<string> | undefined
  /** The bytes of the JavaScript heap. */
  readonly heapSize?: number | undefined
}

/** V8 gives `{"1000": 0}` a thousand slots, unless the object has once had an index as large as this. */
const sparseIndex = 2 ** 31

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
  readonly budget: JsonBudget
  private gapsPassed = 0
  /** Whether a gap ran to the end of the text, which then closes every bracket. */
  private openEnded = false

  constructor(
    readonly text: string,
    private readonly options: ScanOptions = {}
  ) {
    this.budget = new JsonBudget(text, options.heapSize)
  }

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
    const gap = this.options.gaps?.[this.gapsPassed]
    if (gap?.start === this.at) {
      this.gapsPassed++
      this.at = gap.end
      this.openEnded = this.peek() === ""
      return gap
    }
    this.spend()
    if (next === '"') return this.budget.word(this.string(true))
    if (next !== "{" && next !== "[") return this.budget.scalar(this.scalar())
    this.open(depth)
    if (next === "{") {
      this.budget.bytes += costs.object
      if (this.take("}")) return {}
      const object = this.members(depth + 1, () => this.comma())
      this.close("}")
      return object
    }
    this.budget.bytes += costs.array
    const array: Array<unknown> = []
    if (!this.take("]")) {
      do {
        this.budget.bytes += costs.element
        array.push(this.value(depth + 1))
      } while (this.comma())
      this.close("]")
    }
    // The first push makes room for 17 elements, and a copy has no spare room.
    return array.length < 17 ? array.slice() : array
  }

  /** Reads `"key": value`, and again for as long as there is `more`. */
  members(depth: number, more: () => boolean): Record<string, unknown> {
    const object: Record<string, unknown> = {}
    let shape: Shape | undefined = this.budget.emptyShape
    let place = 0
    let sparse = false
    do {
      const key = this.key(true)
      const indexed = key.charCodeAt(0) <= 57 && key.charCodeAt(0) >= 48
      if (indexed && !sparse) {
        sparse = true
        object[sparseIndex] = 0
        Reflect.deleteProperty(object, sparseIndex)
      }
      shape = this.budget.member(indexed ? undefined : shape, key, place++)
      const value = this.options.unbuilt?.has(key) === true ? this.pass(depth) : this.value(depth)
      if (key !== "__proto__") object[key] = value
      else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true })
    } while (more())
    return object
  }

  /** Consumes `character` if it comes next. */
  take(character: string): boolean {
    const found = this.peek() === character
    if (found) this.at++
    return found
  }

  /** Moves over one value, by the same grammar, and takes no memory for it. */
  private pass(depth: number): null {
    const next = this.peek()
    this.spend()
    if (next === '"') this.string(false)
    else if (next !== "{" && next !== "[") this.scalar()
    else {
      const closing = next === "{" ? "}" : "]"
      this.open(depth)
      if (this.take(closing)) return null
      do {
        if (next === "{") this.key(false)
        this.pass(depth + 1)
      } while (this.comma())
      this.close(closing)
    }
    return null
  }

  private open(depth: number): void {
    if (depth >= maxDepth) {
      refuse("too-large", `The JSON is nested deeper than the limit of ${maxDepth} levels.`, this.lineAt(this.at))
    }
    this.at++
  }

  private close(bracket: string): void {
    if (!this.take(bracket) && !this.openEnded) this.expected(`"," or "${bracket}"`)
  }

  private key(wanted: boolean): string {
    if (this.peek() !== '"') this.expected("a key in double quotes")
    const key = this.string(wanted)
    if (!this.take(":")) this.expected('":"')
    return key
  }

  private spend(): void {
    this.budget.values++
    const excess = this.budget.excess()
    if (excess !== undefined) refuse("too-large", `The JSON ${excess}.`, this.lineAt(this.at))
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

  /** Of a string that is not `wanted`, no pieces are kept, and the result means nothing. */
  private string(wanted: boolean): string {
    const { text } = this
    let pieces: Array<string> | undefined
    const spent = this.budget.bytes
    for (let from = this.at + 1; ;) {
      stringBreak.lastIndex = from
      const end = stringBreak.test(text) ? stringBreak.lastIndex - 1 : text.length
      const plain = text.slice(from, end)
      if (text[end] === '"') {
        this.at = end + 1
        if (pieces === undefined) return plain
        const joined = pieces.join("") + plain
        this.budget.bytes = spent + costs.escape + 2 * joined.length
        return joined
      }
      if (text[end] !== "\\") {
        this.at = end
        if (/^\s*(?:`{3,}\s*)?$/.test(text.slice(end))) this.cutOff("it ends inside a string")
        refuse("syntax", "Invalid JSON: a string has no closing quote.", this.lineAt(end))
      }
      if (wanted) {
        this.budget.bytes += costs.escape
        pieces ??= []
      }
      this.spend()
      const unit = text[end + 1] === "u" ? text.slice(end + 2, end + 6) : ""
      const escaped = this.match(lastBackslash, end) === undefined ? escapes.get(text.charAt(end + 1)) : undefined
      if (hexUnit.test(unit)) {
        pieces?.push(plain, String.fromCharCode(parseInt(unit, 16)))
        from = end + 6
      } else {
        // VMA 2.0 writes the backslashes of a name as they are.
        pieces?.push(plain, escaped ?? "\\")
        from = end + (escaped === undefined ? 1 : 2)
      }
    }
  }
}
