/** The page's script. */
import type { Page } from "../data.js"
import { html, isShortcut } from "./dom.js"
import { Explorer } from "./Explorer.js"
import { overview } from "./overview.js"
import { Player } from "./Player.js"

const page: Page = JSON.parse(document.getElementById("data")!.textContent)
const explorer = new Explorer()
const player = page.history && new Player(page.history, explorer)

const zoomKeys: Readonly<Record<string, number | "fit">> = { "+": 1, "=": 1, "-": -1, "0": "fit" }
const timeKeys: Readonly<Record<string, number>> = { ",": -1, ".": 1 }

addEventListener("keydown", (event) => {
  if (isShortcut(event)) return
  if (event.key === "Escape") explorer.select(undefined)
  if (event.target === explorer.search.input) return
  const [zoom, step] = [zoomKeys[event.key], timeKeys[event.key]]
  if (zoom !== undefined) explorer.zoom(zoom)
  else if (step !== undefined) player?.step(step)
  else if (event.key === "/") {
    event.preventDefault()
    explorer.search.input.focus()
    explorer.search.input.select()
  }
})

const toolbar = html("div", { class: "toolbar" }, player?.controls, ...explorer.controls)
document.body.append(html("main", {}, ...overview(page), player?.element, toolbar, explorer.element))
if (page.map !== undefined) explorer.show(page.map)
player?.start()
