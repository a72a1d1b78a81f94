/** Moves through a run: the timeline and the buttons choose a moment, and the explorer shows its map. */
import { showBytes } from "@heapwright/core/internal/show"
import { showCount } from "../../numbers.js"
import type { History } from "../data.js"
import { Maps } from "../Maps.js"
import { Chart } from "./Chart.js"
import { button, fill, html, isShortcut, swatch } from "./dom.js"
import type { Explorer } from "./Explorer.js"
import { bisect } from "./Item.js"

/** It knows which moment is shown. */
export class Player {
  readonly element: HTMLElement | undefined
  /** For the toolbar. */
  readonly controls: HTMLElement
  private readonly readout = html("span", { class: "figures", "aria-live": "polite" })
  private readonly maps: Maps
  private readonly chart: Chart
  private readonly buttons: ReadonlyArray<HTMLElement>
  private index = -1
  private caption = ""

  constructor(
    private readonly history: History,
    private readonly explorer: Explorer
  ) {
    const { landmarks, momentStride, moments, operations } = history
    this.maps = new Maps(history)
    this.chart = new Chart(history, {
      pick: (operation, slack) => this.pick(operation, slack),
      read: (text) => fill(this.readout, text ?? this.caption)
    })
    this.chart.element.addEventListener("keydown", (event) => this.press(event))
    explorer.onSelect = (item) => this.chart.showLife(item?.allocation?.[6])
    this.buttons = landmarks.map(({ label, operation }) => {
      const index = this.indexFrom(operation)
      return button({}, () => this.show(index), label, html("small", {}, ` line ${moments[index]![1]}`))
    })
    this.controls = html(
      "span",
      { class: "group moments", role: "group", "aria-label": "The map's moment" },
      ...this.buttons
    )
    const legend = html(
      "span",
      { class: "legend" },
      html("span", {}, swatch("live"), "Live"),
      html("span", {}, swatch("reserved"), "Reserved")
    )
    const sampling =
      momentStride === 1
        ? "Every operation has one."
        : `Moments are sampled: there is one every ${showCount(momentStride)} operations and one at each mark, and each map is exact.`
    this.element =
      operations === 0
        ? undefined
        : html(
            "section",
            { class: "card timeline" },
            html("header", {}, html("h2", {}, "Timeline"), legend, this.readout),
            this.chart.element,
            html("p", { class: "hint" }, `Click, drag or use the arrow keys for the map at that moment. ${sampling}`)
          )
  }

  /** Shows the first landmark. The elements must be in the document. */
  start(): void {
    const [first, fullest] = this.history.landmarks
    if (first === undefined || fullest === undefined) return this.explorer.show(this.maps.at(0))
    this.explorer.keepScaleOf(this.maps.at(fullest.operation))
    this.chart.draw()
    this.show(this.indexFrom(first.operation))
  }

  /** Goes some moments on, or back. */
  step(count: number): void {
    this.show(this.index + count)
  }

  /** The index of the first moment at or after an operation, or else of the last. */
  private indexFrom(operation: number): number {
    const { moments } = this.history
    return bisect(moments.length - 1, (index) => moments[index]![0] >= operation)
  }

  /** Shows the nearest moment, or a landmark within `slack` operations. */
  private pick(operation: number, slack: number): void {
    const { landmarks, moments } = this.history
    const nearest = (operations: ReadonlyArray<number>): number =>
      operations.reduce((a, b) => (Math.abs(b - operation) < Math.abs(a - operation) ? b : a))
    const landmark = nearest(landmarks.map((mark) => mark.operation))
    const next = this.indexFrom(operation)
    const around = moments.slice(Math.max(next - 1, 0), next + 1).map(([at]) => at)
    this.show(this.indexFrom(Math.abs(landmark - operation) <= slack ? landmark : nearest(around)))
  }

  private press(event: KeyboardEvent): void {
    const { moments } = this.history
    const frame = moments[this.index]![2]
    const startOf = (wanted: number): number => bisect(moments.length, (index) => moments[index]![2] >= wanted)
    const far = event.shiftKey ? Math.ceil(moments.length / 50) : 1
    const targets: Readonly<Record<string, number>> = {
      ArrowLeft: this.index - far,
      ArrowRight: this.index + far,
      PageUp: startOf(moments[this.index - 1]?.[2] ?? 0),
      PageDown: startOf(frame + 1),
      Home: 0,
      End: Infinity
    }
    const target = targets[event.key]
    if (target === undefined || isShortcut(event)) return
    event.preventDefault()
    this.show(target)
  }

  private show(wanted: number): void {
    const { landmarks, moments } = this.history
    const index = Math.min(Math.max(wanted, 0), moments.length - 1)
    if (index === this.index) return
    this.index = index
    const [operation, line, frame] = moments[index]!
    const map = this.maps.at(operation)
    const { reservedBytes, usedBytes } = map.total
    this.caption = `Line ${line}, frame ${frame}: ${showBytes(usedBytes)} live, ${showBytes(reservedBytes)} reserved`
    fill(this.readout, this.caption)
    this.buttons.forEach((tab, place) =>
      tab.setAttribute("aria-pressed", String(landmarks[place]!.operation === operation))
    )
    this.chart.showMoment(operation)
    this.explorer.show(map)
  }
}
