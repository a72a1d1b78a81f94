/** From the words of the `Device` interface to Vulkan's numbers. */
import type { Device } from "@heapwright/allocator"
import { Format } from "@heapwright/core"
import * as Vk from "./constants.js"

export const handleTypes: Readonly<Record<Device.ExternalType, number>> = {
  "opaque-fd": Vk.EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
}

export const formatValues: ReadonlyMap<Format.Format, number> = new Map(
  Format.all.map((format) => [format, Format.info(format).value])
)

export const imageTypes = { 1: Vk.IMAGE_TYPE_1D, 2: Vk.IMAGE_TYPE_2D, 3: Vk.IMAGE_TYPE_3D }

export const tilings = { optimal: Vk.IMAGE_TILING_OPTIMAL, linear: Vk.IMAGE_TILING_LINEAR }

export const layouts: Readonly<Record<Device.ImageLayout, number>> = {
  undefined: Vk.IMAGE_LAYOUT_UNDEFINED,
  general: Vk.IMAGE_LAYOUT_GENERAL,
  "color-attachment": Vk.IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
  "depth-stencil-attachment": Vk.IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
  "depth-stencil-read-only": Vk.IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL,
  "shader-read-only": Vk.IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
  "transfer-src": Vk.IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
  "transfer-dst": Vk.IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
  preinitialized: Vk.IMAGE_LAYOUT_PREINITIALIZED
}

export const aspects: Readonly<Record<Format.Aspect, number>> = {
  color: Vk.IMAGE_ASPECT_COLOR_BIT,
  depth: Vk.IMAGE_ASPECT_DEPTH_BIT,
  stencil: Vk.IMAGE_ASPECT_STENCIL_BIT
}

/** The mask of each aspect that a format has. */
export const aspectsOf = (format: Format.Format): Array<number> =>
  Object.entries(aspects).flatMap(([aspect, mask]) => (aspect in Format.info(format).blockBytes ? [mask] : []))
