/** The rules for the box of a copy between a buffer and an image. */
import type { Device } from "@heapwright/allocator"
import { fits, hasAny, isCount } from "./numbers.js"
import type { Buffer, Image } from "./objects.js"
import { QueueFlag, runsShaders } from "./queueFamily.js"
import { mipSize } from "./texels.js"
import { broken } from "./violation.js"

/** Along one axis: a box starts on the grain, and ends on it or at the level's edge. No grain means the whole level. */
const keepsTo = (grain: number, start: number, length: number, total: number): boolean =>
  grain === 0 ? length === total : start % grain === 0 && (length % grain === 0 || start + length === total)

export const checkRegion = (
  family: Device.Queue,
  toImage: boolean,
  buffer: Buffer,
  image: Image,
  region: Device.ImageRegion
): void => {
  const { info, texels } = image
  const { arrayLayer, aspect, bufferOffset, depth, height, mipLevel, width, x, y, z } = region
  const command = toImage ? "vkCmdCopyBufferToImage" : "vkCmdCopyImageToBuffer"
  /** `fromImage` is the VUID of the other direction, where that differs. */
  const demand = (holds: boolean, reason: string, vuid: string, fromImage = vuid): void => {
    if (holds) return
    const facts = `${JSON.stringify(region)} of a ${info.width}x${info.height}x${info.depth} ${info.format} image`
    const rule = toImage ? vuid : fromImage
    throw broken(rule.startsWith("Vk") ? rule : `${command}-${rule}`, `${reason}, in the region ${facts}`)
  }
  demand(info.samples === 1, "the image is multisampled", "dstImage-00179", "srcImage-00188")
  demand(texels.aspects.includes(aspect), "the format lacks the aspect", "aspectMask-00211")
  demand(
    fits(mipLevel, 1, info.mipLevels),
    "there is no such mip level",
    "imageSubresource-01701",
    "imageSubresource-01703"
  )
  demand(
    fits(arrayLayer, 1, info.arrayLayers),
    "there is no such layer",
    "imageSubresource-01702",
    "imageSubresource-01704"
  )
  demand(width !== 0, "the width is 0", "VkBufferImageCopy-imageExtent-06659")
  demand(height !== 0, "the height is 0", "VkBufferImageCopy-imageExtent-06660")
  demand(depth !== 0, "the depth is 0", "VkBufferImageCopy-imageExtent-06661")
  demand(info.dimensions > 1 || (y === 0 && height === 1), "a 1D image has one row", "srcImage-00199")
  demand(info.dimensions > 2 || (z === 0 && depth === 1), "only a 3D image has depth", "srcImage-00201")

  const level = mipSize(info, mipLevel)
  demand(fits(x, width, level.width), "the box passes the level's width", "pRegions-06218", "pRegions-06221")
  demand(fits(y, height, level.height), "the box passes the level's height", "pRegions-06219", "pRegions-06222")
  demand(fits(z, depth, level.depth), "the box passes the level's depth", "imageOffset-00200")

  const { blockHeight, blockWidth } = texels.format
  demand(x % blockWidth === 0, "x is inside a block", "pRegions-07274")
  demand(y % blockHeight === 0, "y is inside a block", "pRegions-07275")
  demand(width % blockWidth === 0 || x + width === level.width, "the width cuts a block", "imageExtent-00207")
  demand(height % blockHeight === 0 || y + height === level.height, "the height cuts a block", "imageExtent-00208")

  const blockBytes = texels.format.blockBytes[aspect]!
  const step = aspect === "color" ? blockBytes : 4
  const stepRule = aspect === "color" ? "bufferOffset-00193" : "srcImage-04053"
  demand(isCount(bufferOffset) && bufferOffset % step === 0, `bufferOffset is no multiple of ${step}`, stepRule)
  const bytes = Math.ceil(width / blockWidth) * Math.ceil(height / blockHeight) * depth * blockBytes
  const tooSmall = `${bytes} bytes do not fit in the buffer of ${buffer.info.size}`
  demand(fits(bufferOffset, bytes, buffer.info.size), tooSmall, "pRegions-00171", "pRegions-00183")

  const onFamily = `on queue family ${family.familyIndex}`
  demand(
    aspect === "color" || hasAny(family.queueFlags, QueueFlag.Graphics),
    `there is no graphics ${onFamily}, which a copy of ${aspect} needs`,
    "commandBuffer-07739",
    "commandBuffer-10216"
  )
  demand(
    bufferOffset % 4 === 0 || hasAny(family.queueFlags, runsShaders),
    `bufferOffset must be a multiple of 4 ${onFamily}`,
    "commandBuffer-07737",
    "commandBuffer-07746"
  )
  const [columns, rows, slices] = family.minImageTransferGranularity
  demand(
    keepsTo(columns * blockWidth, x, width, level.width) &&
      keepsTo(rows * blockHeight, y, height, level.height) &&
      keepsTo(slices, z, depth, level.depth),
    `the minImageTransferGranularity is ${columns}x${rows}x${slices} blocks ${onFamily}`,
    "imageOffset-07738",
    "imageOffset-07747"
  )
}
