import { describe, expect, it } from "@effect/vitest"
import * as ConfigProvider from "effect/ConfigProvider"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { Allocator, Heap, Pool } from "heapwright/allocator"
import { discrete, failure, frames, GiB, KiB, MiB, onAllocator, onDevice, oneType, settle, untyped } from "./harness.js"

const first = Effect.map(Heap.status, (heaps) => heaps[0]!)
const exactly = (size: number) => Allocator.allocate({ size, dedicated: true })

describe("status", () => {
  it.effect("shows each heap's size, limit, budget, reserved and used bytes", () =>
    onAllocator({ profile: discrete(GiB, 2 * GiB), allocator: { heapLimits: { 1: 64 * MiB } } }, function* (sim) {
      yield* sim.setBudget(0, { budget: 900 * MiB, usage: 100 * MiB })
      const pool = yield* Pool.make({ memoryTypeIndex: 1, blockSize: MiB })
      yield* Allocator.allocateAll([
        { size: 100, pool },
        { size: 5000, dedicated: true, memoryTypeBits: 0b100 }
      ])
      expect(yield* Heap.status).toMatchObject([
        {
          heapIndex: 0,
          flags: 1,
          size: GiB,
          limit: GiB,
          budget: 900 * MiB,
          budgetSource: "driver",
          usageBytes: 100 * MiB,
          reservedBytes: 0,
          usedBytes: 0,
          blockCount: 0
        },
        {
          heapIndex: 1,
          flags: 0,
          size: 2 * GiB,
          limit: 64 * MiB,
          budget: 64 * MiB,
          usageBytes: MiB + 5000,
          reservedBytes: MiB + 5000,
          usedBytes: 5100,
          blockCount: 2
        }
      ])
    })
  )

  it.effect("estimates four fifths of the heap without the extension", () =>
    onAllocator({ profile: oneType(1000), device: { capabilities: { memoryBudget: false } } }, function* () {
      expect(yield* first).toMatchObject({ budget: 800, budgetSource: "estimate" })
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 801, withinBudget: true }))
      yield* Allocator.allocate({ size: 800, withinBudget: true })
    })
  )

  it.effect("clamps a driver's nonsense, and estimates in place of no budget", () =>
    onAllocator({ profile: oneType(16 * MiB) }, function* (sim) {
      yield* exactly(KiB)
      const estimate = Math.floor(0.8 * 16 * MiB)
      const wrapped = Number(18446744073271062528n)
      for (const [budget, expected] of [
        [wrapped, 16 * MiB],
        [Infinity, 16 * MiB],
        [0, estimate],
        [-1, estimate],
        [NaN, estimate],
        [5000.5, 5000]
      ]) {
        yield* sim.setBudget(0, { budget })
        expect((yield* first).budget).toBe(expected)
      }
      for (const [usage, expected] of [
        [wrapped, 16 * MiB],
        [0, KiB],
        [-1, KiB],
        [NaN, KiB]
      ]) {
        yield* sim.setBudget(0, { usage })
        expect((yield* first).usageBytes).toBe(expected)
      }
    })
  )
})

describe("withinBudget", () => {
  it.effect("keeps to a budget that shrinks in mid-run, which other requests may pass", () =>
    onAllocator({}, function* (sim) {
      const within = (size: number) => Allocator.allocate({ size, dedicated: true, withinBudget: true })
      yield* within(10 * MiB)
      yield* sim.setBudget(0, { budget: 11 * MiB })
      const error = yield* failure("OutOfDeviceMemory", within(MiB + 1))
      expect(error.attempts).toMatchObject([{ obstacle: "budget", capacityBytes: 11 * MiB }])
      yield* within(MiB)
      yield* exactly(MiB)
      expect((yield* sim.counters).allocateCalls).toBe(3)
    })
  )

  it.effect("counts what else the process holds, cuts a block to fit, and then takes the next best type", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      yield* sim.setBudget(0, { budget: 100 * MiB, usage: 100 * MiB - 2 * KiB })
      const request = { usage: "gpu-only", withinBudget: true } as const
      expect((yield* Allocator.allocate({ ...request, size: 2 * KiB + 1 })).memoryTypeIndex).toBe(1)
      expect((yield* Allocator.allocate({ ...request, size: KiB })).memoryTypeIndex).toBe(0)
      expect((yield* first).reservedBytes).toBeLessThanOrEqual(2 * KiB)
    })
  )
})

