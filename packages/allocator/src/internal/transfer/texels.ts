/** Which texels of an image a transfer covers, and how they are packed: level by level, then layer by layer. */
import { Format, type InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type { ImageInfo, ImageRegion } from "../../Device.js"
import type { ImageOptions } from "../../Transfer.js"

export type Box = Omit<ImageRegion, "bufferOffset">

/** Boxes of texels, and the format's blocks that they are counted in. */
export interface Texels {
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

/** A box starts on a block, and ends on one or at the level's edge. */
const checkAxis = (options: ImageOptions, axis: number, edge: number, block: number): InvalidRequest | undefined => {
  const [startField, lengthField] = axes[axis]!
  const start = options[startField] ?? 0
  const length = options[lengthField] ?? edge - start
  if (start >= edge) return Field.invalid(startField, start, `the level's ${lengthField} is ${edge}`)
  if (start + length > edge)
    return Field.invalid(lengthField, length, `from ${start} the level has only ${edge - start}`)
  if (start % block !== 0)
    return Field.invalid(startField, start, `it must be a multiple of the format's block, ${block}`)
  return length % block === 0 || start + length === edge
    ? undefined
    : Field.invalid(lengthField, length, `it must be a multiple of the format's block, ${block}, or reach the edge`)
}

const count = (length: number, from = 0): Array<number> => Array.from({ length }, (_, index) => from + index)

export const texelsOf = (info: ImageInfo, options: ImageOptions): Texels | InvalidRequest => {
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
  for (const level of mipLevel === undefined ? count(info.mipLevels) : [mipLevel]) {
    const edge = (length: number): number => Math.max(length >>> level, 1)
    const problem =
      checkAxis(options, 0, edge(info.width), blockWidth) ??
      checkAxis(options, 1, edge(info.height), blockHeight) ??
      checkAxis(options, 2, edge(info.depth), 1)
    if (problem !== undefined) return problem
    const { depth = edge(info.depth) - z, height = edge(info.height) - y, width = edge(info.width) - x } = options
    for (const layer of layers)
      boxes.push({ aspect, mipLevel: level, arrayLayer: layer, x, y, z, width, height, depth })
  }
  return { boxes, blockWidth, blockHeight, blockBytes: blockBytes[aspect]! }
}

/**
 * The largest box that starts `done` blocks into `box` and has at most `room` blocks: whole slices if it can, else
 * whole rows, else part of a row.
 */
export const nextPiece = (texels: Texels, box: Box, done: number, room: number): { piece: Box; blocks: number } => {
  const { blockHeight, blockWidth } = texels
  const columns = columnsOf(texels, box)
  const rows = rowsOf(texels, box)
  const column = done % columns
  const row = Math.floor(done / columns) % rows
  const slice = Math.floor(done / (columns * rows))
  const across = Math.min(columns - column, room)
  const down = across < columns ? 1 : Math.min(rows - row, Math.floor(room / columns))
  const deep = across < columns || down < rows ? 1 : Math.min(box.depth - slice, Math.floor(room / (columns * rows)))
  const piece = {
    ...box,
    x: box.x + column * blockWidth,
    y: box.y + row * blockHeight,
    z: box.z + slice,
    width: Math.min(across * blockWidth, box.width - column * blockWidth),
    height: Math.min(down * blockHeight, box.height - row * blockHeight),
    depth: deep
  }
  return { piece, blocks: across * down * deep }
}
