import { describe, expect, it } from "@effect/vitest"
import { Allocator, Pool, Statistics } from "@heapwright/allocator"
import { DeviceSim, Profiles } from "@heapwright/device-sim"
import { Effect, Layer } from "effect"
import { readdirSync, readFileSync } from "node:fs"
import { corpus, run, scratch } from "./run.js"
import { dataOf, dumpOf, MiB, traceOf } from "./samples.js"

const report = (dump: unknown) =>
  run(["report", "-o", "-", "-"], typeof dump === "string" ? dump : JSON.stringify(dump))
const mapOf = async (dump: unknown) => dataOf((await report(dump)).stdout).map!
const blocksOf = async (dump: unknown) =>
  (await mapOf(dump)).heaps.flatMap(({ types }) => types.flatMap(({ blocks }) => blocks))

const entry = { Offset: 16, Type: "BUFFER", Size: 32 }
const vma2Totals = {
  "Heap 0": {
    Size: 4096,
    Flags: ["DEVICE_LOCAL"],
    Budget: { Budget: 3000 },
    "Type 0": { Flags: [] },
    "Type 1": { Flags: ["DEVICE_LOCAL"], Stats: { Blocks: 3, Allocations: 3, UsedBytes: 164, UnusedBytes: 128 } }
  }
}

const crowded = (heaps: number, each: number) => {
  const numbered = (noun: string, from: number, length: number, make: (index: number) => object) =>
    Object.fromEntries(Array.from({ length }, (_, index) => [`${noun} ${from + index}`, make(index)]))
  return numbered("Heap", 0, heaps, (heap) => ({
    Size: 4096,
    Flags: [],
    ...numbered("Type", heap * each, each, () => ({ Flags: [] }))
  }))
}