describe("a limit", () => {
  it.effect("bounds shared, pool and dedicated memory together", () =>
    onAllocator({ allocator: { heapLimits: { 0: 10 * MiB } } }, function* (sim) {
      yield* Pool.make({ memoryTypeIndex: 0, blockSize: MiB, minBlocks: 2 })
      yield* exactly(3 * MiB)
      yield* Effect.replicateEffect(Allocator.allocate({ size: 64 * KiB }), 80)
      const error = yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1 }))
      expect(error.attempts).toMatchObject([{ obstacle: "heap-limit", capacityBytes: 10 * MiB }])
      expect((yield* sim.counters).peakBytes).toBe(10 * MiB)
    })
  )

  it.effect("of 0 closes a heap, and one above the size is the size", () =>
    onAllocator({ profile: discrete(), allocator: { heapLimits: { 0: 0, 1: 2 * GiB } } }, function* () {
      expect((yield* Allocator.allocate({ size: 1, usage: "gpu-only" })).memoryTypeIndex).toBe(1)
      expect(yield* Heap.status).toMatchObject([{ limit: 0, budget: 0 }, { limit: GiB }])
    })
  )

  const limitsFrom = (variables: Record<string, string>) =>
    Effect.map(Heap.status, (heaps) => heaps.map((heap) => heap.limit)).pipe(
      Effect.provide(Allocator.layerConfig({ heapLimits: Heap.limitsConfig })),
      Effect.withConfigProvider(ConfigProvider.fromMap(new Map(Object.entries(variables))))
    )

  it.effect("comes from Config, in bytes or binary units", () =>
    onDevice({ profile: discrete(4 * GiB, 4 * GiB) }, function* () {
      expect(yield* limitsFrom({})).toEqual([4 * GiB, 4 * GiB])
      for (const [text, bytes] of Object.entries({
        "0": 0,
        "12345": 12345,
        "64KiB": 65536,
        "256 MiB": 256 * MiB,
        "1.5GiB": 1.5 * GiB
      })) {
        expect(yield* limitsFrom({ HEAPWRIGHT_HEAP_LIMIT_1: text })).toEqual([4 * GiB, bytes])
      }
    })
  )

  it.effect("from Config that is no size, or is for no heap, is an error that names it", () =>
    onDevice({ profile: discrete() }, function* () {
      for (const text of ["lots", "-1", "256 bits", "1e9", "99999999999GiB"]) {
        const error = yield* Effect.flip(limitsFrom({ HEAPWRIGHT_HEAP_LIMIT_0: text }))
        expect(error._tag).toBe("ConfigError")
        expect(String(error)).toContain("HEAPWRIGHT_HEAP_LIMIT_0")
      }
      expect((yield* failure("InvalidRequest", limitsFrom({ HEAPWRIGHT_HEAP_LIMIT_2: "1GiB" }))).field).toBe(
        "heapLimits.2"
      )
    })
  )
})

