/** Draws some rows of a flow on a canvas. The work depends on what is in those rows alone. */
import { showBytes } from "@heapwright/core/internal/show"
import { showShare } from "../../numbers.js"
import { plain } from "../../plain.js"
import type { Allocation, Kind } from "../data.js"
import { kinds } from "../packing.js"
import { type Flow, type Placed, rows } from "./Flow.js"
import { blockTitle, firstEndingAfter } from "./Item.js"

/** The part of a block that lies in one row. */
interface Strip {
  readonly placed: Placed
  readonly left: number
  readonly width: number
  readonly top: number
  /** The block's offset at the left edge. */
  readonly offset: number
}

interface Brush {
  readonly context: CanvasRenderingContext2D
  readonly colour: (name: string) => string
  /** While searching. */
  readonly matches: ReadonlySet<Allocation> | undefined
}

/** In pixels: anything narrower has no rectangle of its own. */
const narrowest = 3
const faded = 0.22

const writeFirstThatFits = (
  { context }: Brush,
  texts: ReadonlyArray<string>,
  x: number,
  y: number,
  room: number
): void => {
  const text = texts.map(plain).find((text) => text.length * 3 < room && context.measureText(text).width <= room)
  if (text !== undefined) context.fillText(text, x, y)
}

const paintLabel = (brush: Brush, { left, offset, placed, top, width }: Strip): void => {
  if (width < 30) return
  const { block } = placed.home
  const [title, size] = [blockTitle(block), showBytes(block.size)]
  const full = `${title} · ${size} · ${showShare(placed.usedBytes, block.size)} used`
  const texts =
    offset > 0
      ? [`${title} · from ${showBytes(Math.round(offset))}`]
      : [...(block.id === undefined ? [] : [full]), `${title} · ${size}`, title, size]
  brush.context.fillStyle = brush.colour("muted")
  writeFirstThatFits(brush, texts, left, top - 7, width)
}

const paintWide = (brush: Brush, allocation: Allocation, left: number, right: number, top: number): void => {
  const { colour, context } = brush
  const [, size, kind, , name] = allocation
  const [from, to] = [Math.round(left), Math.round(right)]
  context.fillStyle = colour(kind)
  context.fillRect(from, top, to - from - 0.75, rows.bar)
  if (to - from < 30 || context.globalAlpha < 1) return
  context.fillStyle = colour("on-kind")
  // Names are often paths, which differ at the end.
  const letters = Math.floor((to - from - 18) / 6.5)
  const tail = letters < 6 ? [] : [`…${name.slice(-letters)}`]
  const texts = [...(name === "" ? [] : [`${name} · ${showBytes(size)}`, name, ...tail]), showBytes(size)]
  writeFirstThatFits(brush, texts, from + 4, top + rows.bar / 2 + 0.5, to - from - 9)
}

/** Each pixel column is filled as high as narrow allocations cover it, so their area stays to scale. */
const paintNarrow = ({ colour, context }: Brush, coverage: Float32Array, { left, top }: Strip): void => {
  for (let column = 0; column < coverage.length / kinds.length; column++) {
    let bottom = top + rows.bar
    kinds.forEach((kind, index) => {
      const share = coverage[column * kinds.length + index]!
      if (share === 0) return
      const height = Math.min(Math.max(share * rows.bar, 3), bottom - top)
      context.fillStyle = colour(kind)
      context.fillRect(left + column, (bottom -= height), 1, height)
    })
  }
}

const paintStrip = (brush: Brush, strip: Strip): void => {
  const { colour, context, matches } = brush
  const { left, offset, placed, top, width } = strip
  const { block } = placed.home
  const scale = placed.length / (block.size || 1)
  paintLabel(brush, strip)
  context.fillStyle = colour("free")
  context.fillRect(left, top, width, rows.bar)

  const coverage = new Float32Array(Math.ceil(width) * kinds.length)
  const narrowMatches = new Map<number, Kind>()
  for (let index = firstEndingAfter(block, offset); index < block.allocations.length; index++) {
    const allocation = block.allocations[index]!
    const from = Math.max((allocation[0] - offset) * scale, 0)
    const to = Math.min((allocation[0] + allocation[1] - offset) * scale, width)
    if (from >= width) break
    if (to <= 0) continue
    if (to - from >= narrowest) {
      context.globalAlpha = matches === undefined || matches.has(allocation) ? 1 : faded
      paintWide(brush, allocation, left + from, left + to, top)
      continue
    }
    if (matches?.has(allocation)) narrowMatches.set(Math.floor(from), allocation[2])
    for (let column = Math.floor(from); column < to; column++) {
      coverage[column * kinds.length + kinds.indexOf(allocation[2])]! +=
        Math.min(to, column + 1) - Math.max(from, column)
    }
  }
  context.globalAlpha = matches === undefined ? 1 : faded
  paintNarrow(brush, coverage, strip)
  context.globalAlpha = 1
  for (const [column, kind] of narrowMatches) {
    context.fillStyle = colour(kind)
    context.fillRect(left + column, top, 2, rows.bar)
  }
}

/** Sizes the canvas to `rowCount` rows and draws them, from `firstRow` on. */
export const paint = (
  canvas: HTMLCanvasElement,
  flow: Flow,
  firstRow: number,
  rowCount: number,
  matches: ReadonlySet<Allocation> | undefined
): void => {
  const height = rowCount * rows.pitch
  canvas.width = Math.round(flow.width * devicePixelRatio)
  canvas.height = Math.round(height * devicePixelRatio)
  Object.assign(canvas.style, { top: `${firstRow * rows.pitch}px`, width: `${flow.width}px`, height: `${height}px` })
  const context = canvas.getContext("2d")
  if (context === null) return
  const style = getComputedStyle(canvas)
  const colours = new Map(
    [...kinds, "on-kind", "free", "muted"].map((name) => [name, style.getPropertyValue(`--${name}`)])
  )
  const brush: Brush = { context, matches, colour: (name) => colours.get(name)! }
  context.scale(devicePixelRatio, devicePixelRatio)
  context.font = `11px ${style.fontFamily}`
  context.textBaseline = "middle"
  for (let row = 0; row < rowCount; row++) {
    const rowStart = (firstRow + row) * flow.width
    for (let index = flow.firstEndingAfter(rowStart + 1e-6); index < flow.placed.length; index++) {
      const placed = flow.placed[index]!
      if (placed.start >= rowStart + flow.width) break
      const left = Math.max(placed.start - rowStart, 0)
      const width = Math.min(placed.start + placed.length - rowStart, flow.width) - left
      const offset = Math.max(rowStart - placed.start, 0) * (placed.home.block.size / placed.length)
      paintStrip(brush, { placed, left, width, offset, top: row * rows.pitch + rows.label })
    }
  }
}
