/** Image formats, by their Vulkan names without the `VK_FORMAT_` prefix. */
import { formatTable } from "./internal/formatTable.js"

/** Any format of Vulkan 1.0, such as `"R8G8B8A8_UNORM"` or `"BC7_SRGB_BLOCK"`. */
export type Format = keyof typeof formatTable

/** The part of an image that a copy moves. */
export type Aspect = "color" | "depth" | "stencil"

/** How a format lays out its texels. An uncompressed format has blocks of one texel. */
export interface Info {
  /** The `VkFormat` value. */
  readonly value: number
  readonly blockWidth: number
  readonly blockHeight: number
  /** The bytes of one block in a copy, for each aspect that the format has. */
  readonly blockBytes: { readonly [A in Aspect]?: number }
}

/** Whether `value` names a format. */
export const isFormat = (value: unknown): value is Format =>
  typeof value === "string" && Object.hasOwn(formatTable, value)

/** A copy moves depth and stencil apart, and pads 24 bits of depth to 32. */
const depthStencilBytes: { readonly [F in Format]?: Info["blockBytes"] } = {
  D16_UNORM: { depth: 2 },
  X8_D24_UNORM_PACK32: { depth: 4 },
  D32_SFLOAT: { depth: 4 },
  S8_UINT: { stencil: 1 },
  D16_UNORM_S8_UINT: { depth: 2, stencil: 1 },
  D24_UNORM_S8_UINT: { depth: 4, stencil: 1 },
  D32_SFLOAT_S8_UINT: { depth: 4, stencil: 1 }
}

/** The layout of a format. */
export const info = (format: Format): Info => {
  const [value, bytes, blockWidth, blockHeight] = formatTable[format]
  return { value, blockWidth, blockHeight, blockBytes: depthStencilBytes[format] ?? { color: bytes } }
}
