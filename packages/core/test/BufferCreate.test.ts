import { describe, expect, it } from "@effect/vitest"
import { BufferCreate } from "heapwright/core"
import { expectFlags, headerIsMissing, whyHeader } from "./vulkanHeader.js"

describe("BufferCreate", () => {
  it("has the values of the Vulkan header", ({ skip }) => {
    skip(headerIsMissing, whyHeader)
    expect(Object.keys(BufferCreate)).toContain("Protected")
    expectFlags(BufferCreate, "VkBufferCreateFlagBits", "VK_BUFFER_CREATE_")
  })
})
