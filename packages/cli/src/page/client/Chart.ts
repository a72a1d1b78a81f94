/** The timeline of live and reserved bytes, in a lane for all heaps and one for each. */
import { showBytes } from "@heapwright/core/internal/show"
import { showCount } from "../../numbers.js"
import type { HeapOutline, History, Life, Sample } from "../data.js"
import { type Child, fill, html, svg } from "./dom.js"

/** In pixels. A lane has a line for its title, then room for the marks, then its plot. */
const sizes = { left: 64, right: 8, title: 16, marks: 10, firstPlot: 104, laterPlot: 44, gap: 8, axis: 26 }

/** What the pointer does. */
export interface Listener {
  /** `slack` is how many operations lie within a finger's miss. */
  readonly pick: (operation: number, slack: number) => void
  /** The figures under the pointer, or `undefined` when it has left. */
  readonly read: (text: string | undefined) => void
}

interface Lane {
  readonly heap: HeapOutline | undefined
  readonly samples: ReadonlyArray<Sample>
  readonly peak: number
  /** The bytes at the top of its plot. */
  readonly scale: number
  readonly top: number
  readonly bottom: number
}

/** The least power of `base`, times one of `steps`, that is at least `value`. */
const roundUp = (value: number, base: number, steps: ReadonlyArray<number>): number => {
  const power = base ** Math.floor(Math.log(Math.max(value, 1)) / Math.log(base))
  return power * (steps.find((step) => step * power >= value) ?? base)
}

const multiples = (step: number, most: number): Array<number> =>
  Array.from({ length: Math.floor(most / step) + 1 }, (_, index) => index * step)

/** With one heap in use, its lane is the whole. A budget that is near is drawn, and a far one would flatten the plot. */
const lanesOf = ({ heaps, lanes }: History): Array<Lane> => {
  let end = 0
  return lanes.slice(lanes.length === 2 ? 1 : 0).map(({ heap: place, samples }, index) => {
    const heap = heaps[place ?? -1]
    const peak = Math.max(0, ...samples.map(({ mostLive, mostReserved }) => Math.max(mostLive, mostReserved)))
    const budget = heap?.budget ?? Infinity
    const top = end + sizes.title + (index === 0 ? sizes.marks : 2)
    const bottom = top + (index === 0 ? sizes.firstPlot : sizes.laterPlot)
    end = bottom + sizes.gap
    return { heap, samples, peak, scale: Math.max(peak, budget < 1.5 * peak ? budget : 0, 1), top, bottom }
  })
}

/** In pixels: below this width, a lane's title has no room for flags or a budget. */
const roomy = 600

const titleOf = ({ heap, peak }: Lane, inFull: boolean): string =>
  heap === undefined
    ? "All heaps"
    : [
        `Heap ${heap.index}`,
        ...(inFull ? heap.flags : []),
        `peak ${showBytes(peak)}${heap.size > 0 ? ` of ${showBytes(heap.size)}` : ""}`
      ].join(" · ")

const y = ({ bottom, scale, top }: Lane, bytes: number): number => bottom - (bytes / scale) * (bottom - top)

/** Its lines run behind the plots and its marks stand outside them, so that neither hides a narrow peak. */
export class Chart {
  readonly element = html("div", {
    class: "plot",
    tabindex: 0,
    role: "application",
    "aria-label": "Timeline of live and reserved bytes. The arrow keys choose the moment that the map shows."
  })
  private readonly lanes: ReadonlyArray<Lane>
  private readonly bottom: number
  private readonly hairline = svg("g", { class: "hairline" })
  private readonly cursor = svg("g", { class: "cursor" })
  private readonly span = svg("g", { class: "life" })
  private width = 0
  private operation = 0
  private life: Life | undefined

