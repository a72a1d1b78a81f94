/**
 * Lays blocks out as a paragraph lays out words: side by side, at one scale, with a long one running on over several
 * rows. A position counts pixels along the rows, so its row is the position divided by the width.
 */
import { bisect, type Home, type Item, itemAt, usedBytes } from "./Item.js"

/** In pixels. A row is a line for labels, a bar, and some space. */
export const rows = { pitch: 46, label: 17, bar: 24 }

const narrowestBlock = 3

/** A block, with its positions. */
export interface Placed {
  readonly home: Home
  readonly usedBytes: number
  readonly start: number
  readonly length: number
}

/** A rectangle of whole bars, in pixels. */
export interface Box {
  readonly left: number
  readonly top: number
  readonly width: number
  readonly height: number
}

/** The blocks of one memory type, at one width and scale. */
export class Flow {
  readonly placed: ReadonlyArray<Placed>
  readonly height: number
  private readonly indices: ReadonlyMap<Home, number>

  constructor(
    homes: ReadonlyArray<Home>,
    readonly width: number,
    readonly bytesPerPixel: number
  ) {
    let end = 0
    this.placed = homes.map((home, index) => {
      const length = Math.max(home.block.size / bytesPerPixel, narrowestBlock)
      const newPool = home.block.pool !== homes[index - 1]?.block.pool
      const beside = Math.ceil(end) + (length > 24 ? 6 : 2)
      const nextRow = Math.ceil(end / width - 1e-9) * width
      const start = newPool || beside + length > nextRow ? nextRow : beside
      end = start + length
      return { home, usedBytes: usedBytes(home.block), start, length }
    })
    this.indices = new Map(homes.map((home, index) => [home, index]))
    this.height = Math.ceil(end / width - 1e-9) * rows.pitch
  }

  /** The index of the first block that ends after a position. */
  firstEndingAfter(position: number): number {
    return bisect(this.placed.length, (index) => this.placed[index]!.start + this.placed[index]!.length > position)
  }

  /** The place of a block among those of its type, if it is one of them. */
  indexOf(home: Home): number | undefined {
    return this.indices.get(home)
  }

  /** What is under a point. */
  itemAt(x: number, y: number): Item | undefined {
    const position = Math.floor(y / rows.pitch) * this.width + Math.min(Math.max(x, 0), this.width - 0.01)
    const placed = this.placed[this.firstEndingAfter(position)]
    if (placed === undefined || position < placed.start) return undefined
    const bytesPerPixel = placed.home.block.size / placed.length
    return itemAt(placed.home, (position - placed.start) * bytesPerPixel, bytesPerPixel)
  }

  /** The rectangles that cover an item: its first row, its middle rows and its last row. */
  boxesOf({ home, offset, size }: Item): Array<Box> {
    const { length, start } = this.placed[this.indexOf(home)!]!
    const positionOf = (bytes: number): number => start + (bytes / (home.block.size || 1)) * length
    const [from, to] = [positionOf(offset), positionOf(offset + size)]
    const first = Math.floor(from / this.width)
    const last = Math.max(first, Math.ceil(to / this.width - 1e-9) - 1)
    const box = (row: number, count: number): Box => {
      const left = Math.max(from - row * this.width, 0)
      const width = Math.max(Math.min(to - row * this.width, this.width) - left, 1)
      return { left, width, top: row * rows.pitch + rows.label, height: (count - 1) * rows.pitch + rows.bar }
    }
    return [
      box(first, 1),
      ...(last > first + 1 ? [box(first + 1, last - first - 1)] : []),
      ...(last > first ? [box(last, 1)] : [])
    ]
  }
}
