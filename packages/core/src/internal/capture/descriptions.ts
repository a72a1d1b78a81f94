/** What the create info of a buffer or an image says. */
import * as BufferUsage from "../../BufferUsage.js"
import * as Format from "../../Format.js"
import * as ImageUsage from "../../ImageUsage.js"
import type { Kind } from "../../MemoryRequest.js"
import type { FlagTable } from "../flagNames.js"
import { isNode, type Node } from "../report/jsonFields.js"
import { toAmount } from "../report/values.js"
import { readBits, readCount, readStructure } from "./values.js"

export interface Description {
  readonly kind: Kind
  /** `BufferUsage` or `ImageUsage` flags. */
  readonly usage: number
  /** Its bytes when packed tightly, for when the capture lacks the driver's answer. */
  readonly estimate: number
  /** The same for two that the driver must give the same requirements. */
  readonly key: string
}

/** `VK_BUFFER_USAGE_2_VERTEX_BUFFER_BIT_KHR` is `Vertex`. */
const lookup = (table: FlagTable): ((name: string) => number | undefined) => {
  const bits = new Map(Object.entries(table).map(([name, bit]) => [name.toUpperCase(), bit]))
  return (name) => bits.get(name.replace(/^VK_[A-Z]+_USAGE_(?:2_)?|(?:_BUFFER)?_BIT(?:_[A-Z]+)?$|_/g, ""))
}

const bufferBit = lookup(BufferUsage)
const imageBit = lookup(ImageUsage)

const keyOf = (info: Node, ...numbers: ReadonlyArray<number | string>): string =>
  [
    String(toAmount(info["flags"]) ?? (typeof info["flags"] === "string" && info["flags"])).slice(0, 256),
    ...numbers
  ].join()

export const describeBuffer = (info: Node): Description => {
  let usage = readBits(info["usage"], bufferBit)
  for (let link = info["pNext"]; isNode(link); link = link["pNext"]) {
    const { sType } = link
    if (typeof sType === "string" && sType.includes("BUFFER_USAGE_FLAGS_2")) usage = readBits(link["usage"], bufferBit)
  }
  const estimate = Math.max(readCount(info, "size"), 1)
  return { kind: "buffer", usage, estimate, key: keyOf(info, usage, estimate) }
}

/** No image has more levels than this. */
const mostLevels = 32

/** A format of an extension is taken to have four bytes a texel. */
const blockOf = (format: string): readonly [bytes: number, width: number, height: number] => {
  if (!Format.isFormat(format)) return [4, 1, 1]
  const { blockBytes, blockHeight, blockWidth } = Format.info(format)
  return [Object.values(blockBytes).reduce((sum, bytes) => sum + bytes), blockWidth, blockHeight]
}

export const describeImage = (info: Node): Description => {
  const word = (field: string): string => (typeof info[field] === "string" ? info[field].slice(0, 80) : "")
  const extent = readStructure(info, "extent")
  const sides = ["width", "height", "depth"].map((side) => readCount(extent, side))
  const levels = Math.min(readCount(info, "mipLevels"), mostLevels)
  const samples = toAmount(info["samples"]) ?? Number(/COUNT_(\d\d?)_/.exec(word("samples"))?.[1] ?? 1)
  const copies = readCount(info, "arrayLayers") * samples
  const [bytes, ...block] = blockOf(word("format").replace(/^VK_FORMAT_/, ""))
  let estimate = 0
  for (let level = 0; level < levels; level++) {
    const blocks = sides.map((side, axis) => Math.ceil(Math.max(Math.floor(side / 2 ** level), 1) / (block[axis] ?? 1)))
    estimate += blocks.reduce((product, count) => product * count, bytes * copies)
  }
  const kind = word("tiling").endsWith("LINEAR") ? "linear-image" : "optimal-image"
  const usage = readBits(info["usage"], imageBit)
  return {
    kind,
    usage,
    estimate: Math.min(estimate || 1, Number.MAX_SAFE_INTEGER),
    key: keyOf(info, kind, usage, word("format"), word("imageType"), ...sides, levels, samples, copies)
  }
}
