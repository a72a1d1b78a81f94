import { describe, expect, it } from "@effect/vitest"
import * as Either from "effect/Either"
import { Capture, Trace } from "heapwright/core"
import * as C from "./captures.js"

const attempt = (input: string | Uint8Array, chunkSize = Infinity) =>
  Either.gen(function* () {
    const reader = Capture.reader()
    const operations: Array<Trace.Operation> = []
    for (let at = 0; at < input.length; at += chunkSize) {
      operations.push(...(yield* reader.read(input.slice(at, at + chunkSize))))
    }
    const end = yield* reader.end()
    return { ...end, operations: operations.concat(end.operations) }
  })
const read = (input: string | Uint8Array, chunkSize?: number) => Either.getOrThrow(attempt(input, chunkSize))
const refusal = (input: string | Uint8Array) => Either.getOrThrow(Either.flip(attempt(input)))
const after = (...calls: Array<C.Call>) => read(C.asLines([...C.opening, ...calls]))

const expected = [
  {
    op: "allocate",
    id: 11,
    size: 4096,
    alignment: 1024,
    kind: "optimal-image",
    usage: "gpu-only",
    dedicated: "preferred",
    name: 'sky {"1"} \\ 😀'
  },
  { op: "allocate", id: 13, size: 1000, alignment: 16, kind: "buffer", usage: "cpu-only" },
  { op: "frame" },
  { op: "allocate", id: 14, size: 200, alignment: 16, kind: "buffer", usage: "gpu-only" },
  { op: "free", id: 13 },
  { op: "frame" },
  { op: "free", id: 11 },
  { op: "free", id: 14 }
]

