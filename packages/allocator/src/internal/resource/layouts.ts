/** Which image layouts exist, and what usage each needs. */
import { ImageUsage, type InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type { Command, Handle, ImageInfo, ImageLayout } from "../../shapes/driver.js"

const ANY = -1

/** An image needs one of these usages to be in the layout. */
const usageFor: Readonly<Record<ImageLayout, number>> = {
  undefined: ANY,
  preinitialized: ANY,
  general: ANY,
  "color-attachment": ImageUsage.ColorAttachment,
  "depth-stencil-attachment": ImageUsage.DepthStencilAttachment,
  "depth-stencil-read-only": ImageUsage.DepthStencilAttachment,
  "shader-read-only": ImageUsage.Sampled | ImageUsage.InputAttachment,
  "transfer-src": ImageUsage.TransferSrc,
  "transfer-dst": ImageUsage.TransferDst
}

const layoutRule = Field.required(Field.oneOf(Object.keys(usageFor)))

export const checkLayout = (info: ImageInfo, layout: ImageLayout): InvalidRequest | undefined =>
  Field.checkValue("layout", layout, layoutRule) ??
  ((info.usage & usageFor[layout]) === 0
    ? Field.invalid("layout", layout, "the image lacks the usage that it needs")
    : undefined)

/** An image can leave these two layouts, and never enter them. */
export const isInitial = (layout: ImageLayout): boolean => layout === "undefined" || layout === "preinitialized"

/** The layout to leave an image in after a copy: the one that it had, or for a new image the likeliest to be wanted. */
export const restingLayout = (info: ImageInfo, layout: ImageLayout): ImageLayout =>
  !isInitial(layout)
    ? layout
    : info.tiling === "optimal" && (info.usage & ImageUsage.Sampled) !== 0
      ? "shader-read-only"
      : "general"

export const transition = (image: Handle, { format }: ImageInfo, from: ImageLayout, to: ImageLayout): Command => ({
  _tag: "Transition",
  image,
  format,
  from,
  to
})
