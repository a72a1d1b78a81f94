/** Every kind of public operation, at any size. Each entry prepares what it needs and gives the work to time. */
import { Context, Effect, Fiber, Layer, Stream } from "effect"
import {
  Allocator,
  Block,
  Defragmentation,
  External,
  Heap,
  Mapping,
  Pool,
  Release,
  Replay,
  Resource,
  Statistics,
  Transfer,
  VirtualBlock
} from "heapwright/allocator"
import { BufferUsage, DeviceReport, ImageUsage, Trace } from "heapwright/core"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import type { Gpu } from "./measure.js"

type Step<A = unknown> = Effect.Effect<A, unknown, Gpu>

export type Operation = (count: number) => Step<Step>

const indices = (count: number): Array<number> => Array.from({ length: count }, (_, index) => index)
const many = <A>(count: number, step: Step<A>): Step<Array<A>> => Effect.replicateEffect(step, count)

const repeated =
  (step: Step): Operation =>
  (count) =>
    Effect.succeed(many(count, step))

/** Makes `count` things, and times one call on all of them. */
const onAll =
  <A>(make: Step<A>, use: (all: Array<A>) => Step): Operation =>
  (count) =>
    Effect.map(many(count, make), use)

const onEach = <A>(make: Step<A>, use: (each: A) => Step): Operation => onAll(make, (all) => Effect.forEach(all, use))

const atOnce = <A>(make: Step<A>, use: (each: A) => Step): Operation =>
  onAll(make, (all) => Effect.forEach(all, use, { concurrency: "unbounded" }))

/** Makes one thing, and uses it from `count` fibers. */
const onOne =
  <A>(make: Step<A>, use: (one: A, index: number) => Step): Operation =>
  (count) =>
    Effect.map(make, (one) => Effect.forEach(indices(count), (index) => use(one, index), { concurrency: "unbounded" }))

const usage = BufferUsage.TransferSrc | BufferUsage.TransferDst
const small = { size: 256 }
const data = new Uint8Array(256)
const word = new Uint8Array(4)
const staged = { staged: true }

const allocation = Allocator.allocate(small)
const hostAllocation = Allocator.allocate({ ...small, usage: "gpu-to-cpu" })
const buffer = Resource.createBuffer({ ...small, usage })
const table = Resource.createBuffer({ size: 2 ** 16, usage }, { hostAccess: "random" })
const image = Resource.createImage({ format: "R8G8B8A8_UNORM", width: 8, height: 8, usage: ImageUsage.TransferDst })
const poolOf = (blockSize: number): Step<Pool.Pool> => Pool.make({ memoryTypeIndex: 0, blockSize, maxBlocks: 1 })
const fullPool = Effect.flatMap(poolOf(small.size), (pool) =>
  Effect.map(Allocator.allocate({ ...small, pool }), (held) => ({ pool, held }))
)

const lines = (count: number): Array<Trace.Operation> => indices(count).map((id) => ({ op: "allocate", id, ...small }))

const replayed = (operations: ReadonlyArray<Trace.Operation>): Step<Step> =>
  Effect.map(Layer.build(Replay.layer({ heapwrightTrace: 1 })), (context) => {
    const replay = Context.get(context, Replay.Replay)
    return Effect.forEach(operations, (operation, index) => replay.unsafeApply(operation, index + 2))
  })

/** Runs `work` once the fibers that were forked have begun to wait. */
const whenWaiting = (count: number, work: Step): Step =>
  Effect.zipRight(
    Effect.repeat(Effect.zipRight(Effect.yieldNow(), Statistics.totals), {
      until: ({ waitingRequests }) => waitingRequests === count
    }),
    work
  )

