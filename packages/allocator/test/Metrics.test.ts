import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Metric from "effect/Metric"
import * as Option from "effect/Option"
import * as TestClock from "effect/TestClock"
import * as Tracer from "effect/Tracer"
import { Allocator, Block, Defragmentation, Mapping, Metrics, Pool, Resource, Transfer } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { bytes, discrete, failure, frames, GiB, KiB, MiB, onAllocator, oneType, settle } from "./harness.js"

const { reservedBytes, ...counters } = Metrics
const read = Effect.all([
  Effect.map(Metric.value(reservedBytes), ({ value }) => ["reservedBytes", value] as const),
  ...Object.entries(counters).map(([name, counter]) =>
    Effect.map(Metric.value(counter), ({ count }) => [name, count] as const)
  )
])

/** The metrics that an effect changes, and by how much. */
const changes = <E, R>(effect: Effect.Effect<unknown, E, R>) =>
  Effect.map(Effect.all([read, effect, read]), ([before, , after]) =>
    Object.fromEntries(
      after.map(([name, value], index) => [name, value - before[index]![1]]).filter(([, by]) => by !== 0)
    )
  )

/** The spans that an effect starts, each after its parent's name. */
const spans = <E, R>(effect: Effect.Effect<unknown, E, R>) =>
  Effect.tracerWith((tracer) => {
    const names: Array<string> = []
    const span: Tracer.Tracer["span"] = (name, parent, ...rest) => {
      names.push(Option.isSome(parent) && parent.value._tag === "Span" ? `${parent.value.name} > ${name}` : name)
      return tracer.span(name, parent, ...rest)
    }
    return effect.pipe(Effect.withTracer(Tracer.make({ span, context: tracer.context })), Effect.as(names))
  })

const buffer = Resource.createBuffer({ size: KiB, usage: BufferUsage.TransferDst | BufferUsage.TransferSrc })

describe("metrics", () => {
  it.effect("follow the device's memory objects, down to nothing at the close", () =>
    Effect.gen(function* () {
      const test = onAllocator({}, function* () {
        const made = yield* changes(
          Allocator.allocateAll([
            { size: 100, dedicated: true },
            { size: 11, dedicated: true }
          ])
        )
        expect(made).toEqual({ reservedBytes: 111, deviceAllocations: 2 })
        yield* Allocator.allocate({ size: 1 })
      })
      expect(yield* changes(test)).toEqual({ deviceAllocations: 3, deviceFrees: 3 })
    })
  )

  it.effect("count evictions, and requests that failed for lack of memory alone", () =>
    onAllocator({}, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 2, maxBlocks: 1 })
      yield* Effect.replicateEffect(Allocator.allocate({ size: 1, pool, canBecomeLost: true }), 2)
      yield* frames(3)
      expect(yield* changes(failure("InvalidRequest", Allocator.allocate({ size: 0 })))).toEqual({})
      expect(yield* changes(failure("OutOfDeviceMemory", Allocator.allocate({ size: 2 * GiB })))).toEqual({
        failedRequests: 1
      })
      expect(yield* changes(Allocator.allocate({ size: 2, pool, canMakeOtherLost: true }))).toEqual({ evictions: 2 })
    })
  )

  it.effect("do not count a request that waited and was served as failed", () =>
    onAllocator({ profile: oneType(MiB) }, function* () {
      const held = yield* Allocator.allocate({ size: MiB })
      const served = Effect.flatMap(Effect.fork(Allocator.allocateOrWait({ size: MiB })), (fiber) =>
        Effect.all([TestClock.adjust("1 second"), frames(1), settle, Allocator.free(held), Fiber.join(fiber)])
      )
      expect(yield* changes(served)).not.toHaveProperty("failedRequests")
    })
  )

  it.effect("count staged and moved bytes", () =>
    onAllocator({ profile: discrete() }, function* () {
      expect(yield* changes(Transfer.upload(yield* buffer, bytes(KiB)))).toMatchObject({ stagedBytes: KiB })
      const pool = yield* Pool.make({ memoryTypeIndex: 1, blockSize: 2 * KiB })
      const four = yield* Effect.replicateEffect(Allocator.allocate({ size: KiB, pool, movable: true }), 4)
      yield* Effect.forEach([four[1]!, four[3]!], Allocator.free)
      expect(yield* changes(Defragmentation.run({ pool }))).toMatchObject({ movedBytes: KiB })
    })
  )
})

describe("spans", () => {
  it.effect("cover the slow operations, under the caller's own", () =>
    onAllocator({ profile: discrete() }, function* () {
      const target = yield* buffer
      const slow = Effect.all([
        Allocator.allocateOrWait({ size: 1 }),
        Transfer.upload(target, bytes(KiB)),
        Transfer.download(target),
        Defragmentation.run(),
        Block.trim
      ])
      expect((yield* spans(Effect.withSpan(slow, "app"))).filter((name) => name.startsWith("app >"))).toEqual(
        ["allocateOrWait", "upload", "download", "defragment", "trim"].map((name) => `app > heapwright.${name}`)
      )
    })
  )

  it.effect("and metrics leave the fast path alone", () =>
    onAllocator({}, function* () {
      const fast = Allocator.allocate({ size: 8 }).pipe(
        Effect.tap((made) => Mapping.write(made, bytes(8))),
        Effect.scoped,
        Effect.andThen(Allocator.nextFrame)
      )
      yield* fast
      expect([yield* spans(fast), yield* changes(fast)]).toEqual([[], {}])
    })
  )
})
