/**
 * `unsafeBytes` hands out plain arrays, whose writes nobody sees happen. They are found afterwards, by comparing a page
 * with its shadow. A byte that was written with the value that it had looks untouched, so wherever that would matter
 * the host's side holds noise, and a run of matching noise shorter than `chance` is taken for a coincidence.
 */
import { floorTo } from "./numbers.js"
import { Dirty, Exposed, type Page, poison, Stale } from "./page.js"
import type { Span } from "./Spans.js"

const chance = 4
const fallbackSlabSize = 2 ** 30

/**
 * Contiguous host storage for a memory object, so that any two windows alias. The system commits it page by page.
 * Where it refuses to reserve the whole object, slabs of 1 GiB stand in.
 */
export class Slabs {
  private readonly slabs = new Map<number, ArrayBuffer>()
  private readonly slabSize: number

  constructor(private readonly size: number) {
    try {
      this.slabs.set(0, new ArrayBuffer(size))
      this.slabSize = size
    } catch {
      this.slabSize = fallbackSlabSize
    }
  }

  owns(bytes: Uint8Array): boolean {
    for (const slab of this.slabs.values()) if (slab === bytes.buffer) return true
    return false
  }

  view(offset: number, length: number): Uint8Array {
    const base = floorTo(offset, this.slabSize)
    if (offset + length > base + this.slabSize) {
      throw new RangeError(
        `This host cannot reserve ${this.size} bytes in one piece, so unsafeBytes cannot cross a multiple of 1 GiB ` +
          `in this simulated memory object. Take a window on each side, or use read and write.`
      )
    }
    let slab = this.slabs.get(base)
    if (slab === undefined) this.slabs.set(base, (slab = new ArrayBuffer(Math.min(this.slabSize, this.size - base))))
    return new Uint8Array(slab, offset - base, length)
  }
}

/** Turns the host's outdated bytes into noise, so that writing their old value again is seen. */
export const scrambleStale = (page: Page, from: number, to: number): void =>
  page.runs(from, to, Exposed | Stale | Dirty, Exposed | Stale, (start, end) =>
    page.setHost(poison().subarray(start, end), start)
  )

/** Moves a page's host side into its slab and starts to watch it. */
export const watch = (page: Page, slabs: Slabs): void => {
  if (page.shadow !== undefined) return
  const home = slabs.view(page.base, page.length)
  page.shadow = page.host.slice()
  home.set(page.shadow)
  if (page.device === page.host) page.device = home
  page.host = home
}

/** Visits the runs that were written through a window since the last look. `changed` is the part that surely was. */
export const findWrites = (
  page: Page,
  from: number,
  to: number,
  visit: (from: number, to: number, changed: Span) => void
): void => {
  const { host, shadow } = page
  if (shadow === undefined) return
  const isNoise = (at: number): boolean =>
    at >= 0 &&
    at < page.length &&
    host[at] === shadow[at] &&
    (page.stateAt(at) & (Exposed | Stale | Dirty)) === (Exposed | Stale)
  const coincidences = (first: number, step: 1 | -1): number => {
    let count = 0
    while (count < chance && isNoise(first + count * step)) count++
    return count < chance ? count : 0
  }
  const hostWords = new Int32Array(host.buffer, host.byteOffset, page.length >> 2)
  const shadowWords = new Int32Array(shadow.buffer, 0, page.length >> 2)
  for (let at = from; at < to; at++) {
    if (at % 4 === 0) {
      let word = at >> 2
      while (word < to >> 2 && hostWords[word] === shadowWords[word]) word++
      at = word << 2
    }
    if (at === to || host[at] === shadow[at]) continue
    const first = at
    const start = at - coincidences(at - 1, -1)
    while (at < page.length && host[at] !== shadow[at]) at++
    const end = at + coincidences(at, 1)
    shadow.set(host.subarray(start, end), start)
    visit(start, end, { start: first, end: at })
  }
}

/** Whether exposed bytes that look unwritten still hold so much poison that they surely are. */
export const isSurelyUnwritten = (page: Page, from: number, to: number): boolean => {
  const noise = poison()
  for (let at = from, matched = 0; at < to; at++) {
    matched = page.device[at] === noise[at] ? matched + 1 : 0
    if (matched === chance) return true
  }
  return false
}
