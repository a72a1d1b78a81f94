/** The cards of the heaps, around their maps. */
import { showBytes } from "@heapwright/core/internal/show"
import { counted, showShare } from "../../numbers.js"
import type { Counts, Heap, MemoryType } from "../data.js"
import { html } from "./dom.js"

const chips = (flags: ReadonlyArray<string>): HTMLElement =>
  html("span", { class: "chips" }, ...flags.map((flag) => html("code", {}, flag)))

const usage = ({ allocationCount, blockCount, reservedBytes, usedBytes }: Counts): string =>
  `${showBytes(usedBytes)} in ${counted(allocationCount, "allocation")} · ` +
  `${showBytes(reservedBytes)} in ${counted(blockCount, "block")}`

const part = (name: string, bytes: number, whole: number): HTMLElement => {
  const element = html("div", { class: name })
  element.style.width = bytes === 0 ? "0" : `max(2px, ${100 * Math.min(bytes / whole, 1)}%)`
  return element
}

/** A bar of `size` bytes, drawn to the scale at which `scale` bytes fill the card. */
const gauge = (size: number, { reservedBytes, usedBytes }: Counts, scale: number, budget = size): HTMLElement =>
  html(
    "div",
    { class: "gauge", "aria-hidden": "true" },
    part("capacity", size, scale),
    part("reserved", reservedBytes, scale),
    part("live", usedBytes, scale),
    budget < size && part("budget", budget, scale)
  )

const typeSection = (type: MemoryType, content: HTMLElement): HTMLElement =>
  html(
    "section",
    { class: "type" },
    html(
      "header",
      {},
      html("h3", {}, `Type ${type.index}`),
      chips(type.flags),
      html("span", { class: "figures" }, usage(type))
    ),
    content
  )

/** A card for each heap. `mapOf` gives the map of a type that has blocks. */
export const heapCards = (
  heaps: ReadonlyArray<Heap>,
  mapOf: (heap: Heap, type: MemoryType) => HTMLElement
): Array<HTMLElement> => {
  const largestHeap = Math.max(...heaps.map(({ reservedBytes, size }) => Math.max(size, reservedBytes)))
  const largestType = Math.max(...heaps.flatMap(({ types }) => types.map(({ reservedBytes }) => reservedBytes)))
  return heaps.map((heap) => {
    const { budget = heap.size, flags, index, reservedBytes, size, types } = heap
    const idle = types.filter(({ blockCount }) => blockCount === 0).map((type) => type.index)
    const figures = [
      reservedBytes === 0
        ? "Nothing reserved"
        : `${showBytes(reservedBytes)} reserved${size > 0 ? ` (${showShare(reservedBytes, size)})` : ""}`,
      budget < size && `budget ${showBytes(budget)}`,
      idle.length > 0 && `unused ${idle.length === 1 ? "type" : "types"} ${idle.join(", ")}`
    ]
    return html(
      "section",
      { class: "card heap" },
      html(
        "header",
        {},
        html("h2", {}, size > 0 ? `Heap ${index} · ${showBytes(size)}` : `Heap ${index} · no size stated`),
        chips(flags),
        html("span", { class: "figures" }, figures.filter(Boolean).join(" · "))
      ),
      gauge(size, heap, largestHeap, budget),
      ...types
        .filter(({ blockCount }) => blockCount > 0)
        .map((type) => typeSection(type, type.blocks.length > 0 ? mapOf(heap, type) : gauge(0, type, largestType)))
    )
  })
}
