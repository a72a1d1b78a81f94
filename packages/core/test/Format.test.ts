import { describe, expect, it } from "@effect/vitest"
import { Format } from "heapwright/core"
import { enumOf, headerIsMissing, whyHeader } from "./vulkanHeader.js"

const formats = Format.all

/** Vulkan's names spell out their layout: channel widths, a packed width, or a compression scheme. */
const layoutFromName = (name: string) => {
  const astc = /^ASTC_(\d+)x(\d+)/.exec(name)
  if (astc) return { blockWidth: Number(astc[1]), blockHeight: Number(astc[2]), blockBytes: { color: 16 } }
  if (name.endsWith("_BLOCK")) {
    const isHalf = /^(BC1|BC4|ETC2_R8G8B8|ETC2_R8G8B8A1|EAC_R11)_/.test(name)
    return { blockWidth: 4, blockHeight: 4, blockBytes: { color: isHalf ? 8 : 16 } }
  }
  const widths = [...name.matchAll(/([RGBAEDS])(\d+)/g)].map(([, channel, bits]) => [channel!, Number(bits)] as const)
  const blockBytes = widths.some(([channel]) => channel === "D" || channel === "S")
    ? Object.fromEntries(
        widths.map(([channel, bits]) => (channel === "S" ? ["stencil", 1] : ["depth", bits > 16 ? 4 : 2]))
      )
    : { color: widths.reduce((sum, [, bits]) => sum + bits, 0) / 8 }
  return { blockWidth: 1, blockHeight: 1, blockBytes }
}

describe("Format", () => {
  it("numbers the formats of Vulkan 1.0 from 1 to 184", () => {
    expect(formats.map((format) => Format.info(format).value)).toEqual(Array.from({ length: 184 }, (_, i) => i + 1))
  })

  it("has the names and values of the Vulkan header", ({ skip }) => {
    skip(headerIsMissing, whyHeader)
    const header = [...enumOf("VkFormat", "VK_FORMAT_")].filter(([, value]) => value >= 1 && value <= 184)
    expect(formats.map((format) => [format, Format.info(format).value])).toEqual(header)
  })

  it("gives each format the layout that its name spells", () => {
    for (const format of formats) {
      expect(Format.info(format), format).toEqual({ value: expect.any(Number), ...layoutFromName(format) })
    }
  })

  it.each(["UNDEFINED", "VK_FORMAT_R8_UNORM", "r8_unorm", "toString", "__proto__", 37, null])(
    "does not take %s for a format",
    (value) => expect(Format.isFormat(value)).toBe(false)
  )
})
