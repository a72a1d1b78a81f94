/** The page's script. */
import type { Moment, Page } from "../data.js"
import { Chart } from "./Chart.js"
import { button, html, isShortcut } from "./dom.js"
import { Explorer } from "./Explorer.js"
import { overview } from "./overview.js"

const page: Page = JSON.parse(document.getElementById("data")!.textContent)
const { moments, replay } = page
const explorer = new Explorer()
const chart = replay !== undefined && replay.operations > 0 ? new Chart(replay, moments) : undefined

const show = (moment: Moment): void => {
  tabs.forEach((tab, index) => tab.setAttribute("aria-pressed", String(moments[index] === moment)))
  explorer.show(moment.map)
  chart?.show(moment)
}

const tabs = moments.map((moment) =>
  button({}, () => show(moment), moment.label, moment.at && html("small", {}, ` line ${moment.at.line}`))
)

const zoomKeys: Readonly<Record<string, number | "fit">> = { "+": 1, "=": 1, "-": -1, "0": "fit" }

addEventListener("keydown", (event) => {
  if (isShortcut(event)) return
  if (event.key === "Escape") explorer.select(undefined)
  if (event.target === explorer.search.input) return
  const zoom = zoomKeys[event.key]
  if (zoom !== undefined) explorer.zoom(zoom)
  else if (event.key === "/") {
    event.preventDefault()
    explorer.search.input.focus()
    explorer.search.input.select()
  }
})

const momentGroup =
  replay && html("span", { class: "group moments", role: "group", "aria-label": "The map's moment" }, ...tabs)
const toolbar = html("div", { class: "toolbar" }, momentGroup, ...explorer.controls)
document.body.append(html("main", {}, ...overview(page), chart?.element, toolbar, explorer.element))
show(moments[0]!)
