import { describe, expect, it } from "@effect/vitest"
import * as Either from "effect/Either"
import * as Schema from "effect/Schema"
import { DeviceProfile } from "heapwright/core"
import { devices, GiB, withTypes } from "./devices.js"

const make = (input: DeviceProfile.Input) => Either.getOrThrow(DeviceProfile.make(input))
const schema = DeviceProfile.DeviceProfile
const complete = devices["rtx-4090-rebar"]!
const heap = { size: GiB, flags: 1 }

describe("DeviceProfile", () => {
  it.each(Object.entries(devices))("keeps what %s states, through JSON and back", (_, device) => {
    const profile = make(device)
    expect(profile).toMatchObject(device)
    expect(Schema.decodeSync(schema)(device)).toEqual(profile)
    const json = Schema.parseJson(schema)
    expect(Schema.decodeSync(json)(Schema.encodeSync(json)(profile))).toEqual(profile)
  })

  it("gives absent limits the worst values that Vulkan allows, each with a notice", () => {
    const profile = make(withTypes([7]))
    expect(profile.limits).toEqual({
      nonCoherentAtomSize: 256,
      bufferImageGranularity: 131072,
      maxMemoryAllocationCount: 4096,
      minMemoryMapAlignment: 64,
      maxMemoryAllocationSize: 8 * GiB
    })
    expect(profile.notices).toEqual(Object.keys(profile.limits).map((name) => expect.stringContaining(name)))
    expect(profile.deviceType).toBe("other")
    expect(profile.features).toBeUndefined()
  })

  it("replaces a zero limit, and leaves the others", () => {
    const profile = make({ ...complete, limits: { ...complete.limits, nonCoherentAtomSize: 0 } })
    expect(profile.limits).toEqual({ ...complete.limits, nonCoherentAtomSize: 256 })
    expect(profile.notices).toEqual([expect.stringMatching(/nonCoherentAtomSize is zero/)])
  })

  it("changes nothing the second time, and never its input", () => {
    const input = withTypes([7], { notices: ["from a report"], features: { protectedMemory: true } })
    const before = structuredClone(input)
    expect(make(make(input))).toEqual(make(input))
    expect(make(input)).toMatchObject({ features: input.features, notices: expect.arrayContaining(["from a report"]) })
    expect(input).toEqual(before)
  })

  it("clamps a heap past 2^53 - 1 with a notice, and accepts an empty one", () => {
    const profile = make({
      ...complete,
      memoryHeaps: [
        { size: 2 ** 64, flags: 1 },
        { size: 0, flags: 0 }
      ]
    })
    expect(profile.memoryHeaps.map(({ size }) => size)).toEqual([Number.MAX_SAFE_INTEGER, 0])
    expect(profile.notices).toEqual([expect.stringContaining("heap 0")])
  })

  it("keeps unknown flag bits, unsigned", () => {
    const profile = make({
      memoryHeaps: [{ size: GiB, flags: -1 }],
      memoryTypes: [{ propertyFlags: (1 << 31) | 7, heapIndex: 0 }]
    })
    expect(profile.memoryHeaps[0]!.flags).toBe(0xffffffff)
    expect(profile.memoryTypes[0]!.propertyFlags).toBe(0x80000007)
  })

  it("accepts 32 types on 16 heaps, in an order that the specification forbids", () => {
    const profile = make(withTypes([15, ...Array(31).fill(1)], { memoryHeaps: Array(16).fill(heap) }))
    expect([profile.memoryTypes.length, profile.memoryHeaps.length]).toEqual([32, 16])
  })

  it.each<[field: string, value: string, input: unknown]>([
    ["memoryTypes.length", "0", withTypes([])],
    ["memoryTypes.length", "33", withTypes(Array(33).fill(1))],
    ["memoryHeaps.length", "0", withTypes([1], { memoryHeaps: [] })],
    ["memoryHeaps.length", "17", withTypes([1], { memoryHeaps: Array(17).fill(heap) })],
    ["memoryTypes.1.heapIndex", "1", withTypes([1, 6], { memoryHeaps: [heap] })],
    ["memoryTypes.0.heapIndex", "-1", { ...complete, memoryTypes: [{ propertyFlags: 1, heapIndex: -1 }] }],
    ["memoryTypes.0.propertyFlags", "4294967296", withTypes([2 ** 32])],
    ["memoryHeaps.0.size", "NaN", withTypes([1], { memoryHeaps: [{ size: NaN, flags: 1 }] })],
    ["memoryHeaps.0.size", '"8"', { ...complete, memoryHeaps: [{ size: "8", flags: 1 }] }],
    ["limits.nonCoherentAtomSize", "0.5", { ...complete, limits: { nonCoherentAtomSize: 0.5 } }],
    ["features.protectedMemory", "1", { ...complete, features: { protectedMemory: 1 } }],
    ["limits.maxBufferSize", "-1", { ...complete, limits: { maxBufferSize: -1 } }],
    ["formats.R8_UNORM.1", '"all"', { ...complete, formats: { R8_UNORM: [1, "all"] } }],
    ["formats.R8_UNORM.1", "undefined", { ...complete, formats: { R8_UNORM: [1] } }],
    ["formats", "7", { ...complete, formats: 7 }],
    [
      "queueFamilies.0.minImageTransferGranularity.2",
      "0.5",
      { ...complete, queueFamilies: [{ queueFlags: 7, minImageTransferGranularity: [1, 1, 0.5] }] }
    ],
    ["deviceType", '"quantum"', { ...complete, deviceType: "quantum" }],
    ["memoryHeaps", "undefined", { memoryTypes: complete.memoryTypes }],
    ["profile", "null", null]
  ])("refuses %s of %s, and names both", (field, value, input) => {
    const error = Either.getOrThrow(Either.flip(DeviceProfile.make(input as DeviceProfile.Input)))
    expect(error).toMatchObject({ _tag: "InvalidProfile", field, value })
    expect(error.message).toContain(`${field} (${value})`)
    expect(Schema.decodeUnknownEither(schema)(input)._tag).toBe("Left")
  })

  it("keeps formats, queue families and optional limits through JSON, and gives them no default", () => {
    const facts = {
      formats: { R8_UNORM: [0, 0xc001], D32_SFLOAT: [0x80000000, 0x200] },
      queueFamilies: [{ queueFlags: 4, minImageTransferGranularity: [16, 16, 8] }]
    } as const
    const limits = { ...complete.limits, maxImageDimension2D: 4096 }
    const profile = make({
      ...complete,
      ...facts,
      limits: { ...limits, maxBufferSize: 0, maxFramebufferWidth: undefined }
    })
    expect(profile).toStrictEqual({ ...complete, ...facts, limits })
    const json = Schema.parseJson(schema)
    expect(Schema.decodeSync(json)(Schema.encodeSync(json)(profile))).toEqual(profile)
  })

  it("makes a table's masks unsigned, and names a format that does not exist", () => {
    const input = {
      ...complete,
      formats: Object.freeze({ R8_UNORM: Object.freeze([-1, 1]), R8_SINT: undefined, R9_UNORM: Object.freeze([1, 1]) })
    } as never
    for (const profile of [make(input), make(input), Schema.decodeSync(schema)(input)]) {
      expect(profile.formats).toStrictEqual({ R8_UNORM: [0xffffffff, 1] })
      expect(profile.notices).toEqual([expect.stringContaining("R9_UNORM")])
    }
  })

  it("shares a table that it has checked, and sees every change to one that can change", () => {
    const pair: [number, number] = [0, 1]
    const input = { ...complete, formats: Object.freeze({ R8_UNORM: pair }) }
    const first = make(input)
    expect(make(first).formats).toBe(first.formats)
    pair[1] = 2
    expect([first.formats, make(input).formats]).toEqual([{ R8_UNORM: [0, 1] }, { R8_UNORM: [0, 2] }])
    pair[1] = 0.5
    expect(DeviceProfile.make(input)._tag).toBe("Left")
  })

  it("has schemas for one heap and one type", () => {
    const type = { propertyFlags: 0x80000001, heapIndex: 3 }
    const { MemoryHeap, MemoryType } = DeviceProfile
    expect(Schema.encodeSync(MemoryHeap)(Schema.decodeSync(MemoryHeap)(heap))).toEqual(heap)
    expect(Schema.encodeSync(MemoryType)(Schema.decodeSync(MemoryType)(type))).toEqual(type)
    expect(Schema.is(MemoryHeap)({ ...heap, size: -1 })).toBe(false)
    expect(Schema.is(MemoryType)({ ...type, heapIndex: 0.5 })).toBe(false)
  })
})
