/** The search box, and the list of what it finds. */
import { showBytes } from "@heapwright/core/internal/show"
import { counted, showCount } from "../../numbers.js"
import { plain } from "../../plain.js"
import type { Allocation } from "../data.js"
import { button, fill, html, isShortcut, swatch } from "./dom.js"
import { type Home, type Item, itemOf, titleOf } from "./Item.js"

/** What a search reports. */
export interface Listener {
  /** `undefined` when the box is empty. */
  readonly found: (matches: ReadonlySet<Allocation> | undefined) => void
  readonly choose: (item: Item) => void
}

/** The list shows the largest matches; the map shows them all. */
const listed = 100

const searchable = (text: string): string => plain(text).toLowerCase()

/** Finds allocations whose name or user data has every word that is typed. */
export class Search {
  readonly input = html("input", {
    type: "search",
    placeholder: "Search by name",
    "aria-label": "Search by name",
    spellcheck: "false"
  })
  readonly count = html("span", { class: "count", role: "status" })
  private readonly heading = html("h2")
  private readonly list = html("ol")
  readonly results = html("section", { class: "card results" }, this.heading, this.list)
  /** Largest first. */
  private entries: ReadonlyArray<{ readonly item: Item; readonly text: string }> = []
  private matches: ReadonlyArray<Item> = []
  private current: number | undefined

  constructor(private readonly listener: Listener) {
    this.input.addEventListener("input", () => this.run())
    this.input.addEventListener("keydown", (event) => {
      if (event.key === "Enter") this.advance(event.shiftKey ? -1 : 1)
    })
    // The list is one stop for the Tab key, and the arrows move inside it.
    this.list.addEventListener("keydown", (event) => {
      if (isShortcut(event) || (event.key !== "ArrowDown" && event.key !== "ArrowUp")) return
      event.preventDefault()
      const row = document.activeElement?.parentElement
      const neighbour = event.key === "ArrowDown" ? row?.nextElementSibling : row?.previousElementSibling
      neighbour?.querySelector("button")?.focus()
      neighbour?.querySelector("button")?.click()
    })
  }

  /** Searches these blocks from now on. */
  setHomes(homes: ReadonlyArray<Home>): void {
    this.entries = homes
      .flatMap((home) =>
        home.block.allocations.map((allocation) => ({
          item: itemOf(home, allocation),
          text: searchable(`${allocation[4]} ${allocation[5]}`)
        }))
      )
      .sort((a, b) => b.item.size - a.item.size)
    this.run()
  }

  private run(): void {
    const words = searchable(this.input.value).split(" ").filter(Boolean)
    const searching = words.length > 0
    const matches = this.entries
      .filter(({ text }) => words.every((word) => text.includes(word)))
      .map(({ item }) => item)
    this.matches = matches
    this.current = undefined
    const bytes = matches.reduce((sum, { size }) => sum + size, 0)
    const count = `${counted(matches.length, "allocation")} · ${showBytes(bytes)}`
    fill(this.count, searching && (matches.length === 0 ? "No match" : count))
    const shown = matches.length > listed ? ` (${listed} of ${showCount(matches.length)})` : ""
    fill(
      this.heading,
      matches.length === 0 ? "No allocations" : `Largest ${searching ? "matches" : "allocations"}${shown}`
    )
    fill(this.list, ...matches.slice(0, listed).map((item, index) => this.row(item, index)))
    this.listener.found(searching ? new Set(matches.map(({ allocation }) => allocation!)) : undefined)
  }

  private row(item: Item, index: number): HTMLElement {
    const cells = [swatch(item.allocation![2]), html("bdi", {}, titleOf(item)), html("span", {}, showBytes(item.size))]
    return html(
      "li",
      {},
      button({ tabindex: index === 0 ? 0 : -1 }, () => this.choose(index), ...cells)
    )
  }

  private advance(step: 1 | -1): void {
    const { length } = this.matches
    if (length > 0) this.choose(((this.current ?? (step === 1 ? -1 : 0)) + step + length) % length)
  }

  private choose(index: number): void {
    this.list.querySelector("[aria-current]")?.removeAttribute("aria-current")
    this.list.children[index]?.firstElementChild?.setAttribute("aria-current", "true")
    this.current = index
    this.listener.choose(this.matches[index]!)
  }
}
