import { describe, expect, it } from "@effect/vitest"
import * as Schema from "effect/Schema"
import { Dump } from "heapwright/core"
import { readFileSync } from "node:fs"
import { dump } from "./samples.js"

const json = Schema.parseJson(Dump.Dump)

describe("Dump", () => {
  it("carries a dump through JSON and back, with its names and unnamed flags", () => {
    expect(Schema.decodeSync(json)(Schema.encodeSync(json)(dump))).toEqual(dump)
  })

  it("accepts a dump without its maps of pools", () => {
    const { DefaultPools, ...summary } = dump
    expect(Schema.decodeSync(Dump.Dump)(summary)).toEqual(summary)
  })

  it("names a field of the wrong type", () => {
    const damaged = { ...dump, Total: { ...dump.Total, BlockBytes: "1024" } }
    expect(() => Schema.decodeUnknownSync(Dump.Dump)(damaged)).toThrow(/\["Total"\][^]*\["BlockBytes"\]/)
  })

  it("loses nothing of a file that VMA 3 wrote", ({ skip }) => {
    const corpus = process.env.HEAPWRIGHT_CORPUS
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const text = readFileSync(`${corpus}/reports/vma-json/v3-rx-6600-xt.json`, "utf8")
    expect(Schema.encodeSync(Dump.Dump)(Schema.decodeSync(json)(text))).toEqual(JSON.parse(text))
  })
})
