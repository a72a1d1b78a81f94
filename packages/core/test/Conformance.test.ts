import { describe, expect, it } from "@effect/vitest"
import * as fc from "effect/FastCheck"
import { Conformance, type DeviceProfile, Format } from "heapwright/core"
import { devices, GiB, withTypes } from "./devices.js"

const broken = (profile: DeviceProfile.Input) =>
  Conformance.check(profile).map(({ memoryHeaps, memoryTypes, rule }) => [rule, memoryTypes, memoryHeaps])
const ofRule = (rule: Conformance.Violation["rule"], profile: DeviceProfile.Input) =>
  Conformance.check(profile).filter((violation) => violation.rule === rule)
const local = { size: GiB, flags: 1 }

/** The 22 values that `VkPhysicalDeviceMemoryProperties` lists for `propertyFlags`. */
const allowed = [
  0x0, 0x6, 0xa, 0xe, 0x1, 0x7, 0xb, 0xf, 0x11, 0x20, 0x21, 0x46, 0x4e, 0x41, 0x47, 0x4f, 0xc6, 0xce, 0xc1, 0xc7, 0xcf,
  0x101
]

describe("Conformance.check", () => {
  it("finds nothing on a conforming device, up to 32 types and 16 heaps", () => {
    expect(broken(devices["rtx-4090-rebar"]!)).toEqual([])
    expect(broken(withTypes(Array(32).fill(7), { memoryHeaps: Array(16).fill(local) }))).toEqual([])
  })

  it.each<[string, DeviceProfile.Input, unknown]>([
    ["33 types", withTypes(Array(33).fill(7)), ["type-count", [], []]],
    ["17 heaps", withTypes([7], { memoryHeaps: Array(17).fill(local) }), ["heap-count", [], []]],
    ["a heap that is not there", withTypes([1, 1, 6], { memoryHeaps: [local] }), ["heap-index", [2], [1]]],
    [
      "a host type on a local heap",
      withTypes([1, 1, 6], { memoryHeaps: [local, local] }),
      ["device-local-flag", [2], [1]]
    ],
    [
      "a local type on a host heap",
      withTypes([], { memoryTypes: [{ propertyFlags: 7, heapIndex: 1 }] }),
      ["device-local-flag", [0], [1]]
    ],
    ["an unknown flag", withTypes([7, 0x201]), ["flag-combination", [1], []]],
    ["no coherent type", withTypes([1, 0xa]), ["host-coherent-type", [], []]],
    ["no device-local type", withTypes([6]), ["device-local-type", [], []]],
    [
      "the device-coherent feature without its type",
      withTypes([7], { features: { deviceCoherentMemory: true } }),
      ["device-coherent-type", [], []]
    ],
    ["a subset after its superset", withTypes([1, 0xe, 6]), ["ordering", [1, 2], []]],
    ["a device-coherent type before a plain one", withTypes([0x41, 6]), ["ordering", [0, 1], []]]
  ])("reports %s, and nothing else", (_, profile, violation) => expect(broken(profile)).toEqual([violation]))

  it("accepts the device-coherent feature with its type", () => {
    expect(broken(withTypes([7, 0x47], { features: { deviceCoherentMemory: true } }))).toEqual([])
  })

  it.each([
    [7, [1, 1, 1], 0],
    [2, [0, 0, 0], 1],
    [1, [8, 8, 8], 1],
    [4, [0, 0, 0], 0],
    [4, [16, 16, 8], 0],
    [4, [16, 16, 0], 1],
    [4, [3, 1, 1], 1]
  ] as const)("holds a queue family with flags %d to a granularity, given %j", (queueFlags, sides, count) => {
    const queueFamilies = [{ queueFlags, minImageTransferGranularity: sides }]
    expect(ofRule("limit", withTypes([7], { queueFamilies }))).toHaveLength(count)
  })

  it.each([
    [/^$/, []],
    [/^R8G8B8_|^D24|^X8|^BC|^ASTC/, []],
    [/^R8_SNORM/, [/SampledImage.*R8_SNORM/]],
    [/^R32_UINT/, [/SampledImage.*R32_UINT/, /ColorAttachment.*R32_UINT/, /StorageImage.*R32_UINT/]],
    [/_S8_UINT/, [/D24_UNORM_S8_UINT, or of D32_SFLOAT_S8_UINT/]],
    [/^BC7_SRGB|^EAC|^ASTC/, [/BC7_SRGB_BLOCK, or of EAC_R11_UNORM_BLOCK and 3 more, or of ASTC/]]
  ])("knows the required formats, without %s", (absent, messages) => {
    const formats = Object.fromEntries(
      Format.all.filter((name) => !absent.test(name)).map((name) => [name, [0, 0xffff]])
    )
    expect(Conformance.check(withTypes([7], { formats })).map(({ message }) => message)).toEqual(
      messages.map((it) => expect.stringMatching(it))
    )
  })

  it("lists every broken rule, not just the first", () => {
    expect(
      Conformance.check({ memoryHeaps: [], memoryTypes: [] })
        .map(({ rule }) => rule)
        .sort()
    ).toEqual(["device-local-heap", "device-local-type", "heap-count", "host-coherent-type", "type-count"])
  })

  it("wants a device-local heap even on a unified device", () => {
    const unified = { memoryHeaps: [{ size: GiB, flags: 0 }], memoryTypes: [{ propertyFlags: 7, heapIndex: 0 }] }
    expect(broken(unified)).toEqual([
      ["device-local-heap", [], []],
      ["device-local-flag", [0], [0]]
    ])
  })

  it("allows exactly the specification's flag combinations", () => {
    const accepted = Array.from({ length: 1024 }, (_, flags) => flags).filter(
      (flags) => ofRule("flag-combination", withTypes([flags])).length === 0
    )
    expect(accepted).toEqual(allowed.toSorted((a, b) => a - b))
  })

  it("reports each pair of types that is out of order, once", () => {
    const bitsOf = (flags: number) => [1, 2, 4, 8, 16, 32, 64, 128, 256].filter((bit) => flags & bit)
    const isAmd = (flags: number) => bitsOf(flags).some((bit) => bit === 64 || bit === 128)
    const mustPrecede = (x: number, y: number) =>
      (x !== y && bitsOf(x).every((bit) => bitsOf(y).includes(bit))) || (isAmd(y) && !isAmd(x))
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...allowed), { maxLength: 8 }), (types) => {
        const expected = types.flatMap((y, i) => types.flatMap((x, j) => (j > i && mustPrecede(x, y) ? [[i, j]] : [])))
        expect(
          ofRule("ordering", withTypes(types))
            .map(({ memoryTypes }) => memoryTypes)
            .sort()
        ).toEqual(expected)
      }),
      { seed: 3, numRuns: 300 }
    )
  })

  it.each([
    ["nonCoherentAtomSize", [1, 256], [0, 48, 512]],
    ["bufferImageGranularity", [1, 131072], [0, 1000, 262144]],
    ["maxMemoryAllocationCount", [4096, 0xffffffff], [0, 4095]],
    ["minMemoryMapAlignment", [64, 4096], [32, 96]],
    ["maxMemoryAllocationSize", [GiB], [GiB - 1]],
    ["maxBufferSize", [GiB, 2 ** 40], [GiB - 1]],
    ["maxUniformBufferRange", [16384], [16383]],
    ["minStorageBufferOffsetAlignment", [1, 256], [48, 512]],
    ["maxImageDimension2D", [4096], [4095]],
    ["maxFramebufferLayers", [256], [1]],
    ["framebufferDepthSampleCounts", [5, 127], [3, 4]],
    ["storageImageSampleCounts", [1, 15], [2]]
  ])("holds %s to Vulkan's bounds", (name, good, bad) => {
    const messages = (value: number) =>
      ofRule("limit", withTypes([7], { limits: { [name]: value } })).map((v) => v.message)
    for (const value of good) expect(messages(value)).toEqual([])
    for (const value of bad) expect(messages(value)).toEqual([expect.stringContaining(`${name} is ${value}`)])
  })
})
