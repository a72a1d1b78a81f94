import { describe, expect, it } from "@effect/vitest"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import {
  type Allocation,
  Allocator,
  Block,
  Defragmentation,
  Mapping,
  Pool,
  Release,
  Replay,
  Statistics
} from "heapwright/allocator"
import { type DeviceProfile, Trace } from "heapwright/core"
import { Profiles } from "heapwright/device-sim"
import { discrete, failure, KiB, MiB, onAllocator, onDevice, oneType, randomFrom, type Sim } from "./harness.js"

/** Where allocations lie, with each memory object known by the order in which it first appears. */
const placements = () => {
  const blocks = new Map<bigint, number>()
  const seen: Array<string> = []
  const note = (made: ReadonlyArray<Allocation.Allocation>) => {
    for (const { memory, memoryTypeIndex, name, offset, size } of made) {
      if (!blocks.has(memory)) blocks.set(memory, blocks.size)
      seen.push(`${name}: ${size} at ${offset} of block ${blocks.get(memory)}, type ${memoryTypeIndex}`)
    }
  }
  return { seen, note }
}

const parse = ([header, ...lines]: ReadonlyArray<string>) => ({
  header: Either.getOrThrowWith(Trace.parseHeader(header!, 1), (error) => error),
  operations: lines.map((text, index) => Either.getOrThrowWith(Trace.parseOperation(text, index + 2), (error) => error))
})

const replay = (profile: DeviceProfile.Input, lines: ReadonlyArray<string>) =>
  Effect.gen(function* () {
    const { header, operations } = parse(lines)
    const { note, seen } = placements()
    const errors: Array<string> = []
    let totals: Statistics.Totals | undefined
    yield* onDevice({ profile }, function* () {
      yield* Effect.gen(function* () {
        const player = yield* Replay.Replay
        for (const [index, operation] of operations.entries()) {
          Either.match(player.unsafeApply(operation, index + 2), {
            onLeft: (error) => errors.push(error._tag),
            onRight: note
          })
        }
        yield* player.finish
        totals = player.unsafeTotals()
      }).pipe(Effect.provide(Replay.layer(header)))
    })
    return { seen, errors, totals }
  })

/** A seeded run, tight enough to fail, fall back and evict, with every operation that bears on a placement. */
const workload = (sim: Sim, seed: number, note: (made: ReadonlyArray<Allocation.Allocation>) => void) =>
  Effect.gen(function* () {
    const random = randomFrom(seed)
    const pick = <A>(items: ReadonlyArray<A>) => items[random(items.length)]!
    const arena = yield* Pool.make({ memoryTypeIndex: 1, blockSize: 256 * KiB, algorithm: "linear" })
    let scope = yield* Scope.make()
    const openPool = () => Scope.extend(Pool.make({ memoryTypeIndex: 0, blockSize: 256 * KiB, maxBlocks: 3 }), scope)
    let pool = yield* openPool()
    const live: Array<Allocation.Allocation> = []
    const request = (name: string): Allocator.Request => ({
      name,
      size: 1 + random(2 ** (12 + random(9))),
      alignment: 2 ** random(12),
      kind: pick(["buffer", "optimal-image"] as const),
      ...pick<object>([
        { usage: "gpu-only", movable: true, kind: "buffer" },
        { usage: "gpu-to-cpu", canBecomeLost: true, canMakeOtherLost: true },
        { usage: "gpu-only", canBecomeLost: true, canMakeOtherLost: true, withinBudget: true },
        { usage: "cpu-only", mapped: true, priority: random(3) / 2 },
        { dedicated: pick([true, "preferred"]) },
        { pool },
        { pool: arena, fromTop: random(2) === 0 }
      ])
    })
    for (let step = 0; step < 400; step++) {
      const roll = random(100)
      const any = pick(live)
      if (roll < 55 || live.length === 0) {
        const requests = Array.from({ length: roll < 5 ? 3 : 1 }, (_, index) => request(`${step}.${index}`))
        const made = yield* Effect.orElseSucceed(Allocator.allocateAll(requests), () => [])
        note(made)
        live.push(...made)
      } else if (roll < 72) yield* Allocator.free(live.splice(random(live.length), 1)[0]!)
      else if (roll < 84) yield* Allocator.nextFrame
      else if (roll < 87) yield* Effect.ignore(Allocator.touch(any))
      else if (roll < 89) yield* Effect.ignore(Mapping.map(any, { access: "read" }))
      else if (roll < 94) yield* Effect.ignore(Release.afterFrames(any, 3))
      else if (roll < 95) yield* Block.trim
      else if (roll < 96) yield* Pool.reset(arena)
      else if (roll < 97) yield* sim.setBudget(0, { budget: (1 + random(4)) * MiB })
      else if (roll < 98) yield* Effect.ignore(Defragmentation.run({ maxMovesPerPass: 3 }))
      else {
        yield* Scope.close(scope, Exit.void)
        scope = yield* Scope.make()
        pool = yield* openPool()
      }
    }
    yield* Scope.close(scope, Exit.void)
  })

