/** Which texels of an image a transfer covers, and how they are packed: level by level, then layer by layer. */
import { Format, type InvalidRequest } from "@heapwright/core"
import { alignDown } from "@heapwright/core/internal/arithmetic"
import * as Field from "@heapwright/core/internal/fields"
import type { ImageInfo, ImageRegion, Queue } from "../../shapes/driver.js"
import type { ImageOptions } from "../../shapes/transfers.js"

/** The field at fault, its value and the reason. Mappable images need no queue, so it is an error only later. */
export type Misfit = readonly [field: string, value: unknown, reason: string]

/** In blocks: the steps that a copy must keep to. Zeros mean whole levels. */
export type Granule = Queue["minImageTransferGranularity"]

export const granuleOf = (queue: Queue | undefined): Granule => queue?.minImageTransferGranularity ?? [1, 1, 1]

export type Box = Omit<ImageRegion, "bufferOffset">

/** Boxes of texels, and the format's blocks that they are counted in. */
export interface Texels {
  /** Why the device's queue cannot copy them, if it cannot. */
  readonly misfit: Misfit | undefined
  readonly boxes: ReadonlyArray<Box>
  readonly blockWidth: number
  readonly blockHeight: number
  readonly blockBytes: number
}

export const columnsOf = (texels: Texels, box: Box): number => Math.ceil(box.width / texels.blockWidth)
export const rowsOf = (texels: Texels, box: Box): number => Math.ceil(box.height / texels.blockHeight)

export const byteLengthOf = (texels: Texels): number =>
  texels.boxes.reduce(
    (sum, box) => sum + columnsOf(texels, box) * rowsOf(texels, box) * box.depth * texels.blockBytes,
    0
  )

const axes = [
  ["x", "width"],
  ["y", "height"],
  ["z", "depth"]
] as const

/** A box starts on a multiple of the unit, and ends on one or at the level's edge. */
const checkAxis = (
  options: ImageOptions,
  axis: number,
  edge: number,
  unit: number,
  noun: string
): Misfit | undefined => {
  const [startField, lengthField] = axes[axis]!
  const start = options[startField] ?? 0
  const length = options[lengthField] ?? edge - start
  if (start >= edge) return [startField, start, `the level's ${lengthField} is ${edge}`]
  if (start + length > edge) return [lengthField, length, `from ${start} the level has only ${edge - start}`]
  if (unit === 0)
    return length === edge ? undefined : [lengthField, length, "the device's queue copies only whole levels"]
  if (start % unit !== 0) return [startField, start, `it must be a multiple of ${noun}, ${unit}`]
  return length % unit === 0 || start + length === edge
    ? undefined
    : [lengthField, length, `it must be a multiple of ${noun}, ${unit}, or reach the edge`]
}

const count = (length: number, from = 0): Array<number> => Array.from({ length }, (_, index) => from + index)

export const texelsOf = (info: ImageInfo, options: ImageOptions, granule: Granule): Texels | InvalidRequest => {
  const { blockBytes, blockHeight, blockWidth } = Format.info(info.format)
  const aspects = (["color", "depth", "stencil"] as const).filter((aspect) => blockBytes[aspect] !== undefined)
  const malformed = Field.checkFields("options", options, {
    aspect: aspects.length > 1 ? Field.required(Field.oneOf(aspects)) : Field.oneOf(aspects),
    mipLevel: Field.below(info.mipLevels),
    arrayLayer: Field.below(info.arrayLayers),
    layerCount: Field.size,
    ...Object.fromEntries(
      axes.flatMap(([start, length]) => [[start, Field.count] as const, [length, Field.size] as const])
    )
  })
  if (malformed !== undefined) return malformed

  const { arrayLayer, aspect = aspects[0]!, mipLevel, x = 0, y = 0, z = 0 } = options
  const layers = count(
    Math.min(options.layerCount ?? (arrayLayer === undefined ? info.arrayLayers : 1), info.arrayLayers + 1),
    arrayLayer
  )
  if (layers.at(-1)! >= info.arrayLayers) {
    return Field.invalid("layerCount", options.layerCount, `the image has ${info.arrayLayers} layers`)
  }
  if (mipLevel === undefined && info.mipLevels > 1 && axes.flat().some((field) => options[field] !== undefined)) {
    return Field.invalid("mipLevel", mipLevel, "a box needs one level to lie in")
  }

  const boxes: Array<Box> = []
  let misfit: Misfit | undefined
  for (const level of mipLevel === undefined ? count(info.mipLevels) : [mipLevel]) {
    const edge = (length: number): number => Math.max(length >>> level, 1)
    const check = (units: Granule, noun: string): Misfit | undefined =>
      checkAxis(options, 0, edge(info.width), units[0] * blockWidth, noun) ??
      checkAxis(options, 1, edge(info.height), units[1] * blockHeight, noun) ??
      checkAxis(options, 2, edge(info.depth), units[2], noun)
    const problem = check([1, 1, 1], "the format's block")
    if (problem !== undefined) return Field.invalid(...problem)
    misfit ??= check(granule, "the minImageTransferGranularity of the device's queue")
    const { depth = edge(info.depth) - z, height = edge(info.height) - y, width = edge(info.width) - x } = options
    for (const layer of layers)
      boxes.push({ aspect, mipLevel: level, arrayLayer: layer, x, y, z, width, height, depth })
  }
  return { misfit, boxes, blockWidth, blockHeight, blockBytes: blockBytes[aspect]! }
}

