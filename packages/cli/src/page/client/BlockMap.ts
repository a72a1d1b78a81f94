/** The blocks of one memory type, for the pointer and the keyboard. Its canvas covers only the rows near the window. */
import type { Allocation } from "../data.js"
import { fill, html, isShortcut } from "./dom.js"
import { Flow, rows } from "./Flow.js"
import { type Home, type Item, itemAt, itemOf } from "./Item.js"
import { paint } from "./paint.js"

/** What a map reports. */
export interface Listener {
  readonly hover: (item: Item | undefined, pointer: MouseEvent) => void
  readonly select: (item: Item) => void
}

/** The rows that are drawn beyond each edge of the window. */
const spareRows = 24

const firstOf = (home: Home): Item => itemAt(home, home.block.allocations[0]?.[0] ?? 0)

const lastOf = (home: Home): Item => {
  const last = home.block.allocations.at(-1)
  return last === undefined ? itemAt(home, 0) : itemOf(home, last)
}

/** One focusable map. */
export class BlockMap {
  readonly element: HTMLElement
  private readonly canvas = html("canvas")
  private readonly outlines = {
    hovered: html("div", { class: "hovered" }),
    selected: html("div", { class: "selected" })
  }
  private flow: Flow
  private drawn: { readonly first: number; readonly end: number } | undefined
  private matches: ReadonlySet<Allocation> | undefined
  /** Where the keyboard goes on from. */
  private cursor: Item

  /** `homes` is not empty. */
  constructor(
    readonly homes: ReadonlyArray<Home>,
    listener: Listener
  ) {
    const label = `Blocks of memory type ${homes[0]!.type.index}. The arrow keys move through the allocations.`
    const attributes = { class: "blocks", tabindex: 0, role: "application", "aria-label": label }
    this.element = html("div", attributes, this.canvas, this.outlines.hovered, this.outlines.selected)
    this.flow = new Flow([], 1, 1)
    this.cursor = firstOf(homes[0]!)
    const under = ({ clientX, clientY }: MouseEvent): Item | undefined => {
      const { left, top } = this.element.getBoundingClientRect()
      return this.flow.itemAt(clientX - left, clientY - top)
    }
    this.element.addEventListener("pointermove", (event) => listener.hover(under(event), event))
    this.element.addEventListener("pointerleave", (event) => listener.hover(undefined, event))
    this.element.addEventListener("click", (event) => {
      const item = under(event)
      if (item !== undefined) listener.select(item)
    })
    this.element.addEventListener("focus", () => {
      if (this.element.matches(":focus-visible")) listener.select(this.cursor)
    })
    this.element.addEventListener("keydown", (event) => {
      const item = isShortcut(event) ? undefined : this.step(event.key)
      if (item === undefined) return
      event.preventDefault()
      listener.select(item)
    })
  }

  /** Lays the blocks out again. Nothing is drawn until `refresh`. */
  arrange(width: number, bytesPerPixel: number): void {
    this.flow = new Flow(this.homes, width, bytesPerPixel)
    this.element.style.height = `${this.flow.height}px`
    this.drawn = undefined
  }

  /** Fades all but these allocations, from the next `refresh`. */
  highlight(matches: ReadonlySet<Allocation> | undefined): void {
    this.matches = matches
    this.drawn = undefined
  }

  /** Draws, unless the rows in the window are drawn already. */
  refresh(): void {
    const { top } = this.element.getBoundingClientRect()
    const count = this.flow.height / rows.pitch
    const clamp = (row: number): number => Math.min(Math.max(row, 0), count)
    const first = clamp(Math.floor(-top / rows.pitch))
    const end = clamp(Math.ceil((innerHeight - top) / rows.pitch))
    if (this.drawn !== undefined && this.drawn.first <= first && end <= this.drawn.end) return
    this.drawn = { first: clamp(first - spareRows), end: clamp(end + spareRows) }
    paint(this.canvas, this.flow, this.drawn.first, this.drawn.end - this.drawn.first, this.matches)
  }

  /** Outlines an item if it lies here, and otherwise removes the outline. Gives its first rectangle. */
  outline(role: "hovered" | "selected", item: Item | undefined): HTMLElement | undefined {
    const here = item !== undefined && this.flow.indexOf(item.home) !== undefined
    if (here && role === "selected") this.cursor = item
    const boxes = (here ? this.flow.boxesOf(item) : []).map((box) => {
      const element = html("div")
      for (const [side, pixels] of Object.entries(box)) element.style.setProperty(side, `${pixels}px`)
      return element
    })
    fill(this.outlines[role], ...boxes)
    return boxes[0]
  }

  /** What is drawn at a height of the window, if this map is there. */
  itemAtHeight(y: number): Item | undefined {
    const { top } = this.element.getBoundingClientRect()
    return y < top ? undefined : this.flow.itemAt(0, y - top)
  }

  /** Where a key leads, if it is one of ours. */
  private step(key: string): Item | undefined {
    const { cursor, homes } = this
    const { allocation, home, offset } = cursor
    const { allocations } = home.block
    const place = this.flow.indexOf(home)!
    const [previous, next] = [homes[place - 1], homes[place + 1]]
    // A free range lies between two indices.
    const index =
      allocation === undefined
        ? allocations.findLastIndex(([start]) => start < offset) + 0.5
        : allocations.indexOf(allocation)
    const [before, after] = [allocations[Math.ceil(index - 1)], allocations[Math.floor(index + 1)]]
    const targets: Readonly<Record<string, Item>> = {
      ArrowLeft: before ? itemOf(home, before) : previous ? lastOf(previous) : cursor,
      ArrowRight: after ? itemOf(home, after) : next ? firstOf(next) : cursor,
      ArrowUp: previous ? firstOf(previous) : cursor,
      ArrowDown: next ? firstOf(next) : cursor,
      Home: firstOf(homes[0]!),
      End: lastOf(homes.at(-1)!)
    }
    return targets[key]
  }
}
