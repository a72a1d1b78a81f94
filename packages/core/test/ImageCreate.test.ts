import { describe, expect, it } from "@effect/vitest"
import { ImageCreate } from "heapwright/core"
import { expectFlags, headerIsMissing, whyHeader } from "./vulkanHeader.js"

describe("ImageCreate", () => {
  it("has the values of the Vulkan header", ({ skip }) => {
    skip(headerIsMissing, whyHeader)
    expect(Object.keys(ImageCreate)).toContain("Protected")
    expectFlags(ImageCreate, "VkImageCreateFlagBits", "VK_IMAGE_CREATE_")
  })
})
