/** Ten times the work takes about ten times the steps. A step is a call of a function, which V8 counts exactly. */
import { afterAll, beforeAll, describe, expect, it } from "@effect/vitest"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Allocator, Heap, Mapping, Pool, Release, Replay, Resource, Statistics, Transfer } from "heapwright/allocator"
import { Session } from "node:inspector/promises"
import { copyable, noise, texture } from "./contents.js"
import { frames, nonCoherent, onAllocator } from "./harness.js"

const session = new Session()
beforeAll(async () => {
  session.connect()
  await session.post("Profiler.enable")
  await session.post("Profiler.startPreciseCoverage", { callCount: true })
})
afterAll(() => session.disconnect())

/** The calls of Heapwright's functions, the simulator's included, since the last count. */
const steps = Effect.map(
  Effect.promise(() => session.post("Profiler.takePreciseCoverage")),
  ({ result }) =>
    result
      .filter(({ url }) => /packages\/[\w-]+\/src\//.test(url))
      .flatMap(({ functions }) => functions)
      .reduce((sum, { ranges }) => sum + ranges[0].count, 0)
)

/** The steps at ten times the size, over those at the size. `prepare` gives the effect to count. */
const growth = (size, prepare) =>
  Effect.gen(function* () {
    const counts = []
    for (const count of [size, 10 * size]) {
      yield* onAllocator({ profile: nonCoherent() }, function* (sim) {
        const work = yield* prepare(count, sim)
        counts.push((yield* Effect.all([steps, Effect.scoped(work), steps]))[2])
      })
    }
    expect(counts[0]).toBeGreaterThan(size)
    return counts[1] / counts[0]
  })

const many = (count, effect) => Effect.replicateEffect(effect, count)
const atOnce = (count, make, use) =>
  Effect.map(many(count, make), (all) => Effect.forEach(all, use, { concurrency: "unbounded" }))
const buffer = Resource.createBuffer({ size: 4096, usage: copyable })
const staged = { staged: true }

const replayedBatch = (count) =>
  Effect.map(Layer.build(Replay.layer({ heapwrightTrace: 1 })), (context) => {
    const lines = Array.from({ length: count }, (_, id) => ({ op: "allocate", id, size: 256 }))
    const replay = Context.get(context, Replay.Replay)
    return Effect.forEach([{ op: "batch", count }, ...lines], (line, index) => replay.unsafeApply(line, index + 2))
  })

describe("the steps grow as the work does", () => {
  it.effect.each(
    Object.entries({
      "uploads at once": (count) =>
        atOnce(count, Resource.createImage(texture), (image) => Transfer.upload(image, noise(1024))),
      "uploads and downloads at once": (count) =>
        atOnce(count, buffer, (each) =>
          Effect.zip(Transfer.upload(each, noise(4096)), Transfer.download(each, staged))
        ),
      "uploads to one buffer at once": (count) =>
        Effect.flatMap(buffer, (one) =>
          atOnce(count, Effect.void, (_, index) => Transfer.upload(one, noise(4), { offset: 4 * index, ...staged }))
        ),
      "fills at once": (count) => atOnce(count, buffer, (each) => Transfer.fill(each, 0)),
      "views of one allocation": (count) =>
        Effect.flatMap(Allocator.allocate({ size: 4096 }), (table) =>
          atOnce(count, Effect.void, (_, index) =>
            Effect.flatMap(Mapping.map(table, { access: "write" }), (view) => view.write(noise(4), 8 * index))
          )
        ),
      "releases after fences": (count, sim) =>
        atOnce(count, Effect.void, () =>
          Effect.scoped(Effect.flatMap(Effect.zip(buffer, sim.submit()), (both) => Release.afterFence(...both)))
        ),
      "pools in statistics and a dump": (count) =>
        Effect.as(
          many(count, Pool.make({ memoryTypeIndex: 0, blockSize: 1024, minBlocks: 4 })),
          Effect.zip(Statistics.detailed, Statistics.dump)
        ),
      "a replayed batch": replayedBatch
    })
  )("%j", ([, prepare]) => Effect.map(growth(30, prepare), (ratio) => expect(ratio).toBeLessThan(13)))
})

describe("the steps do not grow with what stands by", () => {
  it.effect.each(
    Object.entries({
      "evictions from a large cache": (count) =>
        Effect.gen(function* () {
          const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: count * 1024, maxBlocks: 1 })
          const load = Allocator.allocate({ size: 1024, pool, canBecomeLost: true, canMakeOtherLost: true })
          return yield* Effect.as(Effect.zip(many(count, load), frames(3)), many(20, load))
        }),
      "frames and totals beside empty pools": (count) =>
        Effect.as(
          many(count, Pool.make({ memoryTypeIndex: 0 })),
          many(200, Effect.all([Allocator.nextFrame, Statistics.totals, Heap.status]))
        )
    })
  )("%j", ([, prepare]) => Effect.map(growth(200, prepare), (ratio) => expect(ratio).toBeLessThan(1.5)))
})

it.effect("a free elsewhere takes few steps for each waiter of a full pool", () =>
  onAllocator({ profile: nonCoherent() }, function* () {
    const [waiters, frees] = [50, 20]
    yield* many(
      waiters,
      Effect.gen(function* () {
        const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 1024, maxBlocks: 1 })
        yield* Allocator.allocate({ size: 1024, pool })
        yield* Effect.forkScoped(Allocator.allocateOrWait({ size: 1024, pool }))
        yield* Effect.yieldNow()
      })
    )
    const free = Effect.scoped(Allocator.allocate({ size: 64 })).pipe(Effect.zip(Effect.promise(async () => {})))
    const each = (yield* Effect.all([steps, many(frees, free), steps]))[2] / (waiters * frees)
    expect(each).toBeGreaterThan(1)
    expect(each).toBeLessThan(80)
  })
)