describe("Capture", () => {
  it.each(Object.entries(C.layouts))("reads %s, in any encoding, however it is cut", (_, write) => {
    const text = write(C.sample)
    const windows = `\ufeff${text.replaceAll("\n", "\r\n")}`
    for (const input of [text, Buffer.from(text), Buffer.from(windows), Buffer.from(windows, "utf16le")]) {
      for (const chunkSize of [3, 101, Infinity]) {
        expect(read(input, chunkSize)).toMatchObject({ operations: expected, name: "Démo", peakReservedBytes: 12_288 })
      }
    }
    expect(read(text).notices).toEqual([
      expect.stringContaining('captured driver, "Captured GPU"'),
      expect.stringContaining("inferred")
    ])
  })

  it.each<[string, number, number, boolean, string]>([
    ["the device's own memory", 0, 16, false, "gpu-only"],
    ["uncached host memory", 1, 16, true, "cpu-only"],
    ["cached host memory", 2, 16, false, "gpu-to-cpu"],
    ["cached host memory, as a copy's source", 2, 1, true, "cpu-only"],
    ["shared memory that is mapped", 3, 130, true, "cpu-to-gpu"],
    ["shared memory that is never mapped", 3, 16, false, "gpu-only"],
    ["shared memory, as a copy's source", 3, 1, true, "cpu-only"],
    ["shared memory, as a copy's target", 3, 2, true, "gpu-to-cpu"]
  ])("infers the usage of a buffer in %s", (_, type, flags, mapped, usage) => {
    const calls = [
      ...C.opening,
      C.memory(5, 4096, type),
      ...C.buffer(6, 64, 5, 0, flags),
      ...(mapped ? [C.map(5, 0, "VK_WHOLE_SIZE")] : [])
    ]
    for (const write of Object.values(C.layouts)) expect(read(write(calls)).operations).toMatchObject([{ usage }])
  })

  it("infers usages from maps alone where a trimmed capture has no memory types", () => {
    const buffers = [C.buffer(7, 64, 5, 1024, 16), C.buffer(8, 64, 5, 1100, 130), C.buffer(9, 64, 5, 3000, 16)].flat()
    const { notices, operations } = read(
      C.asLines([C.createDevice, C.memory(5, 4096, 9), ...C.image(6, 1024, 5), ...buffers, C.map(5, 0, 2048)])
    )
    expect(operations).toMatchObject(["gpu-only", "cpu-to-gpu", "gpu-only", "gpu-only"].map((usage) => ({ usage })))
    expect(notices[1]).toContain("does not state the memory types")
  })

  it("takes requirements that were asked without a resource or for its twin, and estimates the rest", () => {
    const unasked = (calls: ReadonlyArray<C.Call>) => [calls[0]!, calls[2]!]
    const { notices, operations } = after(
      C.memory(5, 2 ** 20),
      C.call("vkGetDeviceBufferMemoryRequirements", {
        pInfo: { pCreateInfo: C.bufferInfo(99) },
        pMemoryRequirements: { memoryRequirements: { size: 128, alignment: 64 } }
      }),
      ...unasked(C.buffer(6, 100, 5)),
      ...C.buffer(7, 512, 5),
      ...unasked(C.buffer(8, 512, 5)),
      ...unasked(C.buffer(9, 301, 5)),
      ...unasked(C.image(10, 1024, 5))
    )
    expect(operations).toMatchObject([128, 512, 512, 300, (64 + 16) * 4].map((size) => ({ size })))
    expect(notices.slice(2)).toEqual([
      expect.stringContaining("share their bytes"),
      expect.stringContaining("requirements for 2 resources")
    ])
  })

  it("gives each plane of a disjoint image its own allocation", () => {
    const plane = (index: number, size: number) =>
      C.image(6, size, 5, 4096 * index, false, { planeAspect: `VK_IMAGE_ASPECT_PLANE_${index}_BIT` })
    const { operations } = after(
      C.memory(5, 8192),
      ...plane(0, 2048),
      ...plane(1, 1024).slice(1),
      C.call("vkDestroyImage", { image: 6 })
    )
    expect(operations).toMatchObject([
      { id: 6, size: 2048 },
      { id: "6.1", size: 1024 },
      { op: "free", id: 6 },
      { op: "free", id: "6.1" }
    ])
  })

  it("ends a resource with its memory, passes over failed calls, and says what it left out", () => {
    const { notices, operations, peakReservedBytes } = after(
      C.memory(4, 2 ** 40, 0, "VK_ERROR_OUT_OF_DEVICE_MEMORY"),
      C.memory(5, 100, 4),
      C.named(5, "both", "DEVICE_MEMORY"),
      ...C.buffer(6, 100, 5),
      ...C.buffer(7, 40, 5),
      ...C.buffer(8, 100, 99),
      ...C.image(9, 100, 0),
      C.call("vkQueueBindSparse", {}),
      C.call("vkFreeMemory", { memory: 5 }),
      C.call("vkQueuePresentKHR", {}, "VK_ERROR_OUT_OF_DATE_KHR"),
      C.destroy(6),
      C.destroy(0)
    )
    expect(operations).toMatchObject([
      { id: 6, name: "both", preferredFlags: 16 },
      { id: 7 },
      { op: "free" },
      { op: "free" },
      { op: "frame" }
    ])
    expect([peakReservedBytes, "name" in operations[1]!]).toEqual([100, false])
    expect(notices.slice(2).join()).toMatch(/refused 1 allocation.*share their bytes.*1 binding.*Sparse/)
  })

  it("says so if the program allocated nothing", () => {
    expect(after(C.present).notices.at(-1)).toContain("no allocation at all")
  })

  it("reads what version 0.9 leaves without quotes or escapes", () => {
    const line = C.asLine(C.memory(5, 64)).replace(
      '"pNext":null',
      '"pNext":{"a":-nan,"c":"\x1b","b":[Unhandled VkThing,VK_THING,inf]}'
    )
    expect(read(C.asLines(C.opening) + line).peakReservedBytes).toBe(64)
  })

  it.each(Object.entries(C.layouts).slice(0, 4))("gives what came before a cut anywhere in %s", (_, write) => {
    const text = write(C.sample)
    for (let end = text.indexOf("vkAllocateMemory"); end < text.length; end += 53) {
      const { notices, operations } = read(text.slice(0, end))
      expect(operations.map(({ op }) => op)).toEqual(expected.slice(0, operations.length).map(({ op }) => op))
      if (/\w/.test(text[end - 1]!)) expect(notices.at(-1)).toContain("cut off in line")
    }
    expect(read(text.slice(0, text.lastIndexOf("vkDestroyDevice"))).operations).toEqual(expected.slice(0, 6))
  })

  it("lets operations go as it reads, however long the capture is", () => {
    const reader = Capture.reader()
    reader.read(C.asLines([...C.opening, C.memory(5, 4096)]))
    const round = [...C.buffer(6, 64, 5), C.destroy(6), C.present].map(C.asLine).join("").repeat(1000)
    const counts = Array.from({ length: 5 }, () => Either.getOrThrow(reader.read(round)).length)
    expect([counts[0], ...counts.slice(2)]).toEqual([0, 3000, 3000, 3000])
  })

  it("passes over a call of no interest that is longer than the limit", () => {
    const long = (name: string) => C.asLines([C.call(name, { data: "x".repeat(2 ** 24) }), ...C.sample])
    expect(read(long("vkUpdateDescriptorSets")).operations).toEqual(expected)
    expect(refusal(long("vkFreeMemory"))).toMatchObject({ problem: "too-large", line: 2 })
  })

  it.each([
    ["a binary capture", "GFXR\0\0\0\0\x01", "gfxrecon-convert --output"],
    ["an archive", new Uint8Array([0x1f, 0x8b, 8, 0]), "gzip"],
    ["nothing", "", "no Vulkan calls"],
    ["a capture of Direct3D", '{"header":{}}\n{"index":1,"method":{"name":"CreateHeap"}}', "no Vulkan calls"],
    ["a line that is no record", `${C.asLines([C.present])}oops\n`, "Line 3: Expected a record"],
    ["a line that lost its end", C.asLines([C.present, C.present]).replace('KHR"}}', ""), "Line 2: Invalid JSON"],
    ["a bad size", C.asLines([C.memory(5, -1)]), "Line 2: In vkAllocateMemory: allocationSize (-1)"],
    ["a type that the GPU lacks", C.asLines([...C.opening, C.memory(5, 1, 5)]), "memoryTypeIndex (5) must be below 5"],
    ["too many GPUs", C.asLines(Array.from({ length: 33 }, (_, handle) => C.gpuMemory(handle))), "more than 32 GPUs"],
    ["too many values", C.asLines([C.call("vkFreeMemory", { x: Array(200_000).fill({}) })]), "limit of 200000"]
  ])("refuses %s", (_, input, message) => {
    expect(refusal(input).message).toContain(message)
  })

  it("fails for good after a failure or the end", () => {
    const [broken, ended] = [Capture.reader(), Capture.reader()]
    const failure = broken.read(5 as never)
    expect([Either.isLeft(failure), broken.read(C.asLines(C.sample)), broken.end()]).toEqual([true, failure, failure])
    ended.read(C.asLines(C.sample))
    expect([ended.end(), ended.end(), ended.read("")].map(Either.isRight)).toEqual([true, false, false])
  })

  it("gives a sound trace or a refusal for any damaged capture", () => {
    const texts = Object.values(C.layouts).map((write) => write(C.sample))
    const outcomes = { Left: 0, Right: 0 }
    for (let seed = 1; seed <= 1500; seed++) {
      const result = attempt(C.mutate(texts[seed % texts.length]!, seed))
      outcomes[result._tag]++
      const live = new Set<Trace.Id>()
      for (const operation of Either.isRight(result) ? result.right.operations : []) {
        Either.getOrThrow(Trace.parseOperation(JSON.stringify(operation), seed))
        if (operation.op === "free") expect(live.delete(operation.id), `seed ${seed}`).toBe(true)
        if (operation.op === "allocate") expect(live.size + 1, `seed ${seed}`).toBe(live.add(operation.id).size)
      }
    }
    expect(Math.min(outcomes.Left, outcomes.Right)).toBeGreaterThan(200)
  })
})
