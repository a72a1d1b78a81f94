import { describe, expect, it } from "@effect/vitest"
import { Effect, ExecutionStrategy, Exit, Fiber, Layer, Scope } from "effect"
import {
  type Allocation,
  Allocator,
  Block,
  Defragmentation,
  Device,
  Mapping,
  Pool,
  Release,
  Resource,
  Statistics,
  Transfer
} from "heapwright/allocator"
import { BufferUsage, ImageUsage } from "heapwright/core"
import { Profiles } from "heapwright/device-sim"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import {
  discrete,
  failure,
  finish,
  frames,
  KiB,
  MiB,
  nonCoherent,
  onAllocator,
  onDevice,
  settle,
  type Sim,
  untyped
} from "./harness.js"

const manual = { device: { fences: "manual" } } as const
const quarter = 256 * KiB

const placeOf = ({ memory, offset }: Allocation.Allocation) => `${memory}+${offset}`
const blockCount = Effect.map(Statistics.totals, (totals) => totals.blockCount)

/** A pool whose first block of 1 MiB is pinned and nearly empty, and whose second holds only what `make` gives. */
const stranded = <A, E, R>(make: (options: { pool: Pool.Pool; movable: true }) => Effect.Effect<A, E, R>) =>
  Effect.gen(function* () {
    const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: MiB })
    yield* Allocator.allocate({ size: 4096, pool })
    const filler = yield* Allocator.allocate({ size: MiB - 4096, pool })
    const made = yield* make({ pool, movable: true })
    yield* Allocator.free(filler)
    return made
  })

/** Three blocks of 1 MiB that hold 256 KiB each. */
const threeBlocks = (sim: Sim) =>
  Effect.gen(function* () {
    const scope = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential)
    const pool = yield* Scope.extend(Pool.make({ memoryTypeIndex: 0, blockSize: MiB }), scope)
    const all = yield* Effect.replicateEffect(Allocator.allocate({ size: quarter, pool, movable: true }), 12)
    const kept = all.filter((_, index) => index % 4 === 0)
    yield* Effect.forEach(all, (allocation) => (kept.includes(allocation) ? Effect.void : Allocator.free(allocation)))
    yield* Effect.forEach(kept, (allocation, seed) => sim.write(allocation, noise(quarter, seed)))
    const intact = (allocations = kept) =>
      Effect.forEach(allocations, (allocation) =>
        Effect.map(sim.read(allocation), (bytes) => expectBytes(bytes, noise(quarter, kept.indexOf(allocation))))
      )
    return { pool, scope, kept, intact, places: kept.map(placeOf) }
  })

/** Starts one automatic pass, and returns while it waits for its copy. */
const copying = (sim: Sim, options?: Defragmentation.Options) =>
  Effect.tap(
    Effect.fork(Effect.flatMap(Defragmentation.make(options), ({ step }) => step)),
    () => sim.awaitPendingFence
  )

const beginPass = Effect.flatMap(Defragmentation.make(), (run) => run.beginPass)

