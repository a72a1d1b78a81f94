/** Where an image keeps each row of its texel blocks. */
import type { Device } from "@heapwright/allocator"
import { Format } from "@heapwright/core"
import { ceilTo } from "./numbers.js"

/** One aspect of one mip level. `offset` counts from the start of its layer. */
interface Level {
  readonly offset: number
  readonly blockBytes: number
  readonly rows: number
  readonly rowPitch: number
}

/** Rows of one depth slice: `count` of `length` bytes, from `offset` in the image, `step` apart. */
export interface Rows {
  readonly offset: number
  readonly length: number
  readonly count: number
  /** Negative in an optimal image. */
  readonly step: number
  /** The rows span the image's width, so only padding lies between them. */
  readonly fullWidth: boolean
}

export interface Size {
  readonly width: number
  readonly height: number
  readonly depth: number
}

export const mipSize = ({ depth, height, width }: Size, mipLevel: number): Size => {
  const shrink = (length: number): number => Math.max(1, Math.floor(length / 2 ** mipLevel))
  return { width: shrink(width), height: shrink(height), depth: shrink(depth) }
}

/**
 * A linear image pads its rows. An optimal one also starts with a header and stores its rows bottom up, so that a
 * program that treats it as plain bytes gets them wrong, as it would on a GPU.
 */
export class Texels {
  readonly format: Format.Info
  readonly aspects: ReadonlyArray<Format.Aspect>
  readonly size: number
  private readonly levels = new Map<Format.Aspect, Array<Level>>()
  private readonly header: number
  private readonly layerSize: number

  constructor(private readonly info: Device.ImageInfo) {
    this.format = Format.info(info.format)
    this.aspects = (["color", "depth", "stencil"] as const).filter((aspect) => aspect in this.format.blockBytes)
    this.header = info.tiling === "optimal" ? 64 : 0
    let offset = 0
    for (const aspect of this.aspects) {
      const blockBytes = this.format.blockBytes[aspect]! * info.samples
      const levels = Array.from({ length: info.mipLevels }, (_, mipLevel) => {
        const { depth, height, width } = mipSize(info, mipLevel)
        const rowBytes = Math.ceil(width / this.format.blockWidth) * blockBytes
        const rowPitch = info.tiling === "optimal" ? ceilTo(rowBytes, 16) : ceilTo(rowBytes + 1, 64)
        const level = { offset, blockBytes, rows: Math.ceil(height / this.format.blockHeight), rowPitch }
        offset += level.rows * rowPitch * depth
        return level
      })
      this.levels.set(aspect, levels)
    }
    this.layerSize = offset
    this.size = this.header + offset * info.arrayLayers
  }

  layout({ arrayLayer, aspect, mipLevel }: Device.Subresource): Device.SubresourceLayout {
    const { offset, rowPitch, rows } = this.levels.get(aspect)![mipLevel]!
    return { offset: this.header + arrayLayer * this.layerSize + offset, rowPitch, depthPitch: rowPitch * rows }
  }

  /** The rows of a box, slice by slice, in the order in which a buffer holds them. */
  slices(region: Omit<Device.ImageRegion, "bufferOffset">): Array<Rows> {
    const { blockHeight, blockWidth } = this.format
    const { blockBytes, rows } = this.levels.get(region.aspect)![region.mipLevel]!
    const { depthPitch, offset, rowPitch } = this.layout(region)
    const flipped = this.info.tiling === "optimal"
    const firstRow = flipped ? rows - 1 - region.y / blockHeight : region.y / blockHeight
    return Array.from({ length: region.depth }, (_, slice) => ({
      offset: offset + (region.z + slice) * depthPitch + firstRow * rowPitch + (region.x / blockWidth) * blockBytes,
      length: Math.ceil(region.width / blockWidth) * blockBytes,
      count: Math.ceil(region.height / blockHeight),
      step: flipped ? -rowPitch : rowPitch,
      fullWidth: region.width === mipSize(this.info, region.mipLevel).width
    }))
  }
}
