/** What users have stored must open, whole, in every release. The samples are never changed, only added to. */
import { describe, expect, it } from "@effect/vitest"
import { Effect, Either, Layer, Schema } from "effect"
import { type Allocation, Replay } from "heapwright/allocator"
import { DeviceProfile, DeviceReport, Dump, Trace } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { readFileSync } from "node:fs"

const read = (name: string) => readFileSync(new URL(`formats/${name}`, import.meta.url), "utf8")
const profile = JSON.parse(read("profile-1.json"))

describe("a profile of version 1", () => {
  it("keeps every field, as an object and as a report", () => {
    expect(Schema.decodeUnknownSync(DeviceProfile.DeviceProfile)(profile)).toEqual(profile)
    expect(Either.getOrThrow(DeviceReport.parse(read("profile-1.json")))).toEqual([profile])
  })

  it("keeps its formats, queue families and limits of buffers and images", () => {
    const text = read("profile-1-resources.json")
    expect(Schema.decodeUnknownSync(DeviceProfile.DeviceProfile)(JSON.parse(text))).toEqual(JSON.parse(text))
    expect(Either.getOrThrow(DeviceReport.parse(text))).toEqual([JSON.parse(text)])
  })
})

describe("a dump of version 1", () => {
  it("keeps every field", () => {
    const dump = JSON.parse(read("dump-1.json"))
    expect(Schema.decodeUnknownSync(Dump.Dump)(dump)).toEqual(dump)
  })

  it("gives the GPU that it was made on", () => {
    const { deviceType, limits, memoryHeaps, memoryTypes, name } = profile
    const gpus = Either.getOrThrow(DeviceReport.parse(read("dump-1.json")))
    expect(gpus).toMatchObject([{ name, deviceType, memoryHeaps, memoryTypes, limits }])
  })
})

describe("a trace of version 1", () => {
  const [first = "", ...rest] = read("trace-1.jsonl").trim().split("\n")
  const header = Either.getOrThrow(Trace.parseHeader(first, 1))
  const operations = rest.map((line, index) => Either.getOrThrow(Trace.parseOperation(line, index + 2)))

  it("keeps every field of all twelve kinds of line", () => {
    expect([header, ...operations]).toEqual([first, ...rest].map((line) => JSON.parse(line)))
    expect(new Set(operations.map(({ op }) => op)).size).toBe(12)
  })

  it.effect.each([
    [profile, ["line 20: OutOfDeviceMemory"]],
    [Profiles.rtx4090Rebar, []]
  ] as const)("replays to its end, at home and elsewhere (%#)", ([device, expected]) =>
    Effect.gen(function* () {
      const replay = yield* Replay.Replay
      const failures = operations.flatMap((operation, index) => {
        const result = replay.unsafeApply(operation, index + 2)
        return Either.isLeft(result) ? [`line ${index + 2}: ${result.left._tag}`] : []
      })
      yield* replay.finish
      expect(failures).toEqual(expected)
      expect(replay.unsafeTotals()).toMatchObject({ allocationCount: 0, frame: 4 })
    }).pipe(Effect.provide(Layer.provide(Replay.layer(header), DeviceSim.layer(device))))
  )
})

/** Each was recorded under the first block policy, with its heaps or its pool filled to the brim. */
describe("a trace of version 1 whose places another policy chose", () => {
  it.effect.each([
    ["trace-1-defragmented.jsonl", "move"],
    ["trace-1-defragmented-pool.jsonl", "move"],
    ["trace-1-evicting-pool.jsonl", "touch"],
    ["trace-1-defragmented-evicting.jsonl", "touch"]
  ] as const)("%s gets every allocation that it got, without overlap", ([name, special]) => {
    const [first = "", ...rest] = read(name).trim().split("\n")
    return Effect.gen(function* () {
      const replay = yield* Replay.Replay
      const operations = rest.map((line, index) => Either.getOrThrow(Trace.parseOperation(line, index + 2)))
      expect(operations.some(({ op }) => op === special)).toBe(true)
      const live = new Map<Trace.Id, Allocation.Allocation>()
      for (const [index, operation] of operations.entries()) {
        const result = replay.unsafeApply(operation, index + 2)
        if (operation.op === "free") live.delete(operation.id)
        if (operation.op !== "allocate" || operation.failed === true) continue
        const [made] = Either.getOrThrowWith(result, (error) => new Error(`line ${index + 2}: ${error.message}`))
        expect(made!.size).toBe(operation.size)
        const placed = [...live.set(operation.id, made!).values()].filter(({ lost }) => !lost)
        expect(replay.unsafeTotals().usedBytes).toBe(placed.reduce((bytes, { size }) => bytes + size, 0))
        placed.sort((a, b) => Number(a.memory - b.memory) || a.offset - b.offset)
        const overlaps = placed.filter(
          (b, at) => placed[at - 1]?.memory === b.memory && placed[at - 1]!.offset + placed[at - 1]!.size > b.offset
        )
        expect(overlaps).toEqual([])
      }
      yield* replay.finish
    }).pipe(
      Effect.provide(
        Layer.provide(
          Replay.layer(Either.getOrThrow(Trace.parseHeader(first, 1))),
          DeviceSim.layer(Profiles.rtx3080NoRebar)
        )
      )
    )
  })
})