describe("a run", () => {
  it.effect("moves the bytes, frees the emptied blocks and says what it did, in memory that cannot be mapped too", () =>
    Effect.forEach([discrete(), nonCoherent()], (profile) =>
      onAllocator({ profile }, function* (sim) {
        const { intact } = yield* threeBlocks(sim)
        const progress = yield* Defragmentation.run()
        expect(progress).toMatchObject({
          done: true,
          moves: 2,
          movedBytes: 2 * quarter,
          skipped: 0,
          releasedBytes: 2 * MiB
        })
        expect((yield* sim.counters).liveBytes).toBe(MiB)
        yield* intact()
        expect(yield* Defragmentation.run()).toMatchObject({ done: true, passes: 0, moves: 0, releasedBytes: 0 })
      })
    )
  )

  it.effect("given a pool, leaves all other memory alone", () =>
    onAllocator({}, function* (sim) {
      const [one, other] = [yield* threeBlocks(sim), yield* threeBlocks(sim)]
      yield* Defragmentation.run({ pool: one.pool })
      expect([yield* blockCount, other.kept.map(placeOf)]).toEqual([4, other.places])
    })
  )

  it.effect("keeps a pool's least number of blocks", () =>
    onAllocator({}, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: MiB, minBlocks: 2 })
      const all = yield* Effect.replicateEffect(Allocator.allocate({ size: 2 * quarter, pool, movable: true }), 6)
      yield* Effect.forEach([0, 2, 3, 5], (index) => Allocator.free(all[index]))
      yield* Defragmentation.run()
      expect(yield* blockCount).toBe(2)
    })
  )

  it.effect("remakes and rebinds buffers and images, with their contents and layout, and then tells their owners", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const usage = BufferUsage.ShaderDeviceAddress | copyable
      const [buffer, image] = yield* stranded((memory) =>
        Effect.all([
          Resource.createBuffer({ size: 5000, usage }, memory),
          Resource.createImage({ ...texture, mipLevels: 2, arrayLayers: 2, usage: ImageUsage.Sampled }, memory)
        ])
      )
      yield* Effect.zip(Transfer.upload(buffer, noise(5000)), Transfer.upload(image, noise(2560)))
      const [old, address] = [[buffer.handle, image.handle], yield* Resource.address(buffer)]
      const told: Array<bigint> = []
      for (const resource of [buffer, image]) {
        yield* Defragmentation.onMoved(
          resource.allocation,
          Effect.sync(() => void told.push(resource.handle))
        )
      }
      expect((yield* Defragmentation.run()).releasedBytes).toBe(MiB)
      expect(told.toSorted()).toEqual([buffer.handle, image.handle].sort())
      const { buffers, images } = yield* sim.live
      expect([...buffers, ...images].filter(({ handle }) => old.includes(handle))).toEqual([])
      expect([image.layout, images[0].layout]).toEqual(["shader-read-only", "shader-read-only"])
      expect(yield* Resource.address(buffer)).not.toBe(address)
      expectBytes(yield* Transfer.download(buffer), noise(5000))
      expectBytes(yield* Transfer.download(image), noise(2560))
    })
  )

  it.effect("moves every alias of an allocation with it", () =>
    onAllocator({}, function* () {
      const allocation = yield* stranded((memory) => Allocator.allocate({ size: 4096, alignment: 256, ...memory }))
      const aliases = yield* Effect.forEach([0, 1024], (offset) =>
        Effect.flatMap(Resource.createUnbound({ size: 2048, usage: copyable }), (it) =>
          Resource.bind(it, allocation, offset)
        )
      )
      yield* Mapping.write(allocation, noise(4096))
      expect((yield* Defragmentation.run()).moves).toBe(1)
      for (const alias of aliases) {
        expectBytes(
          yield* Transfer.download(alias, { staged: true }),
          noise(4096).subarray(alias.offset, alias.offset + 2048)
        )
      }
    })
  )

  it.effect("keeps the bytes that lie beside an image in its allocation", () =>
    onAllocator({}, function* () {
      const allocation = yield* stranded((memory) => Allocator.allocate({ size: 64 * KiB, alignment: 4096, ...memory }))
      const image = yield* Resource.bind(
        yield* Resource.createUnbound({ ...texture, tiling: "linear" }),
        allocation,
        8192
      )
      yield* Effect.zip(Mapping.write(allocation, noise(8192)), Transfer.upload(image, noise(1024, 2)))
      yield* Defragmentation.run()
      expectBytes(yield* Mapping.read(allocation, 0, 8192), noise(8192))
      expectBytes(yield* Transfer.download(image), noise(1024, 2))
    })
  )

  it.effect("tells every owner although one's callback dies, and none whose scope has closed", () =>
    onAllocator({}, function* (sim) {
      const { intact, kept } = yield* threeBlocks(sim)
      let told = 0
      for (const allocation of kept) {
        yield* Defragmentation.onMoved(allocation, Effect.die("the owner's fault"))
        yield* Defragmentation.onMoved(
          allocation,
          Effect.sync(() => void told++)
        )
        yield* Effect.scoped(
          Defragmentation.onMoved(
            allocation,
            Effect.sync(() => void (told += 100))
          )
        )
      }
      expect(Exit.isFailure(yield* Effect.exit(Defragmentation.run()))).toBe(true)
      expect(told).toBe(2)
      yield* intact()
    })
  )

  it.effect("keeps the place that it leaves for the frames that its owner asked for", () =>
    onAllocator({}, function* (sim) {
      const buffer = yield* stranded((memory) => Resource.createBuffer({ size: 64, usage: copyable }, memory))
      yield* Release.afterFrames(buffer, 2)
      expect((yield* Defragmentation.run()).moves).toBe(1)
      yield* Effect.zip(frames(1), Block.trim)
      expect([yield* blockCount, (yield* sim.live).buffers.length]).toEqual([2, 2])
      yield* Effect.zip(frames(1), Block.trim)
      expect([yield* blockCount, (yield* sim.live).buffers.length]).toEqual([1, 1])
    })
  )

  it.effect("carries guard margins along in debug mode", () =>
    onAllocator({ profile: nonCoherent(), allocator: { debug: true } }, function* (sim) {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 4096 })
      const all = yield* Effect.replicateEffect(Allocator.allocate({ size: 1001, pool, movable: true }), 6)
      yield* Effect.forEach(all.slice(1, 5), Allocator.free)
      for (const allocation of [all[0], all[5]]) yield* Mapping.write(allocation, noise(1001))
      expect((yield* Defragmentation.run()).releasedBytes).toBe(4096)
      for (const allocation of [all[0], all[5]]) expectBytes(yield* sim.read(allocation), noise(1001))
    })
  )

  for (const call of ["createBuffer", "bindBuffer", "submit"] as const) {
    it.effect(`drops the pass when ${call} fails, loses nothing, and can be run again`, () =>
      onAllocator({}, function* (sim) {
        const buffer = yield* stranded((memory) => Resource.createBuffer({ size: 64, usage: copyable }, memory))
        yield* Transfer.upload(buffer, noise(64))
        const before = yield* sim.live
        for (const nth of call === "submit" ? [1] : [1, 2, 3]) {
          yield* sim.failCall({ call, nth, failure: "OutOfHostMemory" })
          yield* failure("OutOfHostMemory", Defragmentation.run())
          expect(yield* sim.live).toEqual(before)
        }
        expect((yield* Defragmentation.run()).moves).toBe(1)
        expectBytes(yield* Transfer.download(buffer), noise(64))
      })
    )
  }
})