  constructor(
    private readonly history: History,
    private readonly listener: Listener
  ) {
    this.lanes = lanesOf(history)
    this.bottom = this.lanes.at(-1)!.bottom
    const { element } = this
    addEventListener("resize", () => this.draw())
    element.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return
      element.setPointerCapture(event.pointerId)
      this.point(event, true)
    })
    element.addEventListener("pointermove", (event) => this.point(event, element.hasPointerCapture(event.pointerId)))
    element.addEventListener("pointerleave", () => {
      fill(this.hairline)
      listener.read(undefined)
    })
  }

  /** Draws it all at its present width. */
  draw(): void {
    this.width = this.element.clientWidth
    const layers = [
      this.hairline,
      this.cursor,
      ...this.lanes.flatMap((lane) => this.lane(lane)),
      ...this.marks(),
      ...this.axis(),
      this.span
    ]
    fill(
      this.element,
      svg("svg", { width: "100%", height: this.bottom + sizes.axis, "aria-hidden": "true" }, ...layers)
    )
    this.showMoment(this.operation)
    this.showLife(this.life)
  }

  /** Marks the moment whose map is shown. */
  showMoment(operation: number): void {
    this.operation = operation
    const x = this.x(operation + 0.5)
    const feet = this.lanes.map(({ bottom }) => svg("path", { d: `M${x} ${bottom + 1}l4.5 7h-9Z` }))
    fill(this.cursor, ...this.lines(x), ...feet)
  }

  /** Underlines the life of an allocation. */
  showLife(life: Life | undefined): void {
    this.life = life
    if (life === undefined) return fill(this.span)
    const [from, to] = [this.x(life.born.operation), this.x(life.died?.operation ?? Infinity)]
    fill(this.span, svg("rect", { x: from, y: this.bottom + 9, width: Math.max(to - from, 2), height: 3 }))
  }

  private x(operation: number): number {
    const { operations } = this.history
    return sizes.left + (Math.min(operation, operations) / (operations || 1)) * (this.width - sizes.left - sizes.right)
  }

  private lines(x: number): Array<SVGElement> {
    return this.lanes.map(({ bottom, top }) => svg("line", { x1: x, x2: x, y1: top - 2, y2: bottom }))
  }

  private point({ clientX, clientY }: PointerEvent, picks: boolean): void {
    const { operations, sampleStride } = this.history
    const { left, top } = this.element.getBoundingClientRect()
    const perPixel = operations / (this.x(operations) - sizes.left)
    const operation = Math.min(Math.max((clientX - left - sizes.left) * perPixel - 0.5, 0), operations - 1)
    fill(this.hairline, ...(picks ? [] : this.lines(this.x(operation + 0.5))))
    if (picks) return this.listener.pick(operation, 3 * perPixel)
    const lane = this.lanes.find(({ bottom }) => clientY - top <= bottom) ?? this.lanes.at(-1)!
    const { frame, leastLive, line, mostLive, mostReserved } =
      lane.samples[Math.floor(Math.round(operation) / sampleStride)]!
    const live = [...new Set([showBytes(leastLive), showBytes(mostLive)])].join(" to ")
    const place = `${sampleStride === 1 ? "Line" : "From line"} ${line}, frame ${frame}`
    const heap = lane === this.lanes[0] ? "" : `, heap ${lane.heap!.index}`
    this.listener.read(`${place}${heap}: ${live} live, ${showBytes(mostReserved)} reserved`)
  }

  private lane(lane: Lane): Array<Child> {
    const { bottom, heap, samples, scale, top } = lane
    const [left, right] = [this.x(0), this.x(Infinity)]
    const area = (name: string, bytesOf: (sample: Sample) => number): SVGElement => {
      const steps = samples.map(
        (sample, index) => `V${y(lane, bytesOf(sample))}H${this.x((index + 1) * this.history.sampleStride)}`
      )
      return svg("path", { class: `area ${name}`, d: `M${left} ${bottom}${steps.join("")}V${bottom}Z` })
    }
    const level = (name: string, bytes: number): SVGElement =>
      svg("line", { class: name, x1: left, x2: right, y1: y(lane, bytes), y2: y(lane, bytes) })
    const levels = multiples(roundUp((scale * 20) / (bottom - top), 2, [1]), scale).flatMap((bytes) => [
      level("grid", bytes),
      svg("text", { x: left - 8, y: y(lane, bytes) + 4, "text-anchor": "end" }, showBytes(bytes))
    ])
    const budget = heap?.budget ?? Infinity
    const baseline = top - (lane === this.lanes[0] ? sizes.marks : 2) - 4
    const title =
      titleOf(lane, this.width >= roomy) +
      (budget <= scale && this.width >= roomy ? ` · budget ${showBytes(budget)}, dashed` : "")
    return [
      svg("text", { class: "title", x: left, y: baseline }, title),
      area("reserved", (sample) => sample.mostReserved),
      area("swing", (sample) => sample.mostLive),
      area("live", (sample) => sample.leastLive),
      ...levels,
      budget <= scale && level("budget", budget)
    ]
  }

  private marks(): Array<SVGElement> {
    const { top } = this.lanes[0]!
    return this.history.landmarks.map(({ label, operation }) =>
      svg(
        "path",
        {
          class: label.startsWith("Peak") ? "mark" : "mark trouble",
          d: `M${this.x(operation + 0.5)} ${top - 2}l4 -7h-8Z`
        },
        svg("title", {}, label)
      )
    )
  }

  private axis(): Array<SVGElement> {
    const { operations } = this.history
    const [left, right, baseline] = [this.x(0), this.x(operations), this.bottom + sizes.axis - 3]
    const counts = multiples(roundUp((operations * 120) / Math.max(right - left, 120), 10, [1, 2, 5]), operations)
      .filter((count) => count > 0 && this.x(count) > left + 95 && this.x(count) < right - 25)
      .map((count) => svg("text", { x: this.x(count), y: baseline, "text-anchor": "middle" }, showCount(count)))
    return [...counts, svg("text", { x: left, y: baseline }, "Operations")]
  }
}
