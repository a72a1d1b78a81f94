/** The maps of one moment, with the zoom, the selection and the search that they share. */
import { showBytes } from "@heapwright/core/internal/show"
import type { Allocation, MemoryMap } from "../data.js"
import { BlockMap } from "./BlockMap.js"
import { detailsOf, instructions } from "./details.js"
import { button, fill, html, swatch } from "./dom.js"
import { heapCards } from "./heaps.js"
import { type Item, itemOf, kindNames, titleOf } from "./Item.js"
import { Search } from "./Search.js"

/** Browsers cannot lay out an element that is much taller than this many rows. */
const mostRows = 200_000
const leastBytesPerRow = 256

/** Enough rows to see the allocations and few enough to see the whole, with the largest shared block on one if it can be. */
const fittedBytesPerRow = ({ heaps, total }: MemoryMap): number => {
  const rows = Math.min(Math.max(total.allocationCount / 100, 6), 12)
  const even = total.reservedBytes / rows
  const blocks = heaps.flatMap(({ types }) => types.flatMap((type) => type.blocks))
  const largest = blocks.reduce((most, { id, size }) => (id === undefined ? most : Math.max(most, size)), 0)
  return Math.max(largest > even && largest < 2 * even ? largest : even, leastBytesPerRow)
}

/** The part of the page below the timeline. */
export class Explorer {
  readonly search = new Search({ found: (matches) => this.highlight(matches), choose: (item) => this.select(item) })
  private readonly cards = html("div", { class: "heaps" })
  private readonly details = html("section", { class: "card details", "aria-live": "polite" })
  private readonly tooltip = html("div", { class: "tooltip", hidden: "", "aria-hidden": "true" })
  private readonly legend = html("span", { class: "legend" })
  private readonly scale = html("span", { class: "scale" })
  private readonly zoomOut = button({ "aria-label": "Zoom out" }, () => this.zoom(-1), "−")
  private readonly zoomIn = button({ "aria-label": "Zoom in" }, () => this.zoom(1), "+")
  /** For the toolbar. */
  readonly controls = [
    html("span", { class: "search" }, this.search.input, this.search.count),
    html("span", { class: "zoom" }, this.scale, html("span", { class: "group" }, this.zoomOut, this.zoomIn))
  ]
  readonly element = html(
    "div",
    { class: "explorer" },
    html("div", {}, this.legend, this.cards),
    html("aside", {}, this.details, this.search.results),
    this.tooltip
  )
  /** Is told of each change of the selection. */
  onSelect: (item: Item | undefined) => void = () => {}
  private maps: Array<BlockMap> = []
  private yardstick: MemoryMap | undefined
  private selected: Item | undefined
  private fitted = 1
  private deepest = 0
  /** Each level doubles the scale. */
  private level = 0

