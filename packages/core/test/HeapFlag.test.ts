import { describe, expect, it } from "@effect/vitest"
import { HeapFlag } from "heapwright/core"

describe("HeapFlag", () => {
  it.each([
    ["DeviceLocal", "DEVICE_LOCAL", 0x1],
    ["MultiInstance", "MULTI_INSTANCE", 0x2],
    ["TileMemory", "TILE_MEMORY_QCOM", 0x8]
  ] as const)("gives %s Vulkan's name and value", (constant, name, value) => {
    expect(HeapFlag[constant]).toBe(value)
    expect(HeapFlag.byName[name]).toBe(value)
    expect(HeapFlag.names(value)).toEqual([name])
  })

  it("prints unknown bits last, and none for no bits", () => {
    expect(HeapFlag.format(0xf)).toBe("DEVICE_LOCAL | MULTI_INSTANCE | TILE_MEMORY_QCOM | 0x4")
    expect(HeapFlag.format(0)).toBe("none")
  })
})