describe("what stays where it is", () => {
  const stays = (allocation: Allocation.Allocation) =>
    Effect.gen(function* () {
      const place = placeOf(allocation)
      expect((yield* Defragmentation.run()).moves).toBe(0)
      expect(placeOf(allocation)).toBe(place)
    })
  const movesNow = Effect.map(Defragmentation.run(), ({ moves }) => expect(moves).toBe(1))

  it.effect("what its owner did not mark as movable", () =>
    onAllocator({}, function* () {
      yield* stays(yield* stranded(({ pool }) => Allocator.allocate({ size: 64, pool })))
      expect((yield* beginPass).moves).toEqual([])
    })
  )

  it.effect("an allocation with an open view, until that closes", () =>
    onAllocator({}, function* () {
      const allocation = yield* stranded((memory) => Allocator.allocate({ size: 64, ...memory }))
      yield* Effect.scoped(Effect.zip(Mapping.map(allocation, { access: "read" }), stays(allocation)))
      yield* movesNow
    })
  )

  it.effect("an allocation that waits for a fence, until that is signalled", () =>
    onAllocator(manual, function* (sim) {
      const allocation = yield* stranded((memory) => Allocator.allocate({ size: 64, ...memory }))
      yield* Release.afterFence(allocation, yield* sim.submit({ uses: [allocation] }))
      yield* stays(allocation)
      yield* sim.completeAll
      expect((yield* beginPass).moves).toHaveLength(1)
    })
  )

  it.effect("not a persistent view, which shows the same bytes after a move and writes to the new place", () =>
    onAllocator({ profile: nonCoherent() }, function* (sim) {
      const allocation = yield* stranded((memory) => Allocator.allocate({ size: 1000, mapped: true, ...memory }))
      const view = allocation.view!
      yield* view.write(noise(1000))
      yield* movesNow
      expectBytes(yield* view.read(), noise(1000))
      yield* view.write(noise(1000, 2))
      expectBytes(yield* sim.read(allocation), noise(1000, 2))
    })
  )

  it.effect("a persistent view whose bytes were handed out", () =>
    onAllocator({}, function* () {
      const allocation = yield* stranded((memory) => Allocator.allocate({ size: 64, mapped: true, ...memory }))
      yield* allocation.view!.unsafeBytes()
      yield* stays(allocation)
    })
  )

  it.effect("an optimal image of the user's, unless they recreate and copy it", () =>
    onAllocator({}, function* () {
      const device = yield* Device.Device
      const info = {
        ...texture,
        dimensions: 2,
        depth: 1,
        mipLevels: 1,
        arrayLayers: 1,
        samples: 1,
        tiling: "optimal",
        flags: 0
      } as const
      const [first, second] = [device.createImage(info), device.createImage(info)] as Array<bigint>
      const [old, fresh] = [yield* Resource.adopt(first, texture), yield* Resource.adopt(second, texture)]
      const allocation = yield* stranded((memory) => Resource.allocateFor(old, memory))
      yield* stays(allocation)
      yield* Transfer.upload(yield* Resource.bind(old, allocation), noise(1024))
      yield* stays(allocation)

      const pass = yield* beginPass
      expect(pass.moves).toMatchObject([{ replacements: [] }])
      const image = yield* Resource.bind(fresh, pass.moves[0].destination)
      yield* Transfer.upload(image, noise(1024))
      expect(yield* pass.end).toMatchObject({ moves: 1, releasedBytes: MiB })
      expect(image.allocation).toBe(allocation)
      expectBytes(yield* Transfer.download(image), noise(1024))
      device.destroyImage(first)
      device.destroyImage(second)
    })
  )
})

