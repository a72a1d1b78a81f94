import { describe, expect, it } from "@effect/vitest"
import { existsSync, readdirSync, readFileSync } from "node:fs"
import { corpus, run, scratch } from "./run.js"
import {
  allocate,
  blocksIn,
  churn,
  dataOf,
  frame,
  free,
  hostileName,
  landmarkOf,
  MiB,
  profile,
  steersTerminal,
  traceOf
} from "./samples.js"

const replay = (trace: string | Iterable<Uint8Array>, ...words: Array<string>) =>
  run(["replay", "--device", "rtx-3080-no-rebar", ...words, "-"], trace)

/** The first line at which the live sizes have their greatest sum, and those sizes by id. */
const peakOf = (operations: ReturnType<typeof churn>) => {
  const liveAfter = (count: number, visit = (_bytes: number, _index: number) => {}) => {
    const live = new Map<unknown, number>()
    let bytes = 0
    operations.slice(0, count).forEach(({ id, op, size }, index) => {
      if (op === "allocate") bytes += live.set(id, size!).get(id)!
      if (op === "free") bytes -= live.get(id)!
      if (op === "free") live.delete(id)
      visit(bytes, index)
    })
    return live
  }
  let peak = { bytes: 0, line: 1 }
  liveAfter(Infinity, (bytes, index) => void (peak = bytes > peak.bytes ? { bytes, line: index + 2 } : peak))
  return { ...peak, live: liveAfter(peak.line - 1) }
}