  constructor() {
    addEventListener("scroll", () => this.refresh(), { passive: true })
    addEventListener("resize", () => this.arrange())
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.arrange())
  }

  /** Draws every later map to the scale that suits this one, so that blocks keep their size from moment to moment. */
  keepScaleOf(map: MemoryMap): void {
    this.yardstick = map
  }

  /** Shows another map. The selection stays if it is there too. The element must be in the document. */
  show(map: MemoryMap): void {
    const yardstick = this.yardstick ?? map
    const allocation = this.selected?.allocation
    const hadFocus = this.cards.contains(document.activeElement)
    const listener = { hover: this.hover.bind(this), select: this.select.bind(this) }
    this.maps = []
    this.tooltip.hidden = true
    const cards = heapCards(map.heaps, (heap, type) => {
      const blocks = new BlockMap(
        type.blocks.map((block) => ({ heap, type, block })),
        listener
      )
      this.maps.push(blocks)
      return blocks.element
    })
    fill(this.cards, ...map.notices.map((notice) => html("p", { class: "card notice" }, notice)), ...cards)
    const homes = this.maps.flatMap((blocks) => blocks.homes)
    const kinds = new Set<string>(homes.flatMap(({ block }) => block.allocations.map(([, , kind]) => kind)))
    const keys = [...Object.entries(kindNames).filter(([kind]) => kinds.has(kind)), ["free", "Free"] as const]
    fill(this.legend, ...(homes.length === 0 ? [] : keys).map(([key, name]) => html("span", {}, swatch(key), name)))
    this.element.classList.toggle("bare", homes.length === 0)
    for (const control of this.controls) control.hidden = homes.length === 0 && this.yardstick === undefined
    this.fitted = fittedBytesPerRow(yardstick)
    this.deepest = Math.floor(
      Math.log2(this.fitted / Math.max(yardstick.total.reservedBytes / mostRows, leastBytesPerRow))
    )
    this.level = Math.min(this.level, this.deepest)
    const home = allocation && homes.find(({ block }) => block.allocations.includes(allocation))
    this.mark(home && itemOf(home, allocation))
    this.search.setHomes(homes)
    this.arrange()
    if (hadFocus)
      (this.maps.find((blocks) => home && blocks.homes.includes(home)) ?? this.maps[0])?.element.focus({
        preventScroll: true
      })
  }

  /** Zooms by some levels, or back to the whole. The selection, or else the middle of the window, stays in place. */
  zoom(levels: number | "fit"): void {
    const topOf = (item: Item | undefined): number | undefined =>
      this.outline("hovered", item)?.getBoundingClientRect().top
    const selectedTop = topOf(this.selected) ?? -1
    const anchor =
      selectedTop >= 0 && selectedTop < innerHeight
        ? this.selected
        : this.maps.map((blocks) => blocks.itemAtHeight(innerHeight / 2)).find(Boolean)
    const before = topOf(anchor) ?? 0
    this.level = levels === "fit" ? 0 : Math.min(Math.max(this.level + levels, 0), this.deepest)
    this.arrange()
    scrollBy(0, (topOf(anchor) ?? 0) - before)
    this.outline("hovered", undefined)
    this.refresh()
  }

  /** Outlines an item, scrolls to it and shows its details. */
  select(item: Item | undefined): void {
    this.mark(item)
    this.outline("selected", item)?.scrollIntoView({ block: "nearest" })
  }

  private mark(item: Item | undefined): void {
    this.selected = item
    this.describe(item)
    this.details.classList.toggle("chosen", item !== undefined)
    this.onSelect(item)
  }

  private hover(item: Item | undefined, { clientX, clientY }: MouseEvent): void {
    this.outline("hovered", item)
    this.describe(item ?? this.selected)
    this.tooltip.hidden = item === undefined
    if (item === undefined) return
    fill(this.tooltip, html("bdi", {}, titleOf(item)), html("span", {}, showBytes(item.size)))
    const left = Math.min(clientX + 12, document.documentElement.clientWidth - this.tooltip.offsetWidth - 4)
    this.tooltip.style.translate = `${left}px ${clientY + 20}px`
  }

  private describe(item: Item | undefined): void {
    const close = button({ class: "close", "aria-label": "Close" }, () => this.select(undefined), "×")
    fill(
      this.details,
      ...(item === undefined
        ? instructions(this.yardstick !== undefined)
        : [...detailsOf(item), item === this.selected && close])
    )
  }

  private outline(role: "hovered" | "selected", item: Item | undefined): HTMLElement | undefined {
    return this.maps.map((blocks) => blocks.outline(role, item)).find(Boolean)
  }

  private highlight(matches: ReadonlySet<Allocation> | undefined): void {
    for (const blocks of this.maps) blocks.highlight(matches)
    this.refresh()
  }

  private arrange(): void {
    const bytesPerRow = this.fitted / 2 ** this.level
    const width = Math.max(this.maps[0]?.element.clientWidth ?? 0, 100)
    for (const blocks of this.maps) blocks.arrange(width, bytesPerRow / width)
    fill(this.scale, `${showBytes(Math.round(bytesPerRow))} a row`)
    this.zoomOut.setAttribute("aria-disabled", String(this.level === 0))
    this.zoomIn.setAttribute("aria-disabled", String(this.level === this.deepest))
    this.outline("selected", this.selected)
    this.refresh()
  }

  private refresh(): void {
    for (const blocks of this.maps) blocks.refresh()
  }
}