describe("heapwright report", () => {
  it("draws our own dump, with pools and dedicated memory", async () => {
    const { allocation, dump } = await Effect.gen(function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: MiB, name: "particles" })
      yield* Allocator.allocate({ size: 1000, pool, name: "sparks" })
      yield* Allocator.allocate({ size: MiB, dedicated: true, kind: "optimal-image", name: "sky" })
      yield* Allocator.allocate({ size: 10 })
      const { offset } = yield* Allocator.allocate({ size: 20, name: "second" })
      return { allocation: [offset, 20, "buffer", 0, "second", ""], dump: yield* Statistics.dump }
    }).pipe(
      Effect.scoped,
      Effect.provide(Allocator.layer().pipe(Layer.provide(DeviceSim.layer(Profiles.swiftshader)))),
      Effect.runPromise
    )
    expect(await blocksOf(dump)).toMatchObject([
      { allocations: expect.arrayContaining([allocation]) },
      { allocations: [[0, MiB, "optimal-image", 0, "sky", ""]] },
      { pool: expect.stringMatching(/^(0 - )?particles$/), size: MiB }
    ])
    const { file } = scratch()
    const saved = file("dump.json", Buffer.from(`\ufeff${JSON.stringify(dump, null, 2)}`, "utf16le"))
    const { json, stderr } = await run(["report", saved, "--output", file("page.html"), "--json"])
    expect(stderr).toBe("")
    expect(json()).toEqual({
      device: "SwiftShader Device (Subzero)",
      blockCount: 3,
      reservedBytes: dump.Total.BlockBytes,
      allocationCount: 4,
      usedBytes: MiB + 1030,
      detailed: true,
      page: file("page.html")
    })
    expect(readFileSync(file("page.html"), "utf8")).toMatch(/^<!doctype html>/)
  })

  it.each([
    ["objects", (value: object) => ({ 0: value })],
    ["arrays", (value: object) => [value]]
  ])("draws VMA 2's layout, with blocks and pools in %s", async (_, collect) => {
    const Blocks = (UserData: string) =>
      collect({
        TotalBytes: 96,
        Suballocations: [
          { Offset: 0, Type: "FREE", Size: 16 },
          { ...entry, UserData }
        ]
      })
    const dump = {
      ...vma2Totals,
      DedicatedAllocations: { "Type 1": [{ Type: "IMAGE_LINEAR", Size: 100, Usage: 4 }] },
      DefaultPools: { "Type 1": { Blocks: Blocks("mesh") } },
      Pools: collect({ MemoryTypeIndex: 1, Blocks: Blocks("0x7f00aa") })
    }
    expect(await mapOf(dump)).toMatchObject({
      notices: [],
      heaps: [{ budget: 3000, types: [{ blockCount: 0 }, { blockCount: 3 }] }]
    })
    expect(await blocksOf(dump)).toMatchObject([
      { allocations: [[16, 32, "buffer", 0, "mesh", ""]] },
      { allocations: [[0, 100, "linear-image", 4, "", ""]] },
      { pool: "0", allocations: [[16, 32, "buffer", 0, "", "0x7f00aa"]] }
    ])
  })

  it("draws the totals of a dump without the detailed map, and says how to get it", async () => {
    const vma3Totals = { ...dumpOf(64, [entry]), DefaultPools: undefined }
    expect(await mapOf(vma3Totals)).toMatchObject({ detailed: false, total: { reservedBytes: 64, usedBytes: 32 } })
    expect(await mapOf(vma2Totals)).toMatchObject({ detailed: false, total: { reservedBytes: 292, usedBytes: 164 } })
    expect((await report(vma2Totals)).stderr).toContain("detailedMap")
  })

  it("draws a dump that contradicts itself, with a notice", async () => {
    expect((await report(dumpOf(64, [entry, entry]))).stderr).toContain("overlap")
    expect((await report({ ...dumpOf(64, [entry]), MemoryInfo: dumpOf(128, []).MemoryInfo })).stderr).toContain(
      "differ"
    )
  })

  it("reads a legacy code page, and says that it guessed", async () => {
    const dump = Buffer.from(JSON.stringify(dumpOf(64, [{ ...entry, Name: "größe" }])), "latin1")
    const { stderr, stdout } = await run(["report", "-o", "-", "-"], [dump])
    expect(stdout).toContain('"größe"')
    expect(stderr).toContain("read as Windows-1252")
  })

  it.each([
    ["a trace", traceOf([]), "heapwright replay"],
    ["other JSON", "{}", "It is not a dump."],
    ["an empty file", "", "no JSON"],
    ["a syntax error", '{\n"Total": {\n"a" 1}}', "Line 3"],
    ["a bad size", dumpOf(64, [{ ...entry, Offset: -1 }]), "Type 0.Blocks.0.Suballocations.0.Offset (-1)"],
    ["an allocation outside its block", dumpOf(40, [entry]), "outside its block"],
    ["too many types", crowded(2, 20), "2 heaps and 40 memory types. Vulkan's limits are 16 and 32."],
    ["too many heaps", crowded(17, 1), "17 heaps"],
    ["a pool of no type", { ...vma2Totals, Pools: [{ MemoryTypeIndex: 7 }] }, "none of the dump's 2 memory types"]
  ])("refuses %s", async (_, dump, message) => {
    const { code, stderr, stdout } = await report(dump)
    expect([code, stdout]).toEqual([2, ""])
    expect(stderr).toContain(message)
  })

  it("finds the totals that VMA wrote in each dump of the corpus", async ({ skip }) => {
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const files = readdirSync(`${corpus}/reports/vma-json`)
    expect(files).not.toEqual([])
    for (const file of files) {
      const text = readFileSync(`${corpus}/reports/vma-json/${file}`, "utf8")
      const { Total } = JSON.parse(text)
      expect(await mapOf(text), file).toMatchObject({
        detailed: true,
        notices: [],
        total: {
          blockCount: Total.BlockCount ?? Total.Blocks,
          allocationCount: Total.AllocationCount ?? Total.Allocations,
          usedBytes: Total.AllocationBytes ?? Total.UsedBytes
        }
      })
    }
  })
})
