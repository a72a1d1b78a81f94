import { describe, expect, it } from "@effect/vitest"
import * as Either from "effect/Either"
import { DeviceProfile, DeviceReport } from "heapwright/core"
import { readFileSync } from "node:fs"
import { memory, read, refusal, report, sections } from "./DeviceReport.fixtures.js"

const identity = { name: "Example GPU 9000", deviceType: "discrete" } as const
const dumped = { nonCoherentAtomSize: 128, bufferImageGranularity: 1024, maxMemoryAllocationCount: 65536 }
const original = { ...dumped, minMemoryMapAlignment: 4096 }
const limits = { ...original, maxMemoryAllocationSize: 2 ** 32 }
const example = { ...identity, ...memory, limits }
const make = (input: DeviceProfile.Input) => Either.getOrThrow(DeviceProfile.make(input))
const modern = report("vulkaninfo-1.3.239.txt")

describe("formats", () => {
  it.each([
    ["vulkaninfo-1.0.65.txt", { ...example, limits: original }],
    ["vulkaninfo-1.1.114.txt", example],
    ["vulkaninfo-1.1.130.txt", example],
    ["vulkaninfo-1.3.239.txt", example],
    ["devsim.json", { ...example, limits: original }],
    ["caps-viewer-2016.json", { ...example, limits: original }],
    ["caps-viewer.json", example],
    ["vkjson.json", example],
    ["profiles.json", example],
    ["vma-1.json", memory],
    ["vma-2.json", memory],
    ["vma-3.json", { ...example, limits: dumped }]
  ])("reads what %s states, and no features", (name, stated) => {
    expect(read(report(name))).toEqual([make(stated)])
  })

  it("agrees with the answers for real files", ({ skip }) => {
    const corpus = process.env.HEAPWRIGHT_CORPUS
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const answers: Record<string, "error" | Array<DeviceProfile.Input>> = JSON.parse(
      readFileSync(`${corpus}/reports/expected.json`, "utf8")
    )
    expect(Object.keys(answers).length).toBeGreaterThan(0)
    for (const [file, answer] of Object.entries(answers)) {
      const bytes = readFileSync(`${corpus}/reports/${file}`)
      if (answer === "error") expect(refusal(bytes).problem, file).toBe("no-memory")
      else {
        const expected = answer.map((stated) => ({ ...make(stated), notices: undefined }))
        expect(
          read(bytes).map(({ limits: stated, ...gpu }) => ({
            ...gpu,
            limits: Object.fromEntries(Object.entries(stated).filter(([name]) => name in limits)),
            queueFamilies: undefined,
            formats: undefined,
            notices: undefined
          })),
          file
        ).toEqual(expected)
      }
    }
  })
})

