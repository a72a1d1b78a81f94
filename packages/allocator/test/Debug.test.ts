import { describe, expect, it } from "@effect/vitest"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { type Allocation, Allocator, Block, Debug, Mapping, Pool, Resource } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import {
  bytes,
  discrete,
  failure,
  frames,
  MiB,
  nonCoherent,
  onAllocator,
  onDevice,
  oneType,
  type Sim
} from "./harness.js"

/** The device writes one byte, counted from the allocation's start. */
const strayWrite = (sim: Sim, { memory, offset }: Allocation.Allocation, at: number) =>
  sim.write({ memory, offset: offset + at, size: 1 }, Uint8Array.of(0))

describe.each([
  { memory: "coherent", profile: oneType() },
  { memory: "non-coherent", profile: nonCoherent() }
])("debug mode on $memory memory", ({ profile }) => {
  const setup = { profile, allocator: { debug: true } }

  it.effect("finds nothing when every write stays inside, and keeps alignments", () =>
    onAllocator(setup, function* (sim) {
      const made = yield* Allocator.allocateAll([1, 63, 64, 1000].map((size) => ({ size, alignment: 256 })))
      for (const each of made) yield* Mapping.write(each, bytes(each.size))
      yield* Debug.checkMargins
      expect(made.map(({ offset }) => offset % 256)).toEqual([0, 0, 0, 0])
      for (const each of made) expect(yield* sim.read(each)).toEqual(bytes(each.size))
    })
  )

  it.effect.each([100, 115, -1, -16])("names the allocation of 100 bytes that was written at byte %i, once", (at) =>
    onAllocator(setup, function* (sim) {
      const [, culprit] = yield* Allocator.allocateAll(
        ["before", "culprit", "after"].map((name) => ({ size: 100, name }))
      )
      yield* strayWrite(sim, culprit!, at)
      expect((yield* failure("MemoryOverrun", Debug.checkMargins)).overruns).toEqual([
        { allocationName: "culprit", size: 100, at, origin: expect.stringContaining("Debug.test.ts") }
      ])
      yield* Debug.checkMargins
    })
  )

  it.effect("remembers the overrun of an allocation that was freed, reset or evicted", () =>
    onAllocator(setup, function* (sim) {
      const arena = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 256, algorithm: "linear" })
      const cache = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 256, maxBlocks: 1 })
      const made = yield* Allocator.allocateAll([
        { size: 128, name: "freed" },
        { size: 128, name: "reset", pool: arena },
        { size: 128, name: "evicted", pool: cache, canBecomeLost: true }
      ])
      for (const each of made) yield* strayWrite(sim, each, 128)
      yield* Effect.all([Allocator.free(made[0]), Pool.reset(arena), frames(3)])
      yield* Allocator.allocate({ size: 128, pool: cache, canMakeOtherLost: true })
      const { overruns } = yield* failure("MemoryOverrun", Debug.checkMargins)
      expect(overruns.map(({ allocationName }) => allocationName)).toEqual(["freed", "reset", "evicted"])
    })
  )

  it.effect("fills new memory with 0xCD and freed memory with 0xDD", () =>
    onAllocator(setup, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 100 })
      expect(yield* Mapping.read(allocation)).toEqual(new Uint8Array(100).fill(0xcd))
      yield* Effect.andThen(Mapping.write(allocation, bytes(100)), Allocator.free(allocation))
      expect(yield* sim.read(allocation)).toEqual(new Uint8Array(100).fill(0xdd))
    })
  )
})

