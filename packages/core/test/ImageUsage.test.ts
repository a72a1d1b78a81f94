import { describe, expect, it } from "@effect/vitest"
import { ImageUsage } from "heapwright/core"
import { enumOf, headerIsMissing, whyHeader } from "./vulkanHeader.js"

describe("ImageUsage", () => {
  it("has the values of the Vulkan header", ({ skip }) => {
    skip(headerIsMissing, whyHeader)
    const header = [...enumOf("VkImageUsageFlagBits", "VK_IMAGE_USAGE_")]
    const byWords = new Map(header.map(([name, value]) => [name.replace(/_BIT$|_/g, ""), value]))
    expect(Object.keys(ImageUsage)).toContain("TransferSrc")
    for (const [name, value] of Object.entries(ImageUsage)) expect(value, name).toBe(byWords.get(name.toUpperCase()))
  })
})
