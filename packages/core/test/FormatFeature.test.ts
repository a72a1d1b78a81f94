import { describe, expect, it } from "@effect/vitest"
import { FormatFeature, ImageUsage } from "heapwright/core"
import { missingFeatures } from "../src/internal/formatSupport.js"
import { enumOf, headerIsMissing, whyHeader } from "./vulkanHeader.js"

describe("FormatFeature", () => {
  it("has the values of the Vulkan header", ({ skip }) => {
    skip(headerIsMissing, whyHeader)
    const header = [...enumOf("VkFormatFeatureFlagBits", "VK_FORMAT_FEATURE_")]
    const byWords = new Map(header.map(([name, value]) => [name.replace(/_BIT$|_/g, ""), value]))
    expect(Object.keys(FormatFeature)).toContain("SampledImage")
    for (const [name, value] of Object.entries(FormatFeature)) expect(value, name).toBe(byWords.get(name.toUpperCase()))
  })
})

describe("missingFeatures", () => {
  const { InputAttachment, Sampled, Storage, TransferDst, TransientAttachment } = ImageUsage
  const formats = { R8_UNORM: [0x1, 0x8081], D32_SFLOAT: [0, 0x200] } as const

  it.each([
    ["R8_UNORM", "optimal", Sampled | TransferDst | InputAttachment, []],
    ["R8_UNORM", "linear", Sampled | Storage | TransferDst, ["TransferDst", "StorageImage"]],
    ["R8_UNORM", "linear", InputAttachment, ["ColorAttachment or DepthStencilAttachment"]],
    ["D32_SFLOAT", "optimal", InputAttachment | TransientAttachment, []],
    ["R8_SINT", "optimal", Sampled, ["SampledImage"]],
    ["R8_SINT", "optimal", 0x400, ["every feature"]]
  ] as const)("for %s, %s and usage %d gives %j", (format, tiling, usage, missing) => {
    expect(missingFeatures({ formats }, format, tiling, usage)).toEqual(missing)
  })

  it("knows nothing without a table", () => {
    expect(missingFeatures({}, "R8_UNORM", "optimal", Sampled)).toBeUndefined()
  })
})