describe("debug mode", () => {
  it.effect("makes the close die of an overrun that no check reported, after releasing everything", () =>
    onDevice({}, function* (sim) {
      const program = Effect.flatMap(Allocator.allocate({ size: 8, name: "culprit" }), (made) =>
        strayWrite(sim, made, 8)
      )
      const cause = yield* program.pipe(
        Effect.scoped,
        Effect.provide(Allocator.layer({ debug: true })),
        Effect.sandbox,
        Effect.flip
      )
      expect([...Cause.defects(cause)]).toMatchObject([
        { _tag: "MemoryOverrun", overruns: [{ allocationName: "culprit" }] }
      ])
    })
  )

  it.effect("says where each leaked allocation was made, whichever way", () =>
    onDevice({}, function* () {
      const origins: Array<string | undefined> = []
      const onLeak = (leaks: ReadonlyArray<Allocator.Leak>) =>
        Effect.sync(() => origins.push(...leaks.map((leak) => leak.origin)))
      const program = Effect.gen(function* () {
        yield* Allocator.allocate({ size: 1 })
        yield* Allocator.allocateAll([{ size: 1 }])
        yield* Allocator.allocateOrWait({ size: 1 })
        yield* (yield* Allocator.Allocator).unsafeAllocate({ size: 1 })
        yield* Block.allocate({ size: 1, memoryTypeIndex: 0 })
        yield* Resource.createBuffer({ size: 1, usage: BufferUsage.Vertex })
      })
      yield* Effect.provide(program, Allocator.layer({ debug: true, onLeak }))
      const lines = origins.map((origin) => Number(/Debug\.test\.ts:(\d+)/.exec(origin ?? "")?.[1]))
      expect(lines.map((line) => line - Math.min(...lines)).sort()).toEqual([0, 1, 2, 3, 4, 5])
    })
  )

  it.effect("fails no request that would succeed without it", () =>
    onAllocator({ profile: discrete(MiB, 1000), allocator: { debug: true } }, function* (sim) {
      yield* Effect.scoped(
        Effect.gen(function* () {
          const pool = yield* Pool.make({ memoryTypeIndex: 1, blockSize: 500 })
          expect((yield* Allocator.allocate({ size: 500, pool })).offset).toBe(0)
          yield* sim.failCall({ call: "mapMemory" })
          yield* Allocator.allocate({ size: 8, pool })
          yield* Debug.checkMargins
        })
      )
      expect((yield* Allocator.allocate({ size: MiB, usage: "gpu-only" })).memoryTypeIndex).toBe(0)
      expect((yield* Allocator.allocate({ size: 8, alignment: 1024, usage: "cpu-only" })).offset).toBe(0)
    })
  )

  it.effect("takes a margin of the user's size", () =>
    onAllocator({ allocator: { debug: { margin: 100, origins: false } } }, function* (sim) {
      yield* strayWrite(sim, yield* Allocator.allocate({ size: 8 }), 107)
      expect((yield* failure("MemoryOverrun", Debug.checkMargins)).overruns).toMatchObject([
        { at: 107, origin: undefined }
      ])
    })
  )

  it.effect.each([false, { margin: 0, fill: false }])(
    "costs no byte and no call, and has nothing to check, with %j",
    (debug) =>
      onAllocator({ allocator: { debug } }, function* (sim) {
        const made = yield* Effect.scoped(Allocator.allocateAll([{ size: 8 }, { size: 8 }]))
        expect(made.map(({ offset }) => offset)).toEqual([0, 8])
        expect(yield* sim.callCount).toBe(1)
        expect((yield* failure("InvalidRequest", Debug.checkMargins)).field).toBe("debug")
      })
  )
})

describe("a flush of debug mode's own that fails", () => {
  const request = { size: 1024, usage: "gpu-to-cpu" } as const

  it.effect.each([
    Allocator.allocate(request),
    Allocator.allocate({ ...request, mapped: true }),
    Allocator.allocate({ ...request, dedicated: true }),
    Effect.map(Allocator.allocateAll([request, request]), ([first]) => first),
    Effect.zipRight(Effect.scoped(Allocator.allocate({ size: 4096 })), Allocator.allocate(request)),
    Effect.map(Resource.createBuffer({ size: 1024, usage: BufferUsage.Storage }), ({ allocation }) => allocation)
  ])("changes no result, case %#", (take) =>
    Effect.forEach([1, 2, 3, Infinity], (times) =>
      onAllocator({ profile: nonCoherent(), allocator: { debug: true } }, function* (sim) {
        yield* sim.failCall({ call: "flushRanges", failure: "OutOfHostMemory", times })
        const results = yield* take
        yield* sim.clearFaults
        yield* sim.write(results, bytes(1024))
        expect(yield* Mapping.read(results)).toEqual(bytes(1024))
        yield* Debug.checkMargins
      })
    )
  )
})