describe("pressure", () => {
  /** Starts watching, and gives an effect of the events so far. */
  const watch = (options?: Heap.PressureOptions) =>
    Effect.gen(function* () {
      const events: Array<Heap.Pressure> = []
      yield* Effect.forkScoped(
        Stream.runForEach(Heap.pressure(options), (event) => Effect.sync(() => events.push(event)))
      )
      yield* settle
      return Effect.as(settle, events)
    })
  const levels = (events: ReadonlyArray<Heap.Pressure>) => events.map(({ level }) => level)
  const hundred = { profile: oneType(100 * MiB) }

  it.effect("starts with each heap's level, then tells of each threshold that is passed", () =>
    onAllocator({ profile: discrete(100 * MiB) }, function* () {
      const [all, second] = [yield* watch(), yield* watch({ heapIndex: 1 })]
      const made = yield* Effect.forEach([74, 1, 14, 1], (size) => exactly(size * MiB))
      yield* Allocator.free(made[0]!)
      expect(yield* all).toMatchObject([
        { heapIndex: 0, level: 0, ratio: 0 },
        { heapIndex: 1, level: 0, ratio: 0 },
        { heapIndex: 0, level: 1, ratio: 0.75, reservedBytes: 75 * MiB },
        { heapIndex: 0, level: 2, ratio: 0.9 },
        { heapIndex: 0, level: 0, ratio: 0.16 }
      ])
      expect(yield* second).toMatchObject([{ heapIndex: 1, level: 0 }])
    })
  )

  it.effect("does not flap while usage hovers at a threshold", () =>
    onAllocator(hundred, function* () {
      const events = yield* watch({ thresholds: [0.5], hysteresis: 0.1 })
      const [, upper] = yield* Effect.all([exactly(39 * MiB), exactly(2 * MiB)])
      yield* Effect.repeatN(Effect.scoped(exactly(10 * MiB)), 50)
      expect(levels(yield* events)).toEqual([0, 1])
      yield* Allocator.free(upper)
      expect(levels(yield* events)).toEqual([0, 1, 0])
    })
  )

  it.effect("says nothing of a batch that failed", () =>
    onAllocator(hundred, function* () {
      const events = yield* watch()
      yield* failure("OutOfDeviceMemory", Allocator.allocateAll([{ size: 80 * MiB }, { size: 80 * MiB }]))
      expect(levels(yield* events)).toEqual([0])
    })
  )

  it.effect("does not flap while a full cache replaces one allocation with another", () =>
    onAllocator(hundred, function* () {
      const texture = Allocator.allocate({ size: 50 * MiB, canBecomeLost: true, canMakeOtherLost: true })
      yield* Effect.replicateEffect(texture, 2)
      const events = yield* watch()
      yield* Effect.repeatN(Effect.andThen(frames(3), texture), 5)
      expect(levels(yield* events)).toEqual([2])
    })
  )

  it.effect("follows the user's limit, and sees the driver's budget change at the next frame", () =>
    onAllocator({ allocator: { heapLimits: { 0: 100 * MiB } } }, function* (sim) {
      yield* exactly(80 * MiB)
      const events = yield* watch()
      yield* Effect.andThen(sim.setBudget(0, { budget: 40 * MiB }), Allocator.nextFrame)
      expect(yield* events).toMatchObject([
        { level: 1, ratio: 0.8 },
        { level: 2, ratio: 2, budget: 40 * MiB }
      ])
    })
  )

  it.effect("is 0 on a heap of size 0", () =>
    onAllocator({ profile: discrete(0) }, function* () {
      expect(yield* yield* watch({ heapIndex: 0 })).toMatchObject([{ level: 0, ratio: 0 }])
    })
  )

  it.effect("ends when the allocator closes", () =>
    onDevice({}, function* () {
      const scope = yield* Scope.make()
      const count = Effect.provide(
        Stream.runCount(Heap.pressure()),
        yield* Layer.buildWithScope(Allocator.layer(), scope)
      )
      const early = yield* Effect.fork(count)
      yield* Effect.andThen(settle, Scope.close(scope, Exit.void))
      expect([yield* Fiber.join(early), yield* count]).toEqual([1, 0])
    })
  )

  it.effect("names an option that is out of range", () =>
    onAllocator({}, function* () {
      const cases = {
        thresholds: [[], [0], [-0.5], [1.5], [NaN], [0.9, 0.5], [0.5, 0.5], ["0.5"], [null], [1n], 0.5, null],
        hysteresis: [-0.1, 0.75, NaN, "0.1"],
        heapIndex: [1, -1, 0.5, "0"]
      }
      for (const [field, values] of Object.entries(cases)) {
        for (const value of values) {
          expect((yield* failure("InvalidRequest", Stream.runHead(Heap.pressure({ [field]: value })))).field).toContain(
            field
          )
        }
      }
      yield* failure("InvalidRequest", Stream.runHead(Heap.pressure(untyped(null))))
    })
  )
})
