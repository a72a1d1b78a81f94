import { describe, expect, it } from "@effect/vitest"
import * as Either from "effect/Either"
import * as fc from "effect/FastCheck"
import * as Schema from "effect/Schema"
import { Trace } from "heapwright/core"
import { readdirSync, readFileSync } from "node:fs"

const refusal = <A, E>(result: Either.Either<A, E>) => Either.getOrThrow(Either.flip(result))

const operations: ReadonlyArray<Trace.Operation> = [
  { op: "allocate", id: 1, size: 2 ** 33, alignment: 256, usage: "gpu-only", name: 'a\\"\n</script>' },
  { op: "allocate", id: "mesh", size: 1, pool: 7, failed: true },
  { op: "free", id: 0 },
  { op: "frame" },
  { op: "touch", id: 1 },
  { op: "trim" },
  { op: "batch", count: 2 },
  { op: "in-use", ids: [1, "mesh"] },
  {
    op: "open-pool",
    id: 7,
    memoryTypeIndex: 1,
    propertyFlags: 1,
    algorithm: "linear",
    blockSize: 2 ** 33,
    maxBlocks: 1
  },
  { op: "close-pool", id: 7 },
  { op: "budget", heapIndex: 0, budget: 2 ** 34, otherBytes: 0 },
  { op: "reserve", id: 9, for: 1, block: 0, offset: 2 ** 32, blockSize: 2 ** 34 },
  { op: "move", id: 1, to: 9 }
]

describe("Trace", () => {
  it.each<Trace.Header>([
    { heapwrightTrace: 1 },
    { heapwrightTrace: 1, name: "level", device: "GPU", framesInUse: 2, heapLimits: { 0: 2 ** 33 }, margin: 16 }
  ])("reads back the header %j", (header) => {
    const text = Schema.encodeSync(Schema.parseJson(Trace.Header))(header)
    expect(Either.getOrThrow(Trace.parseHeader(text, 1))).toEqual(header)
  })

  it.each(operations)("reads back a line of $op", (operation) => {
    const text = Schema.encodeSync(Schema.parseJson(Trace.Operation))(operation)
    expect(text).not.toContain("\n")
    expect(Either.getOrThrow(Trace.parseOperation(text, 2))).toEqual(operation)
  })

  it("takes a byte-order mark, a carriage return and fields that it does not know", () => {
    expect(Either.getOrThrow(Trace.parseHeader('\ufeff{"heapwrightTrace":1}\r', 1))).toEqual({ heapwrightTrace: 1 })
    expect(Either.getOrThrow(Trace.parseOperation('{"op":"frame","at":3}\r', 2))).toEqual({ op: "frame" })
  })

  it("takes null for a field that is absent, and a usage by VMA's name", () => {
    expect(Either.getOrThrow(Trace.parseHeader('{"heapwrightTrace":1,"name":null}', 1))).toEqual({ heapwrightTrace: 1 })
    const line = '{"op":"allocate","id":1,"size":8,"name":null,"usage":"VMA_MEMORY_USAGE_AUTO_PREFER_HOST"}'
    expect(Either.getOrThrow(Trace.parseOperation(line, 2))).toEqual({
      op: "allocate",
      id: 1,
      size: 8,
      usage: "auto-prefer-host"
    })
  })

  it.each([
    ["objects", `[${"{},".repeat(200_000)}0]`, "200000 objects, arrays and keys"],
    ["brackets", "[".repeat(200_001), "200000 objects, arrays and keys"],
    ["numbers", `[${"0,".repeat(2_000_000)}0]`, "2000000 values"],
    ["characters", `"${"x".repeat(2 ** 24)}"`, "longer than 16 MiB"]
  ])("refuses a line of too many %s", (_, value, limit) => {
    expect(refusal(Trace.parseOperation(`{"op":"frame","x":${value}}`, 2)).reason).toContain(limit)
    expect(refusal(Trace.parseHeader(`{"heapwrightTrace":1,"x":${value}}`, 1)).reason).toContain(limit)
  })

  it("does not count punctuation in a string against those limits", () => {
    const name = '"{[:,'.repeat(200_000)
    expect(Either.getOrThrow(Trace.parseHeader(JSON.stringify({ heapwrightTrace: 1, name }), 1)).name).toBe(name)
  })

  it.each([
    ['{"op":"frame"}', "heapwrightTrace"],
    ['{"heapwrightTrace":2}', "not 2"],
    ['{"heapwrightTrace":1,"name":5}', "name cannot be 5"]
  ])("refuses the header %s", (text, cause) => {
    expect(refusal(Trace.parseHeader(text, 3))).toMatchObject({ line: 3, reason: expect.stringContaining(cause) })
  })

  it.each([
    ['{"op":"free"', "not valid JSON"],
    ["[]", "not a JSON object"],
    ["null", "not a JSON object"],
    ['{"op":"constructor"}', 'op is "constructor"'],
    ['{"op":{"toString":1}}', "op is an object"],
    ['{"op":"free"}', "id is missing"],
    ['{"op":"free","id":{"toString":1}}', "id cannot be an object"],
    ['{"op":"free","id":null}', "id cannot be null"],
    ['{"op":"allocate","size":1}', "id is missing"],
    ['{"op":"allocate","id":1,"size":0}', "size (0)"],
    ['{"op":"allocate","id":1,"size":1,"usage":"gpu"}', 'usage ("gpu")'],
    ['{"op":"allocate","id":1,"size":1,"pool":true}', "pool cannot be true"],
    ['{"op":"batch","count":0}', "count cannot be 0"]
  ])("refuses %s, with its line and its cause", (text, cause) => {
    const { message } = refusal(Trace.parseOperation(text, 41))
    expect(message).toContain("Line 41")
    expect(message).toContain(cause)
  })

  it("names the field at fault, whichever field is damaged", () => {
    fc.assert(
      fc.property(fc.constantFrom(...operations), fc.nat(), fc.jsonValue({ maxDepth: 1 }), (operation, pick, value) => {
        const fields = Object.keys(operation).filter((field) => field !== "op")
        fc.pre(fields.length > 0)
        const field = fields[pick % fields.length]!
        const result = Trace.parseOperation(JSON.stringify({ ...operation, [field]: value }), 2)
        fc.pre(Either.isLeft(result))
        expect(refusal(result).reason).toMatch(new RegExp(`\\b${field}\\b`))
      }),
      { seed: 5, numRuns: 500 }
    )
  })

  it("reads every line of the corpus's traces as written", ({ skip }) => {
    const corpus = process.env.HEAPWRIGHT_CORPUS
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const files = readdirSync(`${corpus}/traces`).filter((file) => file.endsWith(".jsonl"))
    expect(files).not.toEqual([])
    for (const file of files) {
      const [header, ...lines] = readFileSync(`${corpus}/traces/${file}`, "utf8").trim().split("\n")
      expect(Either.getOrThrow(Trace.parseHeader(header!, 1)).name).toBe(JSON.parse(header!).name)
      expect(lines.map((text, i) => Either.getOrThrow(Trace.parseOperation(text, i + 2)))).toEqual(
        lines.map((text) => JSON.parse(text))
      )
    }
  })
})
