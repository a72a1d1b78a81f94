import { describe, expect, it } from "@effect/vitest"
import { Allocator, Defragmentation, Pool } from "@heapwright/allocator"
import { DeviceSim, Profiles, Traits } from "@heapwright/device-sim"
import { Effect, Layer, Scope } from "effect"
import { readFileSync } from "node:fs"
import { Maps } from "../src/page/Maps.js"
import { run, scratch } from "./run.js"
import { allocate, blocksIn, dataOf, frame, free, landmarkOf, MiB, traceOf } from "./samples.js"

const GiB = 1024 * MiB
const video = (id: number, size: number, more = {}) =>
  allocate(id, size, { usage: "gpu-only", dedicated: true, ...more })

/** It has 2 GiB of video memory, and 16 GiB of the host's. */
const replay = (operations: ReadonlyArray<object>, ...words: Array<string>) =>
  run(["replay", "--device", "r9-m370x-moltenvk", ...words, "-"], traceOf(operations))

describe("the answer of a replay", () => {
  const spilling = [video(1, 1.5 * GiB), frame, video(2, 1.5 * GiB), free(2), video(3, GiB)]

  it("says first whether the run fits, spills or fails", async () => {
    const verdict = async (operations: ReadonlyArray<object>) => (await replay(operations)).stdout.split("\n")[1]
    expect(await verdict([video(1, GiB)])).toMatch(/^ +It fits: every/)
    expect(await verdict([frame])).toContain("no memory at all")
    expect(await verdict(spilling)).toMatch(
      /^ +It spills: 2 of 3 requests missed their best memory type, with up to 1.5 GiB/
    )
    expect(await verdict([...spilling, video(4, 64 * GiB)])).toMatch(/^ +It fails: 1 of 4 requests failed/)
  })

  it("gives each heap's peaks and the bytes that missed their best type, and fails for them only when asked", async () => {
    const page = scratch().file("page.html")
    const { code, json } = await replay(spilling, "--json", "--report", page)
    expect(code).toBe(0)
    expect(json()).toMatchObject({
      verdict: "spills",
      failedRequests: 0,
      spilledRequests: 2,
      peakSpilledBytes: 1.5 * GiB,
      firstSpill: { line: 4, frame: 1, bestMemoryTypeIndex: 0, operation: { id: 2 } },
      heaps: [
        { size: 2 * GiB, peakLiveBytes: 1.5 * GiB, peakReservedBytes: 1.5 * GiB, overBudgetBytes: 0 },
        { size: 16 * GiB, peakLiveBytes: 1.5 * GiB }
      ]
    })
    expect(landmarkOf(readFileSync(page, "utf8"), "First spill").line).toBe(4)
    expect(await replay(spilling, "--fail-on", "spill")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("line 4")
    })
    expect((await replay(spilling, "--fail-on", "budget")).code).toBe(0)
  })

  it("counts no spill for a pool, or for a type that the request's own mask chose", async () => {
    const pool = { op: "open-pool", id: 1, memoryTypeIndex: 1 }
    const operations = [
      pool,
      allocate(1, MiB, { pool: 1 }),
      video(2, MiB, { memoryTypeBits: 2 }),
      { op: "batch", count: 2 },
      video(3, MiB),
      allocate(4, MiB, { usage: "cpu-only" })
    ]
    expect((await replay(operations, "--json")).json()).toMatchObject({
      verdict: "fits",
      heaps: [{ peakLiveBytes: MiB }, { peakLiveBytes: 3 * MiB }]
    })
  })

  it("holds a peak against the estimated budget, the trace's or the option's", async () => {
    const large = [video(1, 1000 * MiB), video(2, 900 * MiB)]
    const heap = async (...input: Parameters<typeof replay>) => {
      const { code, json } = await replay(...input, "--json")
      return { code, ...json().heaps[0] }
    }
    expect(await heap(large)).toMatchObject({ code: 0, overBudgetBytes: 1900 * MiB - Math.floor(1.6 * GiB) })
    expect((await heap(large, "--fail-on", "spill", "--fail-on", "budget")).code).toBe(1)
    expect(await heap(large, "--budget", "0=1899M")).toMatchObject({
      code: 1,
      budgetSource: "option",
      overBudgetBytes: MiB
    })
    expect(await heap(large, "--budget", "1900MB", "--fail-on", "budget")).toMatchObject({
      code: 0,
      overBudgetBytes: 0
    })
    const stated = { op: "budget", heapIndex: 0, budget: 2 * GiB, otherBytes: 200 * MiB }
    expect(await heap([stated, ...large])).toMatchObject({
      budgetSource: "trace",
      budget: 1848 * MiB,
      overBudgetBytes: 52 * MiB
    })
  })

  it.each([
    [
      ["--heap-limit", "512M"],
      [512 * MiB, 16 * GiB]
    ],
    [
      ["--heap-limit", "0=512 MiB,1:1g"],
      [512 * MiB, GiB]
    ],
    [
      ["--heap-limit=1=1.5GB", "--heap-limit", "0=536870912,8g"],
      [512 * MiB, 1.5 * GiB]
    ]
  ])("shrinks heaps for %j, also for a trace from another device", async (words, sizes) => {
    const trace = traceOf([video(1, 600 * MiB)], { device: "Another" })
    const { heaps, verdict } = (
      await run(["replay", "--device", "r9-m370x-moltenvk", "--json", ...words, "-"], trace)
    ).json()
    expect([verdict, heaps.map(({ size }: { size: number }) => size)]).toEqual(["spills", sizes])
  })

  it("gives a row for each GPU, or for each with a trait, as a replay on it alone would", async () => {
    const survey = (device: string, ...words: Array<string>) =>
      run(["replay", "--device", device, ...words, "-"], traceOf(spilling))
    const { code, json, stderr } = await survey("all", "--json")
    expect(json().devices.map(({ id }: { id: string }) => id)).toEqual(Object.keys(Profiles.byId))
    const { assumptions, program, trace, warnings, ...alone } = (await replay(spilling, "--json")).json()
    expect(json()).toMatchObject({ assumptions, program, trace, warnings })
    expect(json().devices).toContainEqual({ id: "r9-m370x-moltenvk", ...alone })
    expect([code, stderr]).toEqual([1, expect.stringContaining("  swiftshader: ")])
    const rows = (await survey("lazy-memory")).stdout.match(/^ +\S+(?= +(fits|spills|fails) {2})/gm)!
    const lazy = Object.entries(Profiles.byId).filter(([, profile]) => Traits.of(profile).includes("lazy-memory"))
    expect(rows.map((row) => row.trim())).toEqual(lazy.map(([id]) => id))
  })

  it("ends the life of an allocation that is evicted", async () => {
    const losable = [1, 2, 3, 4].map((id) => allocate(id, 1024, { pool: "p", canBecomeLost: true }))
    const pool = { op: "open-pool", id: "p", name: "cache", memoryTypeIndex: 0, blockSize: 4096, maxBlocks: 1 }
    const touches = [1, 2, 4].map((id) => ({ op: "touch", id }))
    const page = scratch().file("page.html")
    const operations = [
      pool,
      ...losable,
      ...Array(9).fill(frame),
      ...touches,
      allocate(5, 1024, { pool: "p", canMakeOtherLost: true }),
      free(3)
    ]
    expect((await replay(operations, "--json", "--report", page)).json().heaps[0].peakLiveBytes).toBe(4096)
    const [block] = blocksIn(new Maps(dataOf(readFileSync(page, "utf8")).history!).at(operations.length - 2))
    expect([block!.pool, block!.allocations.map((entry) => entry[4]).sort()]).toEqual([
      "cache",
      ["#1", "#2", "#4", "#5"]
    ])
  })

  it("draws allocations where defragmentation moved them", async () => {
    const lines: Array<string> = []
    let recorded = ""
    const offsets = await Effect.gen(function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 4096 })
      const scope = yield* Effect.scope
      const take = (name: string) => Allocator.allocate({ size: 1024, pool, movable: true, name })
      const kept = yield* Effect.scoped(
        Effect.forEach(["a", "b", "c", "d"], (name) => Effect.zipRight(take("gap"), Scope.extend(take(name), scope)))
      )
      yield* Defragmentation.run({ pool })
      recorded = lines.join("\n")
      return Object.fromEntries(kept.map(({ name, offset }) => [name, offset]))
    }).pipe(
      Effect.scoped,
      Effect.provide(
        Allocator.layer({ trace: (line) => void lines.push(line) }).pipe(
          Layer.provide(DeviceSim.layer(Profiles.swiftshader))
        )
      ),
      Effect.runPromise
    )
    const page = scratch().file("page.html")
    await run(["replay", "--device", "swiftshader", "--report", page, "-"], recorded)
    expect(recorded).toContain('"op":"move"')
    const history = dataOf(readFileSync(page, "utf8")).history!
    const drawn = blocksIn(new Maps(history).at(history.operations - 1)).flatMap(({ allocations }) => allocations)
    expect(Object.fromEntries(drawn.map(([offset, , , , name]) => [name, offset]))).toEqual(offsets)
  })
})