/** Blocks of a box: a corner and a size, each across, down and deep. */
export interface Piece {
  readonly at: readonly [number, number, number]
  readonly size: readonly [number, number, number]
}

const blocksOf = (texels: Texels, box: Box): Piece["size"] => [columnsOf(texels, box), rowsOf(texels, box), box.depth]

/**
 * The largest piece from a corner that keeps to the granule and has at most `room` blocks: whole slices if it can,
 * else whole rows, else part of some rows. With too little room for one granule, its width is 0.
 */
export const nextPiece = (texels: Texels, box: Box, at: Piece["at"], room: number, granule: Granule): Piece => {
  const [columns, rows, slices] = blocksOf(texels, box)
  const fit = (left: number, most: number, unit: number): number =>
    most >= left ? left : unit === 0 ? 0 : alignDown(most, unit)
  const leastDown = Math.min(granule[1] || rows, rows - at[1])
  const leastDeep = Math.min(granule[2] || slices, slices - at[2])
  const across = fit(columns - at[0], room / (leastDown * leastDeep), granule[0])
  const down = across < columns ? leastDown : fit(rows - at[1], room / (columns * leastDeep), granule[1])
  const deep = across < columns || down < rows ? leastDeep : fit(slices - at[2], room / (columns * rows), granule[2])
  return { at, size: [across, down, deep] }
}

/** The corner that follows a piece, or `undefined` at the end of the box. */
export const cornerAfter = (texels: Texels, box: Box, { at, size }: Piece): Piece["at"] | undefined => {
  const [columns, rows, slices] = blocksOf(texels, box)
  if (at[0] + size[0] < columns) return [at[0] + size[0], at[1], at[2]]
  if (at[1] + size[1] < rows) return [0, at[1] + size[1], at[2]]
  return at[2] + size[2] < slices ? [0, 0, at[2] + size[2]] : undefined
}

/** The bytes of the smallest piece that can be copied. The first box is the largest. */
export const leastPieceBytes = (texels: Texels, granule: Granule): number =>
  blocksOf(texels, texels.boxes[0]!).reduce(
    (bytes, blocks, axis) => bytes * Math.min(granule[axis] || blocks, blocks),
    texels.blockBytes
  )

export const regionOf = ({ blockHeight, blockWidth }: Texels, box: Box, { at, size }: Piece): Box => ({
  ...box,
  x: box.x + at[0] * blockWidth,
  y: box.y + at[1] * blockHeight,
  z: box.z + at[2],
  width: Math.min(size[0] * blockWidth, box.width - at[0] * blockWidth),
  height: Math.min(size[1] * blockHeight, box.height - at[1] * blockHeight),
  depth: size[2]
})

/** Each unbroken run of a piece among the box's packed bytes: its offset and its length. */
export function* runsOf(texels: Texels, box: Box, { at, size }: Piece): Iterable<readonly [number, number]> {
  const [columns, rows] = blocksOf(texels, box)
  const rowsInRun = size[0] === columns ? size[1] : 1
  for (let z = at[2]; z < at[2] + size[2]; z++) {
    for (let y = at[1]; y < at[1] + size[1]; y += rowsInRun) {
      yield [((z * rows + y) * columns + at[0]) * texels.blockBytes, size[0] * rowsInRun * texels.blockBytes]
    }
  }
}