describe("while a pass waits for its copy", () => {
  it.effect("no destination is handed out", () =>
    onAllocator(manual, function* (sim) {
      const { intact, pool } = yield* threeBlocks(sim)
      const pass = yield* copying(sim)
      // Of twelve quarters, three are live and two are set aside.
      const more = yield* Effect.replicateEffect(Allocator.allocate({ size: quarter, pool, neverAllocate: true }), 7)
      yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 1, pool, neverAllocate: true }))
      for (const allocation of more) yield* sim.write(allocation, noise(quarter, 9))
      yield* sim.completeAll
      expect((yield* Fiber.join(pass)).moves).toBe(2)
      yield* intact()
      for (const allocation of more) expectBytes(yield* sim.read(allocation), noise(quarter, 9))
    })
  )

  it.effect("a move's source can be freed, and is released only after the copy", () =>
    onAllocator(manual, function* (sim) {
      const { intact, kept } = yield* threeBlocks(sim)
      const pass = yield* copying(sim)
      yield* Effect.zip(Allocator.free(kept[2]), Block.trim)
      expect(yield* blockCount).toBe(3)
      yield* sim.completeAll
      expect(yield* Fiber.join(pass)).toMatchObject({ moves: 1, skipped: 1 })
      expect(yield* Statistics.totals).toMatchObject({ blockCount: 1, allocationCount: 2, pendingReleases: 0 })
      yield* intact(kept.slice(0, 2))
    })
  )

  it.effect("the pool's scope can close, and its blocks go after the copy", () =>
    onAllocator(manual, function* (sim) {
      const { pool, scope } = yield* threeBlocks(sim)
      const pass = yield* copying(sim, { pool })
      yield* Scope.close(scope, Exit.void)
      expect(yield* blockCount).toBe(3)
      yield* sim.completeAll
      expect((yield* Fiber.join(pass)).moves).toBe(0)
      expect(yield* Statistics.totals).toMatchObject({ blockCount: 0, allocationCount: 0, pendingReleases: 0 })
    })
  )

  it.effect("the pass can be interrupted: nothing moves, and the destinations stay set aside until the copy ends", () =>
    onAllocator(manual, function* (sim) {
      const { intact, kept, places } = yield* threeBlocks(sim)
      expect(Exit.isInterrupted(yield* Fiber.interrupt(yield* copying(sim)))).toBe(true)
      expect((yield* Statistics.totals).usedBytes).toBe(5 * quarter)
      yield* sim.completeAll
      expect([(yield* Statistics.totals).usedBytes, kept.map(placeOf)]).toEqual([3 * quarter, places])
      yield* intact()
    })
  )

  it.effect("a write is kept, even one that comes between the copy and its commit", () =>
    onAllocator(manual, function* (sim) {
      const { kept } = yield* threeBlocks(sim)
      const pass = yield* copying(sim)
      yield* sim.completeAll
      for (const allocation of kept) yield* Mapping.write(allocation, noise(quarter, 9))
      yield* Fiber.join(pass)
      for (const allocation of kept) expectBytes(yield* Mapping.read(allocation), noise(quarter, 9))
    })
  )

  it.effect("a direct transfer to a linear image waits for the copy, which has it in another layout", () =>
    onAllocator(manual, function* (sim) {
      const image = yield* stranded((memory) => Resource.createImage({ ...texture, tiling: "linear" }, memory))
      const first = yield* Effect.fork(Transfer.upload(image, noise(1024)))
      yield* Effect.zip(Effect.flatMap(sim.awaitPendingFence, sim.complete), Fiber.join(first))
      const pass = yield* copying(sim)
      const second = yield* Effect.fork(Transfer.upload(image, noise(1024, 2)))
      yield* settle
      expect(second.unsafePoll()).toBeNull()
      yield* Effect.all([sim.completeAll, Fiber.join(pass), Fiber.join(second)])
      expectBytes(yield* Transfer.download(image), noise(1024, 2))
    })
  )

  it.effect("a lost device fails the pass, and nothing moves", () =>
    onAllocator(manual, function* (sim) {
      const { kept, places } = yield* threeBlocks(sim)
      const pass = yield* copying(sim)
      yield* sim.loseDevice
      yield* failure("DeviceLost", Fiber.join(pass))
      expect([(yield* Statistics.totals).allocationCount, kept.map(placeOf)]).toEqual([3, places])
    })
  )

  it.effect("the allocator can close", () =>
    onDevice(manual, function* (sim) {
      const scope = yield* Scope.make()
      let leaks = 0
      const onLeak = (found: ReadonlyArray<Allocator.Leak>) => Effect.sync(() => void (leaks = found.length))
      const allocator = yield* Layer.buildWithScope(Allocator.layer({ onLeak }), scope)
      const run = yield* Effect.provide(
        Effect.zipRight(threeBlocks(sim), Effect.fork(Defragmentation.run())),
        allocator
      )
      yield* sim.awaitPendingFence
      yield* Scope.close(scope, Exit.void)
      yield* failure("InvalidHandle", Fiber.join(run))
      expect(leaks).toBe(3)
    })
  )
})