describe("vulkaninfo", () => {
  it("takes heap flags from the types where the first versions print none, and says so", () => {
    const [gpu] = read(report("vulkaninfo-1.0.5.txt"))
    expect(gpu).toMatchObject({ ...example, limits: original })
    expect(gpu?.notices?.[0]).toContain("no heap flags")
  })

  it("keeps each GPU's limits to itself", () => {
    const soft = { memoryHeaps: [{ size: 2 ** 31, flags: 1 }], memoryTypes: [{ propertyFlags: 15, heapIndex: 0 }] }
    expect(read(report("vulkaninfo-two-gpus.txt"))).toEqual([
      example,
      make({ name: "Soft Rasteriser", deviceType: "cpu", ...soft, limits: original })
    ])
  })

  it("reads the HTML form", () => {
    const tagged = (line: string) => line.replace(/= (.*)/, "= <span class='val'>$1</span>").replace(/:$/, "")
    const lines = modern.split("\n").map((line) => `<details><summary>${tagged(line)}</summary></details>`)
    expect(read(`<!doctype html>\n<style>\nhtml {\n}\n</style>\n${lines.join("\n")}`)).toEqual([example])
  })

  it("reads a summary and a full listing in one file as one GPU", () => {
    const summary = report("vulkaninfo-summary.txt")
    expect(read(summary + modern + summary)).toEqual([example])
  })

  it("passes over warnings between any two lines", () => {
    expect(read(modern.replaceAll("\n", "\nWARNING: [Loader Message] Code 0 : size = 1\n"))).toEqual([example])
  })

  it("takes a size from its hexadecimal form when a 32-bit build has wrapped the decimal one", () => {
    expect(read(modern.replace("size   = 8589934592", "size   = 0"))).toEqual([example])
  })

  it("knows newer heap flags, and gives a notice for one that it does not know", () => {
    const names = ["MULTI_INSTANCE_BIT_KHR", "TILE_MEMORY_BIT_QCOM", "FUTURE_BIT_EXT"].map(
      (name) => `MEMORY_HEAP_${name}`
    )
    const [gpu] = read(modern.replace("None", names.join("\n")))
    expect(gpu?.memoryHeaps[1]?.flags).toBe(0x2 | 0x8)
    expect(gpu?.notices).toEqual([expect.stringContaining("FUTURE")])
  })

  it("keeps property bits that have no name", () => {
    expect(read(modern.replace("0x0001:", "0x80000001:"))[0]?.memoryTypes[0]?.propertyFlags).toBe(0x80000001)
  })

  it("leaves out a GPU that has no memory, with a notice", () => {
    const empty = modern.replace(sections(modern)[0]!.text, "memoryHeaps: count = 0\nmemoryTypes: count = 0")
    expect(read(empty + modern)).toEqual([{ ...example, notices: [expect.stringContaining("GPU 0")] }])
  })

  it.each([
    ["heapIndex     = 1", "heapIndex     = one", /heapIndex.*"one"/],
    ["size   = 8589934592", "size   = 858WARNING: x", /size.*"858WARNING/],
    ["size   = 8589934592", "size   = 858", /both 858 and 8589934592/],
    ["= 0x00000080", "= 0x8g", /nonCoherentAtomSize/],
    ["memoryTypes[2]", "memoryTypes[1]", /twice/],
    ["MEMORY_HEAP_DEVICE_LOCAL_BIT", "MEMORY_HEAP_DEV", /heap flag/]
  ])("names the line when %j becomes %j", (good, bad, cause) => {
    const line = modern.slice(0, modern.indexOf(good)).split("\n").length
    const error = refusal(modern.replace(good, bad))
    expect(error).toMatchObject({ problem: "syntax", line })
    expect(error.message).toMatch(cause)
  })
})

describe("JSON", () => {
  const vkjson = JSON.parse(report("vkjson.json"))
  const dump = report("vma-3.json")

  it("reads every device of vkjson, one device by itself, and outputs that were joined", () => {
    const [device] = vkjson.devices
    const second = { ...device, properties: { ...device.properties, deviceName: "Second" } }
    const both = [example, { ...example, name: "Second" }]
    expect(read(JSON.stringify({ devices: [device, second] }))).toEqual(both)
    expect(read(`${JSON.stringify(device)}\n$ again\n${JSON.stringify(second)}`)).toEqual(both)
  })

  it("reads vkjson as Android's test suite stores it, in snake case", () => {
    const snake = report("vkjson.json").replace(/"\w+":/g, (key) => key.replace(/[A-Z]/g, "_$&").toLowerCase())
    expect(read(snake)).toEqual([example])
  })

  it("reads 32-bit values that were written as signed", () => {
    const [gpu] = read(report("devsim.json").replace('"flags": 1', '"flags": -2147483647').replace("65536", "-1"))
    expect(gpu?.memoryHeaps[0]?.flags).toBe(0x80000001)
    expect(gpu?.limits.maxMemoryAllocationCount).toBe(0xffffffff)
  })

  it("drops the zeros that pad Vulkan's fixed arrays", () => {
    const memoryTypes = [...memory.memoryTypes, { propertyFlags: 0, heapIndex: 0 }]
    expect(read(JSON.stringify({ ...memory, memoryTypes, memoryTypeCount: 4 }))).toMatchObject([memory])
  })

  it("reads the extra limits of our own dumps, and bits that a dump gives as a number", () => {
    const ours = dump.replace('"API"', '"minMemoryMapAlignment": 4096, "maxMemoryAllocationSize": 4294967296, "API"')
    expect(read(ours)).toEqual([example])
    expect(read(dump.replace('"HOST_CACHED"', '"PROTECTED", 288'))[0]?.memoryTypes[2]?.propertyFlags).toBe(0x126)
  })

  it("reads the flags that dumps between VMA 2.3 and 3.0 write with a space and no vendor", () => {
    const text = report("vma-2.json").replace('"HOST_CACHED"', '" DEVICE_COHERENT", " DEVICE_UNCACHED"')
    expect(read(text)[0]?.memoryTypes[2]?.propertyFlags).toBe(0xc6)
  })

  it("reads our profiles back unchanged: one, an array or a record", () => {
    const plain = make(memory)
    const rich = make({ ...example, features: { protectedMemory: true }, source: "a datasheet" })
    expect(read(JSON.stringify(rich))).toEqual([rich])
    expect(read(JSON.stringify([plain, rich], null, 2))).toEqual([plain, rich])
    expect(read(JSON.stringify({ plain, rich }))).toEqual([plain, rich])
  })

  it.each([
    [
      "a size that is no number",
      report("caps-viewer.json").replace("0x200000000", "lots"),
      /memoryHeaps\[0\]\.size.*lots/
    ],
    ["an empty size", report("caps-viewer.json").replace("0x200000000", ""), /memoryHeaps\[0\]\.size/],
    ["a heap that is not there", report("devsim.json").replace('"heapIndex": 1', '"heapIndex": 2'), /heapIndex \(2\)/],
    ["an unknown flag name", dump.replace("HOST_CACHED", "HOST_CACHE"), /Type 2\.Flags.*HOST_CACHE/],
    ["a type in two heaps", dump.replace("Type 2", "Type 0"), /Type 0 twice/],
    ["heaps without types", JSON.stringify({ memoryHeaps: memory.memoryHeaps }), /memoryTypes is missing/],
    ["a misspelt device type", JSON.stringify({ ...memory, deviceType: "discreet" }), /deviceType.*discreet/],
    ["a feature that is no boolean", JSON.stringify({ ...memory, features: { protectedMemory: "no" } }), /protected/]
  ])("refuses %s by name", (_, text, cause) => {
    expect(refusal(text)).toMatchObject({ problem: "unusable", reason: expect.stringMatching(cause) })
  })
})

describe("files that describe no memory", () => {
  const profiles = report("profiles.json")
    .replace("MemoryProperties", "Other")
    .replace(/"memory(?=Heap|Type)/g, '"')

  it.each([
    ["a summary", report("vulkaninfo-summary.txt"), "no-memory", /--summary/],
    ["a Profiles file", profiles, "no-memory", /Vulkan Profiles/],
    ["a Profiles file with a syntax error", profiles.replace("65536", "65536 x"), "syntax", /Vulkan Profiles/],
    ["a failed run", "vkCreateInstance failed with ERROR_INCOMPATIBLE_DRIVER\n", "no-memory", /driver/],
    ["a report with empty lists", '{"memory": {"memoryHeaps": [], "memoryTypes": []}}', "no-memory", /no memory/],
    ["other JSON", '{"name": "x"}', "unrecognised", /not a device report/],
    ["prose", "It crashes.", "unrecognised", /not a device report/],
    ["an empty file", new Uint8Array(), "unrecognised", /empty/]
  ])("refuses %s, with the command to run", (_, input, problem, cause) => {
    const error = refusal(input)
    expect(error.problem).toBe(problem)
    expect(error.message).toMatch(cause)
    expect(error.message).toContain("`vulkaninfo > vulkaninfo.txt`")
  })

  it("names an archive, a Direct3D dump and an argument of the wrong type", () => {
    expect(refusal(Uint8Array.of(0x1f, 0x8b, 8, 0)).message).toContain("gzip")
    expect(refusal(report("vma-3.json").replace("Vulkan", "Direct3D 12")).message).toContain("Direct3D 12")
    expect(DeviceReport.parse(undefined as never)).toMatchObject({ left: { problem: "unrecognised" } })
  })
})
