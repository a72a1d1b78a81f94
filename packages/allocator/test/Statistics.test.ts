import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { Allocator, Block, Device, Pool, Statistics } from "heapwright/allocator"
import { DeviceReport, Dump } from "heapwright/core"
import { Profiles } from "heapwright/device-sim"
import { readFileSync } from "node:fs"
import { discrete, frames, GiB, onAllocator } from "./harness.js"

const awkward = 'a\\b "c"\n</script>'

/** A pool of 1000 bytes with gaps of 100 and 300, one dedicated allocation, and two in a default block. */
const scene = Effect.gen(function* () {
  const pool = yield* Pool.make({ memoryTypeIndex: 1, blockSize: 1000, name: awkward })
  const [, hole] = yield* Allocator.allocateAll([
    { size: 200, pool, name: "mesh" },
    { size: 100, pool },
    { size: 400, pool, name: awkward, kind: "optimal-image" },
    { size: 5000, dedicated: true, name: "mesh", usage: "gpu-only" },
    { size: 64, usage: "gpu-to-cpu", kind: "linear-image", name: "__proto__" },
    { size: 6, usage: "gpu-to-cpu", mapped: true }
  ])
  yield* Allocator.free(hole)
  return pool
})

describe("statistics", () => {
  it.effect("are all zero at first", () =>
    onAllocator({}, function* () {
      expect(new Set(Object.values(yield* Statistics.totals))).toEqual(new Set([0]))
      expect(new Set(Object.values((yield* Statistics.detailed).total))).toEqual(new Set([0]))
    })
  )

  it.effect("count pool, default and dedicated memory, as the device does", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      yield* Effect.all([scene, Effect.scoped(Allocator.allocate({ size: 777, dedicated: true })), frames(2)])
      const { liveBytes, peakBytes } = yield* sim.counters
      const counts = { blockCount: 3, reservedBytes: liveBytes, allocationCount: 5, usedBytes: 5670 }
      expect(yield* Statistics.totals).toEqual({
        ...counts,
        peakReservedBytes: peakBytes,
        pendingReleases: 0,
        waitingRequests: 0,
        frame: 2
      })
      expect((yield* Statistics.detailed).total).toMatchObject(counts)
    })
  )

  it.effect("group by heap, type, pool and name, with the largest free range and the fragmentation", () =>
    onAllocator({ profile: discrete() }, function* () {
      const pool = yield* scene
      const inPool = {
        blockCount: 1,
        reservedBytes: 1000,
        allocationCount: 2,
        usedBytes: 600,
        freeRangeCount: 2,
        largestFreeBytes: 300,
        fragmentation: 0.25
      }
      const dedicated = { reservedBytes: 5000, usedBytes: 5000, freeRangeCount: 0, fragmentation: 0 }
      expect(yield* Statistics.detailed).toMatchObject({
        heaps: [dedicated, { blockCount: 2, allocationCount: 4, usedBytes: 670 }],
        memoryTypes: [dedicated, inPool, { usedBytes: 70, freeRangeCount: 1, fragmentation: 0 }],
        pools: [{ ...inPool, pool }],
        names: [
          { name: "mesh", allocationCount: 2, usedBytes: 5200 },
          { name: awkward, allocationCount: 1, usedBytes: 400 },
          { name: "__proto__", allocationCount: 1, usedBytes: 64 },
          { name: undefined, allocationCount: 1, usedBytes: 6 }
        ]
      })
    })
  )

  it.effect("cope with more allocations than a call can take as arguments", () =>
    onAllocator({}, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0 })
      const { unsafeAllocate } = yield* Allocator.Allocator
      for (let count = 0; count < 150_000; count++) unsafeAllocate({ size: 1, alignment: 2, pool })
      expect((yield* Statistics.detailed).total).toMatchObject({ allocationCount: 150_000, freeRangeCount: 150_000 })
      expect((yield* Statistics.dump).Total.AllocationCount).toBe(150_000)
    })
  )
})