describe("a pass that the user copies", () => {
  it.effect("makes the moves that were not refused, and only at its end", () =>
    onAllocator({}, function* (sim) {
      const { intact, kept, places } = yield* threeBlocks(sim)
      const { end, moves } = yield* beginPass
      const [refused, { allocation, destination }] = moves
      const [target, home] = [placeOf(destination), placeOf(refused.allocation)]
      yield* refused.refuse
      yield* Mapping.write(destination, yield* Mapping.read(allocation))
      expect(kept.map(placeOf)).toEqual(places)
      expect(yield* end).toMatchObject({ done: false, moves: 1, skipped: 1, releasedBytes: MiB })
      expect([placeOf(allocation), placeOf(refused.allocation)]).toEqual([target, home])
      yield* failure("InvalidHandle", Mapping.read(destination))
      yield* intact()
    })
  )

  it.effect("hands out a twin of each resource, which Transfer can fill from the original", () =>
    onAllocator({ profile: discrete() }, function* () {
      const made = yield* stranded((memory) =>
        Effect.all([
          Resource.createBuffer({ size: 1024, usage: copyable }, memory),
          Resource.createImage(texture, memory)
        ])
      )
      for (const resource of made) yield* Transfer.upload(resource as Resource.Buffer, noise(1024))
      const { end, moves } = yield* beginPass
      for (const { replacement, resource } of moves.flatMap((move) => move.replacements)) {
        yield* Transfer.upload(replacement as Resource.Buffer, yield* Transfer.download(resource as Resource.Buffer))
      }
      expect((yield* end).moves).toBe(2)
      for (const resource of made) expectBytes(yield* Transfer.download(resource as Resource.Buffer), noise(1024))
    })
  )

  it.effect("drops its moves if its scope closes first", () =>
    onAllocator({}, function* (sim) {
      yield* stranded((memory) => Resource.createImage(texture, memory))
      const before = yield* sim.live
      const pass = yield* Effect.scoped(beginPass)
      expect(pass.moves).toHaveLength(1)
      yield* failure("InvalidHandle", pass.end)
      expect(yield* sim.live).toEqual(before)
    })
  )

  it.effect("cannot end twice, or begin while the last is open", () =>
    onAllocator({}, function* (sim) {
      yield* threeBlocks(sim)
      const run = yield* Defragmentation.make()
      const pass = yield* run.beginPass
      yield* failure("InvalidRequest", run.beginPass)
      yield* failure("InvalidRequest", run.step)
      expect((yield* pass.end).moves).toBe(2)
      const before = yield* sim.live
      expect((yield* failure("InvalidHandle", pass.end)).field).toBe("pass")
      expect(yield* sim.live).toEqual(before)
    })
  )
})

