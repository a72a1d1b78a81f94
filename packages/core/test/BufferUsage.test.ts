import { describe, expect, it } from "@effect/vitest"
import { BufferUsage } from "heapwright/core"
import { enumOf, headerIsMissing, whyHeader } from "./vulkanHeader.js"

describe("BufferUsage", () => {
  it("has the values of the Vulkan header", ({ skip }) => {
    skip(headerIsMissing, whyHeader)
    const header = [...enumOf("VkBufferUsageFlagBits", "VK_BUFFER_USAGE_")]
    const byWords = new Map(header.map(([name, value]) => [name.replace(/_BUFFER|_BIT$|_/g, ""), value]))
    expect(Object.keys(BufferUsage)).toContain("TransferSrc")
    for (const [name, value] of Object.entries(BufferUsage)) expect(value, name).toBe(byWords.get(name.toUpperCase()))
  })
})