describe("a dump", () => {
  const saved = Effect.map(Statistics.dump, (dump) => JSON.stringify(dump))
  const decode = Schema.decodeUnknownSync(Schema.parseJson(Dump.Dump), { onExcessProperty: "error" })

  it.effect("meets its schema, maps every block, and keeps names as they were", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      yield* scene
      const dump = decode(yield* saved)
      expect(dump.General).toMatchObject({ API: "Vulkan", GPU: "Discrete", deviceType: 2, memoryTypeCount: 3 })
      expect(dump.Total).toEqual({
        BlockCount: 3,
        BlockBytes: (yield* sim.counters).liveBytes,
        AllocationCount: 5,
        AllocationBytes: 5670,
        UnusedRangeCount: 3,
        AllocationSizeMin: 6,
        AllocationSizeMax: 5000,
        UnusedRangeSizeMin: 100,
        UnusedRangeSizeMax: (yield* sim.counters).liveBytes - 6070
      })
      expect(dump.MemoryInfo["Heap 0"]).toMatchObject({
        Flags: ["DEVICE_LOCAL"],
        Size: GiB,
        Budget: { UsageBytes: 5000 }
      })
      expect(dump.DefaultPools!["Type 0"]!.DedicatedAllocations).toMatchObject([
        { Type: "BUFFER", Size: 5000, Name: "mesh" }
      ])
      expect(Object.values(dump.DefaultPools!["Type 2"]!.Blocks)).toMatchObject([{ MapRefCount: 1, Allocations: 2 }])
      const [pool] = dump.CustomPools!["Type 1"]!
      expect(pool).toMatchObject({ Name: awkward, PreferredBlockSize: 1000 })
      expect(Object.values(pool!.Blocks)).toMatchObject([
        {
          TotalBytes: 1000,
          UnusedBytes: 400,
          Allocations: 2,
          UnusedRanges: 2,
          Suballocations: [
            { Offset: 0, Type: "BUFFER", Size: 200, Name: "mesh" },
            { Offset: 200, Type: "FREE", Size: 100 },
            { Offset: 300, Type: "IMAGE_OPTIMAL", Size: 400, Name: awkward },
            { Offset: 700, Type: "FREE", Size: 300 }
          ]
        }
      ])
    })
  )

  it.effect.each([false, true])("has totals that its maps add up to, with debug %s", (debug) =>
    onAllocator({ profile: discrete(), allocator: { debug } }, function* () {
      yield* Effect.andThen(scene, Effect.repeatN(Effect.scoped(Allocator.allocate({ size: GiB / 2 })), 1))
      const { CustomPools, DefaultPools, Total } = yield* Statistics.dump
      const pools = [...Object.values(DefaultPools!), ...Object.values(CustomPools!).flat()]
      const blocks = pools.flatMap((pool) => Object.values(pool.Blocks))
      const entries = [
        ...blocks.flatMap((block) => block.Suballocations),
        ...pools.flatMap((pool) => pool.DedicatedAllocations!)
      ]
      expect(Total).toMatchObject({
        BlockCount: (yield* Block.list).length,
        BlockBytes: entries.reduce((sum, entry) => sum + entry.Size, 0),
        AllocationCount: entries.filter((entry) => entry.Type !== "FREE").length,
        UnusedRangeCount: entries.filter((entry) => entry.Type === "FREE").length
      })
    })
  )

  it.effect.each(Object.values(Profiles.byId))("reads back as the profile of $name", (profile) =>
    onAllocator({ profile }, function* () {
      yield* Allocator.allocate({ size: 1, name: awkward })
      const { deviceType, limits, memoryHeaps, memoryTypes, name } = (yield* Device.Device).profile
      expect(yield* DeviceReport.parse(yield* saved)).toMatchObject([
        { name, deviceType, memoryHeaps, memoryTypes, limits }
      ])
    })
  )

  /** The path and type of every value, with indices left out. */
  const layout = (value: unknown, path = ""): Array<string> =>
    typeof value === "object" && value !== null
      ? Object.entries(value).flatMap(([key, inner]) =>
          layout(inner, `${path}/${key.replace(/\d+$/, Array.isArray(value) ? "[]" : "N")}`)
        )
      : [`${path}: ${typeof value}`]

  it("has the layout of a file that VMA 3 wrote", async ({ skip }) => {
    const corpus = process.env.HEAPWRIGHT_CORPUS
    skip(!corpus, "needs HEAPWRIGHT_CORPUS")
    const test = onAllocator({ profile: discrete() }, function* () {
      yield* scene
      const ours = new Set(layout(JSON.parse(yield* saved)))
      const theirs = new Set(layout(JSON.parse(readFileSync(`${corpus}/reports/vma-json/v3-rx-6600-xt.json`, "utf8"))))
      expect([...ours].filter((path) => !theirs.has(path)).sort()).toEqual(
        ["heapwrightDump", "maxMemoryAllocationSize", "minMemoryMapAlignment"].map((key) => `/General/${key}: number`)
      )
      // There is no user data here, and a pool takes no dedicated memory.
      expect([...theirs].filter((path) => !ours.has(path) && !/CustomData|CustomPools.*Dedicated/.test(path))).toEqual(
        []
      )
    })
    await Effect.runPromise(test)
  })
})

describe("the pools of a dump", () => {
  it.effect("have distinct names, whatever they were given", () =>
    onAllocator({}, function* () {
      const names = ["1", undefined, "1", "", "0 - 1", undefined]
      yield* Effect.forEach(names, (name) => Pool.make({ memoryTypeIndex: 0, name }))
      const shown = (yield* Statistics.dump).CustomPools["Type 0"].map(({ Name }) => Name)
      expect(shown.slice(0, 2)).toEqual(["0 - 1", "1"])
      expect(new Set(shown).size).toBe(names.length)
    })
  )
})