describe("limits", () => {
  const limits = { maxBytesPerPass: 64 * KiB, maxMovesPerPass: 3 }

  /** Twenty of 128 KiB alternate with twenty of 4 KiB in a late block, and an earlier block has room for all. */
  const alternating = Effect.gen(function* () {
    const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 4 * MiB })
    const early = yield* Allocator.allocate({ size: 4 * KiB, pool })
    const filler = yield* Allocator.allocate({ size: 4 * MiB - 4 * KiB, pool })
    const all = yield* Effect.forEach(Array(40).keys(), (index) =>
      Allocator.allocate({ size: index % 2 ? 4 * KiB : 128 * KiB, pool, movable: true })
    )
    yield* Allocator.free(filler)
    return { early, all }
  })

  it.effect("hold in each pass, while everything small enough moves", () =>
    onAllocator({}, function* () {
      const { all, early } = yield* alternating
      const { step } = yield* Defragmentation.make(limits)
      for (let last = { done: false, moves: 0, movedBytes: 0 }; !last.done;) {
        const next = yield* step
        expect(next.moves - last.moves).toBeLessThanOrEqual(3)
        expect(next.movedBytes - last.movedBytes).toBeLessThanOrEqual(64 * KiB)
        expect(next.passes).toBeLessThan(40)
        last = next
      }
      expect(all.map(({ memory }) => memory === early.memory)).toEqual(all.map(({ size }) => size === 4 * KiB))
    })
  )

  it.effect("in bytes cut a pass short too", () =>
    onAllocator({}, function* () {
      yield* alternating
      const { step } = yield* Defragmentation.make({ maxBytesPerPass: 10 * KiB })
      expect(yield* step).toMatchObject({ moves: 2, movedBytes: 8 * KiB })
    })
  )

  it.effect("let a run end when every move is refused, with none proposed twice", () =>
    onAllocator({}, function* () {
      const { all } = yield* alternating
      const places = all.map(placeOf)
      const run = yield* Defragmentation.make(limits)
      const refuseAll = Effect.flatMap(run.beginPass, ({ end, moves }) =>
        Effect.zipRight(
          Effect.forEach(moves, (move) => move.refuse),
          end
        )
      )
      const progress = yield* Effect.repeat(Effect.scoped(refuseAll), {
        until: ({ done, passes }) => done || passes > 100
      })
      expect(progress).toMatchObject({ done: true, moves: 0, skipped: 20 })
      expect(all.map(placeOf)).toEqual(places)
    })
  )

  it.effect("and other options are checked", () =>
    onAllocator({}, function* () {
      for (const field of ["maxBytesPerPass", "maxMovesPerPass"]) {
        for (const value of [0, -1, 0.5, NaN]) {
          expect((yield* failure("InvalidRequest", Defragmentation.run({ [field]: value }))).field).toBe(field)
        }
      }
      yield* failure("InvalidRequest", Defragmentation.run(untyped(null)))
      const linear = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 1024, algorithm: "linear" })
      yield* failure("InvalidRequest", Defragmentation.run({ pool: linear }))
      const closed = yield* Effect.scoped(Pool.make({ memoryTypeIndex: 0 }))
      yield* failure("InvalidHandle", Defragmentation.run({ pool: closed }))
      yield* failure(
        "InvalidRequest",
        Defragmentation.onMoved(
          yield* Allocator.allocate({ size: 1 }),
          untyped(() => {})
        )
      )
    })
  )
})