const tight = discrete(64 * MiB, 4 * MiB, { bufferImageGranularity: 1024 })

const record = (seed: number, options: Allocator.Options = {}) =>
  Effect.gen(function* () {
    const lines: Array<string> = []
    const { note, seen } = placements()
    const allocator = {
      framesInUse: 1,
      heapLimits: { 0: 4 * MiB },
      trace: (line: string) => lines.push(line),
      ...options
    }
    let totals: Statistics.Totals | undefined
    let length = 0
    yield* onAllocator({ profile: tight, allocator }, function* (sim) {
      yield* workload(sim, seed, note)
      totals = yield* Statistics.totals
      length = lines.length
    })
    return { lines: lines.slice(0, length), seen, totals: totals! }
  })

describe("a recorded run", () => {
  it.effect("is a header, then a line for each allocation, free and frame", () =>
    Effect.gen(function* () {
      const lines: Array<string> = []
      yield* onAllocator({ allocator: { trace: (line) => lines.push(line) } }, function* () {
        const { unsafeAllocate, unsafeFree, unsafeNextFrame } = yield* Allocator.Allocator
        yield* Allocator.allocate({ size: 1, name: "a\nb" })
        const second = yield* unsafeAllocate({ size: 2, alignment: 4 })
        unsafeNextFrame()
        yield* Effect.all([unsafeFree(second), unsafeFree(second)])
      })
      expect(lines.filter((line) => line.includes("\n"))).toEqual([])
      expect(lines.map((line) => JSON.parse(line))).toEqual([
        expect.objectContaining({ heapwrightTrace: 1, name: expect.any(String) }),
        { op: "allocate", id: 1, size: 1, name: "a\nb" },
        { op: "allocate", id: 2, size: 2, alignment: 4 },
        { op: "frame" },
        { op: "free", id: 2 },
        { op: "free", id: 1 }
      ])
    })
  )

  it.effect.each([1, 2, 3, 4, 5, 6, 7, 8])("replays to the same placements and totals, on seed %i", (seed) =>
    Effect.gen(function* () {
      const recorded = yield* record(seed, { debug: seed % 4 === 0 && { fill: false, origins: false } })
      const replayed = yield* replay(tight, recorded.lines)
      expect(recorded.seen.length).toBeGreaterThan(100)
      expect(replayed.seen).toEqual(recorded.seen)
      expect(replayed.totals).toEqual({ ...recorded.totals, pendingReleases: 0 })
    })
  )

  it.effect("places as the same run does when it is not recorded", () =>
    Effect.gen(function* () {
      const run = (allocator: Allocator.Options) => {
        const { note, seen } = placements()
        const test = onAllocator({ profile: oneType(MiB, { bufferImageGranularity: 256 }), allocator }, function* () {
          const random = randomFrom(5)
          const { unsafeAllocate, unsafeFree } = yield* Allocator.Allocator
          const live: Array<Allocation.Allocation> = []
          for (let step = 0; step < 3000; step++) {
            const made = unsafeAllocate({
              size: 1 + random(4000),
              alignment: 2 ** random(12),
              kind: random(2) ? "buffer" : "optimal-image"
            })
            if (Either.isLeft(made)) live.splice(random(live.length), 2).forEach(unsafeFree)
            else note([live[live.push(made.right) - 1]!])
          }
          live.forEach(unsafeFree)
        })
        return Effect.as(test, seen)
      }
      expect(yield* run({ trace: () => {} })).toEqual(yield* run({}))
    })
  )

  it.effect("replays with limits that were given as an array", () =>
    Effect.gen(function* () {
      const recorded = yield* record(1, { heapLimits: [2 * MiB] })
      expect((yield* replay(tight, recorded.lines)).seen).toEqual(recorded.seen)
    })
  )

  it.effect("replays on other devices with no error but a lack of room", () =>
    Effect.gen(function* () {
      const { lines } = yield* record(2)
      for (const profile of [Profiles.maliG720, Profiles.rtx3080NoRebar, Profiles.swiftshader]) {
        const { errors, seen } = yield* replay(profile, lines)
        expect(errors.filter((tag) => tag !== "OutOfDeviceMemory")).toEqual([])
        expect(seen.length).toBeGreaterThan(100)
      }
    })
  )

  it.effect("goes on when the user's function throws, which the close then reports", () =>
    onDevice({}, function* () {
      let [calls, made] = [0, 0]
      const trace = () => {
        if (++calls === 2) throw new Error("disk full")
      }
      const program = Effect.repeatN(
        Effect.map(Allocator.allocate({ size: 1 }), () => made++),
        2
      )
      const cause = yield* program.pipe(
        Effect.scoped,
        Effect.provide(Allocator.layer({ trace })),
        Effect.sandbox,
        Effect.flip
      )
      expect([...Cause.defects(cause)]).toEqual([new Error("disk full")])
      expect([calls, made]).toEqual([2, 3])
    })
  )
})

