import { describe, expect, it } from "@effect/vitest"
import * as Either from "effect/Either"
import * as FastCheck from "effect/FastCheck"
import { Conformance, DeviceReport } from "heapwright/core"
import { parseJson } from "../src/internal/report/json.js"
import { decodeText } from "../src/internal/report/text.js"
import { read, refusal, report, reportNames } from "./DeviceReport.fixtures.js"

const json = (text: string) => Either.getOrThrow(parseJson(text))

describe("the JSON parser", () => {
  it("agrees with JSON.parse on valid JSON", () => {
    const value = FastCheck.jsonValue({ stringUnit: "binary" })
    const agrees = FastCheck.property(value, FastCheck.nat(2), (inner, indent) => {
      const text = JSON.stringify({ inner }, null, indent)
      expect(json(text)).toEqual(JSON.parse(text))
    })
    FastCheck.assert(agrees, { seed: 1, numRuns: 500 })
  })

  it("treats __proto__ as an ordinary key", () => {
    expect(Object.entries(json('{"__proto__": {"a": 1}}') as object)).toEqual([["__proto__", { a: 1 }]])
  })

  it.each([
    ["comments", '{ // one\n"a": /* two */ 1}', { a: 1 }],
    ["a warning between lines", '{"a": 1,\nWARNING: [Loader Message] "x"\n"b": 2}', { a: 1, b: 2 }],
    ["a log's prefix", 'I/stats: {"a": 1}', { a: 1 }],
    ["numbers that are not finite", '{"a": [-nan, inf, -Infinity]}', { a: [NaN, Infinity, -Infinity] }],
    ["VMA 2.0's bare backslashes", '{"UserData": "C:\\users\\dir\\"}\n', { UserData: "C:\\users\\dir\\" }],
    ["VMA 3.0.0's pool names", '{"Name": "0, \n  " - ": "my pool"", \n"a": 1}', { Name: "0 - my pool", a: 1 }],
    ["vulkaninfo's members in brackets", '{"present_support": [\n"xcb": 1\n]}', { present_support: { xcb: 1 } }]
  ])("accepts %s", (_, text, value) => {
    expect(json(text)).toEqual(value)
  })

  it.each([
    ['{\n"a": 1\n"b": 2}', 3, 'expected "," or "}"'],
    ['{\n"a": [1,\n]}', 2, "trailing comma"],
    ['{\n"a" 1}', 2, 'expected ":"'],
    ["{\n'a': 1}", 2, "a key in double quotes"],
    ['{\n"a": tru,\n"b": 1}', 2, 'found "tru"'],
    ['{\n"a": 12x4\n}', 2, 'found "12x4"'],
    ['{\n"a": "open,\n"b": 1}', 2, "no closing quote"],
    ['{\n"a": 1},\n"b": 1}', 3, "after the last closing bracket"],
    ['{\n"a": \x9b}', 2, 'found "\\u009b"']
  ])("names the line and cause in %j, counting from the top of the saved file", (text, line, cause) => {
    const error = refusal(Buffer.from(`\ufeff$ cat x\n${text}`.replaceAll("\n", "\r\n"), "utf16le"))
    expect(error).toMatchObject({ problem: "syntax", line: line + 1, reason: expect.stringContaining(cause) })
  })

  it("composes with decodeText", () => {
    const saved = Buffer.from('\ufeff```\r\n{"a": 1}\r\n```', "utf16le")
    expect(Either.flatMap(decodeText(saved), ({ text }) => parseJson(text))).toEqual(Either.right({ a: 1 }))
    expect(parseJson("words")).toMatchObject({ left: { problem: "unrecognised" } })
  })
})

describe("limits", () => {
  it("refuses more than 64 MiB", () => {
    const error = refusal(new Uint8Array(64 * 2 ** 20 + 1))
    expect(error).toMatchObject({ problem: "too-large", reason: expect.stringContaining("64 MiB") })
  })

  it("reads 128 levels of nesting, and refuses more", () => {
    const nested = (levels: number) => '{"a":'.repeat(levels - 1) + "{}" + "}".repeat(levels - 1)
    expect(json(nested(128))).toEqual(JSON.parse(nested(128)))
    expect(refusal(nested(129))).toMatchObject({ problem: "too-large", line: 1 })
    expect(refusal("[".repeat(1e6)).problem).toBe("too-large")
  })

  it("refuses more than 8 million values", () => {
    expect(refusal(`{"a": [${'"",'.repeat(8e6)}0]}`).reason).toContain("8000000 values")
  })

  it("refuses more than 100,000 GPUs", () => {
    expect(refusal("VkPhysicalDeviceProperties:\n".repeat(100_003)).reason).toContain("100000 GPUs")
  })

  it("reads a report of many thousand lines", () => {
    const text = report("vulkaninfo-two-gpus.txt")
    expect(read(text.replaceAll("\n", "\r\n").repeat(100))).toEqual(Array(100).fill(read(text)).flat())
  })
})

describe("mutated files", () => {
  const tokens = [
    ...'{}[]",:\\\n\0\x1b-=',
    "null",
    "1e999",
    "-1",
    "0x",
    "1.5",
    "9".repeat(400),
    "GPU1:\n",
    "/*",
    '"constructor"'
  ]
  const edit = FastCheck.record({
    at: FastCheck.noBias(FastCheck.nat()),
    remove: FastCheck.oneof(FastCheck.nat(2), FastCheck.nat(200)),
    insert: FastCheck.oneof(
      FastCheck.constantFrom(...tokens).map((token) => Buffer.from(token)),
      FastCheck.uint8Array({ maxLength: 4 }),
      FastCheck.nat()
    )
  })

  const settles = (input: string | Uint8Array) => {
    const result = DeviceReport.parse(input)
    if (Either.isLeft(result)) return expect(result.left.message).toMatch(/^\P{Cc}+$/u)
    expect(result.right.length).toBeGreaterThan(0)
    for (const gpu of result.right) expect(Conformance.check(gpu)).toBeInstanceOf(Array)
  }

  it.each(reportNames)("give profiles or a printable refusal, from the bytes of %s", (name) => {
    const clean = Buffer.from(report(name))
    const property = FastCheck.property(FastCheck.array(edit, { minLength: 1, maxLength: 4 }), (edits) => {
      const mutated = edits.reduce((bytes, { at, insert, remove }) => {
        const start = at % (bytes.length + 1)
        const piece = typeof insert === "number" ? clean.subarray(insert % clean.length).subarray(0, 120) : insert
        return Buffer.concat([bytes.subarray(0, start), piece, bytes.subarray(start + remove)])
      }, clean)
      settles(mutated)
    })
    FastCheck.assert(property, { seed: 2, numRuns: 300 })
  })

  it.each(reportNames.filter((name) => name.endsWith(".json")))("do so with any value of %s replaced", (name) => {
    const clean = JSON.parse(report(name))
    let total = 0
    JSON.stringify(clean, (_, value) => (total++, value))
    for (const replacement of [null, -1, 0.5, 1e300, "", "x", true, [], [[]], {}, { toString: 1 }, undefined]) {
      for (let target = 1; target < total; target++) {
        let index = 0
        settles(JSON.stringify(clean, (_, value) => (index++ === target ? replacement : value)))
      }
    }
  })
})
