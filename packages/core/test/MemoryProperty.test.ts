import { describe, expect, it } from "@effect/vitest"
import { MemoryProperty } from "heapwright/core"

describe("MemoryProperty", () => {
  it.each([
    ["DeviceLocal", "DEVICE_LOCAL", 0x1],
    ["HostVisible", "HOST_VISIBLE", 0x2],
    ["HostCoherent", "HOST_COHERENT", 0x4],
    ["HostCached", "HOST_CACHED", 0x8],
    ["LazilyAllocated", "LAZILY_ALLOCATED", 0x10],
    ["Protected", "PROTECTED", 0x20],
    ["DeviceCoherent", "DEVICE_COHERENT_AMD", 0x40],
    ["DeviceUncached", "DEVICE_UNCACHED_AMD", 0x80],
    ["RdmaCapable", "RDMA_CAPABLE_NV", 0x100]
  ] as const)("gives %s Vulkan's name and value", (constant, name, value) => {
    expect(MemoryProperty[constant]).toBe(value)
    expect(MemoryProperty.byName[name]).toBe(value)
    expect(MemoryProperty.names(value)).toEqual([name])
  })

  it("prints the lowest bit first, and none for no bits", () => {
    expect(MemoryProperty.format(0xb)).toBe("DEVICE_LOCAL | HOST_VISIBLE | HOST_CACHED")
    expect(MemoryProperty.format(0)).toBe("none")
  })

  it("keeps unknown bits, as one unsigned number", () => {
    expect(MemoryProperty.format(0x601)).toBe("DEVICE_LOCAL | 0x600")
    expect(MemoryProperty.names((1 << 31) | 2)).toEqual(["HOST_VISIBLE", "0x80000000"])
  })
})