describe("a hand-written trace", () => {
  it.effect("goes on after a request that fails, and has what is still live freed at the end", () =>
    Effect.gen(function* () {
      const { errors, totals } = yield* replay(oneType(MiB), [
        '{"heapwrightTrace":1,"name":"small"}',
        '{"op":"allocate","id":1,"size":2000000}',
        '{"op":"allocate","id":2,"size":100}',
        '{"op":"free","id":1}',
        '{"op":"frame"}',
        '{"op":"allocate","id":1,"size":11}'
      ])
      expect(errors).toEqual(["OutOfDeviceMemory"])
      expect(totals).toMatchObject({ allocationCount: 2, usedBytes: 111, frame: 1 })
    })
  )

  it.effect("is refused at a line that contradicts those before it, with nothing changed", () =>
    onDevice({}, function* () {
      yield* Effect.gen(function* () {
        const { finish, unsafeApply, unsafeTotals } = yield* Replay.Replay
        yield* unsafeApply({ op: "allocate", id: 1, size: 8 }, 2)
        const before = unsafeTotals()
        const contradictions: Array<Trace.Operation> = [
          { op: "allocate", id: 1, size: 8 },
          { op: "allocate", id: 2, size: 8, pool: 1 },
          { op: "free", id: 2 },
          { op: "free", id: "1" },
          { op: "touch", id: 2 },
          { op: "close-pool", id: 1 }
        ]
        for (const operation of contradictions)
          expect((yield* failure("InvalidTrace", unsafeApply(operation, 3))).line).toBe(3)
        yield* unsafeApply({ op: "batch", count: 2 }, 4)
        yield* unsafeApply({ op: "allocate", id: 2, size: 8 }, 5)
        yield* failure("InvalidTrace", unsafeApply({ op: "frame" }, 6))
        yield* failure("InvalidTrace", finish)
        expect(unsafeTotals()).toEqual(before)
      }).pipe(Effect.provide(Replay.layer({ heapwrightTrace: 1 })))
    })
  )
})
