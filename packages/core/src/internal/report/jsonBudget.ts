/**
 * Bounds the memory that a JSON text and its values take. A count of values cannot: `{}` takes twenty times its text,
 * and an object with keys that no other has far more. The costs are V8's on a 64-bit machine, rounded up.
 */

/** The most values and escapes in one file. */
export const maxValues = 8_000_000

/** The JavaScript heap that a reader keeps within, unless its caller knows the real one. */
const assumedHeap = 256 * 2 ** 20

/** The share of the heap for a text and its values. The rest is for the program. */
const heapShare = 3 / 4

export const costs = {
  object: 56,
  array: 48,
  /** An array's store grows by copying, so an element is held twice for a while. */
  element: 16,
  /** A number that is not a small integer. */
  number: 16,
  string: 40,
  /** The two pieces of an escape, until its string is joined. */
  escape: 96,
  /** A top-level value's record. */
  document: 64,
  /** A profile that is made from the values, and each of its formats, queue families and notices. */
  gpu: 1280,
  part: 320
}

/** The sequences of keys that objects have had. Objects with the same keys share their description. */
export type Shape = Map<string, Shape>

/** Enough for the keys and the common words of any report. */
const mostRemembered = 4096
const newKeyCost = 320

/** Four members fit in an object itself, the next are added in threes, and from sixteen it is a hash table. */
const knownKeyCost = (place: number): number => (place < 4 ? 0 : place >= 16 ? 128 : place === 4 ? 40 : 8)

export class JsonBudget {
  values = 0
  bytes: number
  readonly emptyShape: Shape = new Map()
  private shapes = 0
  private readonly words = new Map<string, string>()
  private readonly maxMemory: number

  constructor(text: string, heapSize: number = assumedHeap) {
    this.maxMemory = heapSize * heapShare
    this.bytes = text.length * (/[\u0100-\uffff]/.test(text) ? 2 : 1)
  }

  /** The limit that has been passed, if any. */
  excess(): string | undefined {
    if (this.values > maxValues) return `has more than the limit of ${maxValues} values and escapes`
    if (this.bytes <= this.maxMemory) return undefined
    return `has so many values that it would take more than the limit of ${Math.floor(this.maxMemory / 2 ** 20)} MiB of memory`
  }

  /** Counts the member at `place` of an object of `shape`, and gives the object's next shape if it is a known one. */
  member(shape: Shape | undefined, key: string, place: number): Shape | undefined {
    const known = shape?.get(key)
    this.bytes += known === undefined ? newKeyCost + key.length : knownKeyCost(place)
    if (known !== undefined || shape === undefined || this.shapes++ >= mostRemembered) return known
    const next: Shape = new Map()
    shape.set(key, next)
    return next
  }

  /** Counts a number or a literal. */
  scalar(value: unknown): unknown {
    if (typeof value === "number" && !Object.is(value, value | 0)) this.bytes += costs.number
    return value
  }

  /** Counts a string. A short one that was seen before is shared, and costs nothing. */
  word(text: string): string {
    const short = text.length <= 32
    const known = short ? this.words.get(text) : undefined
    if (known !== undefined) return known
    if (short && this.words.size < mostRemembered) this.words.set(text, text)
    this.bytes += costs.string
    return text
  }
}