it.effect("buffers and images keep their contents through a run on every device", () =>
  Effect.forEach(Object.values(Profiles.byId), (profile) =>
    onAllocator({ profile }, function* () {
      const made = yield* Effect.forEach(
        Array(12).keys(),
        (index): Effect.Effect<Resource.Resource, unknown, Allocator.Allocator | Scope.Scope> =>
          index % 2
            ? Resource.createImage(texture, { movable: true })
            : Resource.createBuffer({ size: 1024, usage: copyable }, { movable: true })
      )
      const kept = made.slice(8) as Array<Resource.Buffer>
      yield* Transfer.uploadAll(kept.map((target, seed) => ({ target, data: noise(1024, seed) })))
      yield* Effect.forEach(made.slice(0, 8), Resource.free)
      expect((yield* Defragmentation.run()).moves).toBeGreaterThan(0)
      for (const [seed, resource] of kept.entries()) expectBytes(yield* Transfer.download(resource), noise(1024, seed))
    })
  )
)

describe("after a step that was interrupted while the device copied", () => {
  it.effect.each([
    (run) => run.step,
    (run) => Effect.scoped(run.beginPass),
    () => Defragmentation.run(),
    () => Effect.scoped(beginPass)
  ])("the next call waits for that copy and goes on, case %#", (next) =>
    onAllocator(manual, function* (sim) {
      const all = yield* Effect.replicateEffect(Allocator.allocate({ size: quarter, movable: true }), 8)
      yield* Effect.forEach(all.slice(0, 4), Allocator.free)
      for (const [seed, each] of all.slice(4).entries()) yield* sim.write(each, noise(quarter, seed))
      const run = yield* Defragmentation.make({ maxMovesPerPass: 1 })
      const step = yield* Effect.fork(run.step)
      yield* Effect.zipRight(sim.awaitPendingFence, Fiber.interrupt(step))
      yield* finish(sim, yield* Effect.zipLeft(Effect.fork(next(run)), settle))
      for (const [seed, each] of all.slice(4).entries()) expectBytes(yield* sim.read(each), noise(quarter, seed))
    })
  )
})