export const operations: Readonly<Record<string, Operation>> = {
  "allocations in one scope": repeated(allocation),
  "dedicated allocations": repeated(Allocator.allocate({ ...small, dedicated: true })),
  "one batch": (count) => Effect.succeed(Allocator.allocateAll(indices(count).map(() => small))),
  "early frees": onEach(allocation, Allocator.free),
  "failing requests": onEach(fullPool, ({ pool }) => Effect.flip(Allocator.allocate({ ...small, pool }))),
  "waiters for one place": (count) =>
    Effect.map(fullPool, ({ held, pool }) => {
      const turn = Effect.fork(Effect.scoped(Allocator.allocateOrWait({ ...small, pool })))
      return Effect.flatMap(many(count, turn), (fibers) =>
        whenWaiting(count, Effect.zip(Allocator.free(held), Effect.forEach(fibers, Fiber.join)))
      )
    }),
  evictions: (count) =>
    Effect.flatMap(poolOf(count * small.size), (pool) => {
      const load = Allocator.allocate({ ...small, pool, canBecomeLost: true, canMakeOtherLost: true })
      return Effect.as(Effect.zip(many(count, load), many(3, Allocator.nextFrame)), many(count, load))
    }),
  "frames, totals and heap status beside pools": onEach(poolOf(small.size), () =>
    Effect.all([Allocator.nextFrame, Statistics.totals, Heap.status])
  ),
  pools: repeated(fullPool),
  "a linear pool and its reset": (count) =>
    Effect.map(Pool.make({ memoryTypeIndex: 0, blockSize: count * small.size, algorithm: "linear" }), (pool) =>
      Effect.zip(many(count, Allocator.allocate({ ...small, pool })), Pool.reset(pool))
    ),
  "statistics and a dump of pools": onAll(fullPool, () =>
    Effect.all([Statistics.detailed, Statistics.dump, Block.list])
  ),
  "a dump of allocations": onAll(allocation, () => Statistics.dump),
  buffers: repeated(buffer),
  images: repeated(image),
  "buffers bound to one allocation": (count) =>
    Effect.flatMap(many(count, Resource.createUnbound({ ...small, usage })), (all) =>
      Effect.succeed(
        Effect.flatMap(Resource.allocateFor(all), (one) => Effect.forEach(all, (each) => Resource.bind(each, one)))
      )
    ),
  exports: onEach(Allocator.allocate({ ...small, exportable: "opaque-fd" }), External.exportMemory),
  "writes and reads": onEach(hostAllocation, (each) => Effect.zip(Mapping.write(each, data), Mapping.read(each))),
  "one flush of many ranges": onAll(Allocator.allocate({ ...small, usage: "gpu-to-cpu", mapped: true }), Mapping.flush),
  "views of one allocation": onOne(table, (one, index) =>
    Effect.flatMap(Mapping.map(one.allocation, { access: "write" }), (view) => view.write(word, 8 * index))
  ),
  "uploads to images at once": atOnce(image, (each) => Transfer.upload(each, data)),
  "uploads to one buffer at once": onOne(table, (one, index) =>
    Transfer.upload(one, word, { offset: 4 * index, ...staged })
  ),
  "one uploadAll": onAll(image, (all) => Transfer.uploadAll(all.map((target) => ({ target, data })))),
  "a stream of bytes": (count) =>
    Effect.map(table, (one) =>
      Transfer.uploadBytes(
        one,
        Stream.map(Stream.range(1, count), () => word)
      )
    ),
  "downloads at once": atOnce(buffer, (each) => Transfer.download(each, staged)),
  "copies at once": atOnce(Effect.zip(buffer, buffer), ([source, target]) => Transfer.copy(source, target)),
  "fills of one buffer at once": onOne(buffer, (one) => Transfer.fill(one, 0)),
  "releases after fences": repeated(
    Effect.scoped(
      Effect.gen(function* () {
        yield* Release.afterFence(yield* buffer, yield* (yield* DeviceSim.DeviceSim).submit())
      })
    )
  ),
  "releases after frames": repeated(
    Effect.zip(Effect.scoped(Effect.flatMap(allocation, (each) => Release.afterFrames(each, 2))), Allocator.nextFrame)
  ),
  defragmentation: (count) =>
    Effect.gen(function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 2 ** 14 })
      const all = yield* many(2 * count, Resource.createBuffer({ ...small, usage }, { pool, movable: true }))
      yield* Effect.forEach(indices(count), (index) => Resource.free(all[2 * index]!))
      return Effect.filterOrDieMessage(Defragmentation.run({ pool }), (done) => done.movedBytes > 0, "Nothing moved.")
    }),
  "a replay": (count) => replayed(lines(count)),
  "a replayed batch": (count) => replayed([{ op: "batch", count }, ...lines(count)]),
  "reading a trace": (count) => {
    const texts = lines(count).map((line) => JSON.stringify(line))
    return Effect.succeed(Effect.forEach(texts, (text, index) => Trace.parseOperation(text, index + 2)))
  },
  "reading a report": (count) => {
    const text = JSON.stringify(indices(count).map(() => ({ ...Profiles.maliG52, formats: undefined })))
    return Effect.succeed(Effect.suspend(() => DeviceReport.parse(text)))
  },
  "a virtual block": (count) =>
    Effect.succeed(
      Effect.sync(() => {
        const block = VirtualBlock.make({ size: count * small.size })
        for (const handle of indices(count).map(() => block.allocate(small.size)!)) block.free(handle)
      })
    )
}
