/** The timeline of live and reserved bytes. */
import { showBytes } from "@heapwright/core/internal/show"
import { showCount } from "../../numbers.js"
import type { Moment, Replay, Sample } from "../data.js"
import { fill, html, isShortcut, svg, swatch } from "./dom.js"

const height = 170
const margin = { left: 58, right: 6, top: 20, bottom: 20 }

/** The least power of `base`, times one of `steps`, that is at least `value`. */
const roundUp = (value: number, base: number, steps: ReadonlyArray<number>): number => {
  const power = base ** Math.floor(Math.log(Math.max(value, 1)) / Math.log(base))
  return power * (steps.find((step) => step * power >= value) ?? base)
}

const multiples = (step: number, most: number): Array<number> =>
  Array.from({ length: Math.floor(most / step) + 1 }, (_, index) => index * step)

/** A chart that is read with the pointer or the arrow keys. */
export class Chart {
  private readonly readout = html("span", { class: "figures", "aria-live": "polite" })
  private readonly plot = html("div", {
    class: "plot",
    tabindex: 0,
    role: "application",
    "aria-label": "Timeline of live and reserved bytes. The left and right arrow keys move through it."
  })
  private readonly hairline = svg("line", { class: "hairline", y1: margin.top, y2: height - margin.bottom })
  readonly element = html(
    "section",
    { class: "card timeline" },
    html(
      "header",
      {},
      html("h2", {}, "Timeline"),
      html(
        "span",
        { class: "legend" },
        html("span", {}, swatch("live"), "Live"),
        html("span", {}, swatch("reserved"), "Reserved")
      ),
      this.readout
    ),
    this.plot
  )
  private moment: Moment | undefined
  private cursor = 0

  constructor(
    private readonly replay: Replay,
    private readonly moments: ReadonlyArray<Moment>
  ) {
    const { plot } = this
    addEventListener("resize", () => this.draw())
    plot.addEventListener("pointermove", ({ clientX }) => {
      const share =
        (clientX - plot.getBoundingClientRect().left - margin.left) / (this.x(replay.operations) - margin.left)
      this.read(Math.floor((share * replay.operations) / replay.timeline.stride))
    })
    plot.addEventListener("focus", () => this.read(this.cursor))
    for (const type of ["pointerleave", "blur"]) plot.addEventListener(type, () => this.read(undefined))
    plot.addEventListener("keydown", (event) => {
      const far = event.shiftKey ? 20 : 1
      const step = { ArrowLeft: -far, ArrowRight: far, Home: -Infinity, End: Infinity }[event.key]
      if (step === undefined || isShortcut(event)) return
      event.preventDefault()
      this.read(this.cursor + step)
    })
  }

  /** Marks the moment whose map is shown. The element must be in the document. */
  show(moment: Moment): void {
    this.moment = moment
    this.cursor = Math.floor((moment.at?.operation ?? 0) / this.replay.timeline.stride)
    this.draw()
  }

  private x(operation: number): number {
    const { operations } = this.replay
    return (
      margin.left +
      (Math.min(operation, operations) / operations) * (this.plot.clientWidth - margin.left - margin.right)
    )
  }

  private y(bytes: number): number {
    return (
      height - margin.bottom - (bytes / (this.replay.peakReservedBytes || 1)) * (height - margin.top - margin.bottom)
    )
  }

  private area(name: string, bytesOf: (sample: Sample) => number): SVGElement {
    const { samples, stride } = this.replay.timeline
    const steps = samples.map((sample, index) => `V${this.y(bytesOf(sample))}H${this.x((index + 1) * stride)}`)
    return svg("path", { class: name, d: `M${this.x(0)} ${this.y(0)}${steps.join("")}V${this.y(0)}Z` })
  }

  private axes(): Array<SVGElement> {
    const { operations, peakReservedBytes } = this.replay
    const [left, right] = [this.x(0), this.x(operations)]
    const levels = multiples(roundUp(peakReservedBytes / 5, 2, [1]), peakReservedBytes).flatMap((bytes) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: this.y(bytes), y2: this.y(bytes) }),
      svg("text", { x: left - 6, y: this.y(bytes) + 4, "text-anchor": "end" }, showBytes(bytes))
    ])
    const counts = multiples(roundUp((operations * 120) / Math.max(right - left, 120), 10, [1, 2, 5]), operations)
      .filter((count) => count > 0 && this.x(count) > left + 95 && this.x(count) < right - 25)
      .map((count) => svg("text", { x: this.x(count), y: height - 4, "text-anchor": "middle" }, showCount(count)))
    return [...levels, ...counts, svg("text", { x: left, y: height - 4 }, "Operations")]
  }

  private marker(moment: Moment): SVGElement {
    const x = this.x((moment.at?.operation ?? 0) + 0.5)
    const shown = moment === this.moment
    const anchor = x > this.plot.clientWidth - 60 ? "end" : "middle"
    return svg(
      "g",
      { class: shown ? "marker shown" : "marker" },
      svg("line", { x1: x, x2: x, y1: margin.top - 5, y2: this.y(0) }),
      shown && svg("text", { x, y: 11, "text-anchor": anchor }, moment.label)
    )
  }

  private draw(): void {
    const layers = [
      this.area("reserved", (sample) => sample.mostReserved),
      this.area("swing", (sample) => sample.mostLive),
      this.area("live", (sample) => sample.leastLive),
      ...this.axes(),
      ...this.moments.map((moment) => this.marker(moment)),
      this.hairline
    ]
    fill(this.plot, svg("svg", { width: "100%", height, "aria-hidden": "true" }, ...layers))
    this.read(undefined)
  }

  /** Shows the figures of a sample. Without one, the hairline goes and the last figures stay. */
  private read(index: number | undefined): void {
    const { samples, stride } = this.replay.timeline
    this.cursor = Math.min(Math.max(index ?? this.cursor, 0), samples.length - 1)
    const { frame, leastLive, line, mostLive, mostReserved } = samples[this.cursor]!
    const live = [...new Set([showBytes(leastLive), showBytes(mostLive)])].join(" to ")
    const place = `${stride === 1 ? "Line" : "From line"} ${line}, frame ${frame}`
    fill(this.readout, `${place}: ${live} live, ${showBytes(mostReserved)} reserved`)
    this.hairline.style.display = index === undefined ? "none" : ""
    for (const end of ["x1", "x2"]) this.hairline.setAttribute(end, String(this.x((this.cursor + 0.5) * stride)))
  }
}