describe("heapwright replay", () => {
  it("prints its JSON alone, wherever the options stand", async () => {
    const { file } = scratch()
    const dedicated = { dedicated: true }
    const operations = [allocate(1, MiB, dedicated), allocate(2, 2 * MiB, dedicated), frame, free(1)]
    const trace = file("t.jsonl", traceOf(operations, { name: "two" }))
    const options = [
      "--device",
      file("d.json", JSON.stringify(profile("Small"))),
      "--report",
      file("page.html"),
      "--json"
    ]
    for (const words of [
      [...options, trace],
      [trace, ...options],
      [...options.slice(0, 2), trace, ...options.slice(2)]
    ]) {
      const { code, json, stderr } = await run(["replay", ...words])
      expect([code, stderr]).toEqual([0, ""])
      expect(json()).toEqual({
        trace: "two",
        device: "Small",
        operations: 4,
        frames: 1,
        requests: 2,
        failedRequests: 0,
        peakLiveBytes: 3 * MiB,
        peakLiveLine: 3,
        peakReservedBytes: 3 * MiB,
        wasteBytes: 0,
        peakAllocationCount: 2,
        peakBlockCount: 2,
        allocateCalls: 2,
        freeCalls: 1,
        firstFailure: null,
        verdict: "fits",
        spilledRequests: 0,
        peakSpilledBytes: 0,
        firstSpill: null,
        heaps: [
          {
            heapIndex: 0,
            flags: 1,
            size: 64 * MiB,
            budget: Math.floor(0.8 * 64 * MiB),
            budgetSource: "estimate",
            peakLiveBytes: 3 * MiB,
            peakReservedBytes: 3 * MiB,
            overBudgetBytes: 0
          }
        ],
        program: null,
        assumptions: [],
        warnings: []
      })
    }
    expect(readFileSync(file("page.html"), "utf8")).toMatch(/^<!doctype html>[^]*<\/html>$/)
  })

  it.each([1, 2, 3])("draws the true map at the peak, and a timeline that reaches it (seed %i)", async (seed) => {
    const operations = churn(seed * 8000, seed)
    const { bytes, line, live } = peakOf(operations)
    const page = scratch().file("page.html")
    const summary = (await replay(traceOf(operations), "--json", "--report", page)).json()
    expect(summary).toMatchObject({ peakLiveBytes: bytes, peakLiveLine: line })
    expect((await replay(traceOf(operations), "--json")).json()).toEqual(summary)

    const html = readFileSync(page, "utf8")
    const shown = blocksIn(landmarkOf(html, "Peak live").map).flatMap(({ allocations }) =>
      allocations.map(([, size, , , name]) => [Number(name.slice(1)), size] as const)
    )
    expect(new Map(shown)).toEqual(live)
    expect(landmarkOf(html, "Peak reserved").map.total.reservedBytes).toBe(summary.peakReservedBytes)
    expect(Math.max(...dataOf(html).history!.lanes[0]!.samples.map(({ mostLive }) => mostLive))).toBe(bytes)
  })

  it("explains the first failure, goes on, writes its results and exits with 1", async () => {
    const page = scratch().file("page.html")
    const huge = allocate(2, 2 ** 40, { name: hostileName })
    const batch = [{ op: "batch", count: 2 }, allocate(3, 8), allocate(4, 2 ** 41)]
    const trace = traceOf([allocate(1, 100), frame, huge, free(2), ...batch, allocate(5, 200), allocate(6, 2 ** 42)], {
      name: hostileName
    })
    const { code, json, stderr, stdout } = await replay(trace, "--json", "--report", page)
    expect(code).toBe(1)
    expect(json()).toMatchObject({
      trace: hostileName,
      requests: 6,
      failedRequests: 4,
      peakLiveBytes: 300,
      firstFailure: { line: 4, frame: 1, error: "OutOfDeviceMemory", operation: huge }
    })
    expect(stderr).toMatch(/4 of 6 requests failed\. The first is on line 4.*\nOut of device memory for 1 TiB/)
    expect([stdout, stderr, (await replay(trace)).stdout].map(steersTerminal)).toEqual([false, false, false])
    expect(landmarkOf(readFileSync(page, "utf8"), "First failure")).toMatchObject({
      line: 4,
      map: { total: { usedBytes: 100 } }
    })
  })

  it("names the pool of a request that fails in one", async () => {
    const pool = { op: "open-pool", id: 7, memoryTypeIndex: 0, blockSize: 1024, maxBlockCount: 1 }
    const { stderr } = await replay(traceOf([pool, allocate(1, 4096, { pool: 7 })]))
    expect(stderr).toContain("the allocation 1 (4 KiB, in the pool 7)")
  })

  it.each([
    ["", "It is empty."],
    ['\n\n{"op":"frame"}', "Line 3 of the trace: a trace starts with"],
    ['{\n  "General": {}\n}', "draw it with `heapwright report`"],
    ['[{"heapwrightTrace":1},\n{"op":"frame"}]', "Line 1 of the trace: a trace has one whole JSON object on each line"],
    [traceOf([], { heapLimits: { 9: 1 } }), "Line 1 of the trace"],
    [`${traceOf([frame])}\r\n{"op":"alloc\n{"op":"frame"}`, "Line 4 of the trace: it is not valid JSON"],
    [`${traceOf([frame])}{"op":"free"}`, "Line 3 of the trace: id is missing"],
    ['{"heapwrightTrace":1,"na', "Line 1 of the trace: it is not valid JSON"],
    [traceOf([frame, allocate(1, -1)]), "Line 3 of the trace"],
    [traceOf([allocate(1, 1), free(1), free(1)]), "Line 4 of the trace: the allocation 1 is not live"],
    [traceOf([{ op: "batch", count: 2 }, allocate(1, 1)]), "the batch lacks 1"]
  ])("names the bad line of %j, and writes nothing", async (trace, message) => {
    const { file, folder } = scratch()
    const { code, stderr, stdout } = await replay(trace, "--json", "--report", file("page.html"))
    expect([code, stdout, readdirSync(folder)]).toEqual([2, "", []])
    expect(stderr).toContain(message)
  })

  it("reads a legacy code page, and says that it guessed", async () => {
    const { json, stderr } = await replay([Buffer.from(traceOf([], { name: "größe" }), "latin1")], "--json")
    expect(json().trace).toBe("größe")
    expect(stderr).toContain("read as Windows-1252")
  })

  it("says which of the device's limits it assumed", async () => {
    const device = scratch().file("d.json", JSON.stringify(profile("No limits")))
    const { stdout } = await run(["replay", "--device", device, "-"], traceOf([]))
    expect(stdout).toMatch(/Notices on the device\n[^]*bufferImageGranularity is absent/)
  })

  it("replays a trace of no operations", async () => {
    const page = scratch().file("page.html")
    expect((await replay(traceOf([]), "--json", "--report", page)).json()).toMatchObject({
      peakLiveBytes: 0,
      peakReservedBytes: 0
    })
    expect(existsSync(page)).toBe(true)
  })

  it("reports a page that it cannot write before it reads the trace", async () => {
    const { stderr } = await replay("not a trace", "--report", scratch().file("missing/page.html"))
    expect(stderr).toMatch(/Cannot write the page to .*: no such file or directory/)
  })

  it("replays every trace of the corpus", async ({ skip }) => {
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const files = readdirSync(`${corpus}/traces`).filter((file) => file.endsWith(".jsonl"))
    expect(files).not.toEqual([])
    for (const file of files) {
      const text = readFileSync(`${corpus}/traces/${file}`, "utf8")
      const operations = text
        .trim()
        .split("\n")
        .slice(1)
        .map((line) => JSON.parse(line))
      expect((await replay(text, "--json")).json(), file).toMatchObject({
        peakLiveBytes: peakOf(operations).bytes,
        failedRequests: 0
      })
    }
  })
})
