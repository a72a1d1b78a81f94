import { describe, expect, it } from "@effect/vitest"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as ExecutionStrategy from "effect/ExecutionStrategy"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as Scope from "effect/Scope"
import { Allocator, Block, Mapping, Pool, Resource, Statistics } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"
import { books, bytes, discrete, failure, nonCoherent, onAllocator, onDevice, settle } from "./harness.js"

const liveCount = Effect.map(Statistics.totals, (totals) => totals.allocationCount)
const liveNames = Effect.map(Statistics.detailed, ({ names }) =>
  names
    .map(({ name }) => name)
    .sort()
    .join("")
)

const orders = <A>(items: ReadonlyArray<A>): Array<Array<A>> =>
  items.length === 0
    ? [[]]
    : items.flatMap((first, index) => orders(items.toSpliced(index, 1)).map((rest) => [first, ...rest]))

describe("a scope", () => {
  it.effect.each([
    { name: "success", end: Effect.void },
    { name: "failure", end: Effect.fail("no") },
    { name: "a defect", end: Effect.die("no") },
    { name: "interruption", end: Effect.interrupt }
  ])("flushes, unmaps and frees on $name", ({ end }) =>
    onAllocator({ profile: nonCoherent() }, function* (sim) {
      const program = Effect.gen(function* () {
        const allocation = yield* Allocator.allocate({ size: 64, dedicated: true })
        yield* (yield* Mapping.map(allocation, { access: "write" })).write(bytes(64))
        yield* end
      })
      yield* Fiber.await(yield* Effect.fork(Effect.scoped(program)))
      const names = (yield* sim.calls).map(({ name }) => name)
      expect(names).toEqual(["allocateMemory", "mapMemory", "flushRanges", "unmapMemory", "freeMemory"])
    })
  )

  it.effect("leaves nothing when its fiber is interrupted at any device call", () =>
    onAllocator({ profile: nonCoherent() }, function* (sim) {
      const program = Effect.gen(function* () {
        const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 64, minBlocks: 1 })
        const [a] = yield* Allocator.allocateAll([
          { size: 64, pool },
          { size: 64, pool, mapped: true }
        ])
        yield* Allocator.allocateOrWait({ size: 64, dedicated: true })
        yield* Block.allocate({ memoryTypeIndex: 0, size: 64 })
        yield* (yield* Mapping.map(a, { access: "write" })).write(bytes(64))
      })
      yield* Effect.scoped(program)
      const total = yield* sim.callCount
      expect(total).toBeGreaterThan(10)
      for (let nth = 1; nth <= total; nth++) {
        const interruptAtCall = Effect.withFiberRuntime<void, unknown>((fiber) =>
          sim.beforeCall({ nth }, () => fiber.unsafeInterruptAsFork(fiber.id()))
        )
        const exit = yield* Fiber.await(yield* Effect.fork(Effect.andThen(interruptAtCall, Effect.scoped(program))))
        expect(Exit.isInterrupted(exit)).toBe(true)
        expect((yield* sim.live).memory).toEqual([])
      }
    })
  )

  it.effect.each(orders(["allocator", "pool", "allocation", "view"] as const).map((order) => ({ order })))(
    "may close in the order $order",
    ({ order }) =>
      onDevice({ profile: nonCoherent() }, function* (sim) {
        const scopes = yield* Effect.all({
          allocator: Scope.make(),
          pool: Scope.make(),
          allocation: Scope.make(),
          view: Scope.make()
        })
        const leaks: Array<string | undefined> = []
        const layer = Allocator.layer({
          onLeak: (found) => Effect.sync(() => leaks.push(...found.map((leak) => leak.name)))
        })
        const context = yield* Layer.buildWithScope(layer, scopes.allocator)
        const views = yield* Effect.gen(function* () {
          const pool = yield* Scope.extend(Pool.make({ memoryTypeIndex: 0, blockSize: 4096 }), scopes.pool)
          const made = yield* Scope.extend(
            Allocator.allocate({ size: 100, pool, mapped: true, name: "a" }),
            scopes.allocation
          )
          return [yield* Scope.extend(Mapping.map(made, { access: "read-write" }), scopes.view), made.view!] as const
        }).pipe(Effect.provide(context))
        yield* views[0].write(bytes(100))
        for (const name of order) {
          yield* Scope.close(scopes[name], Exit.void)
          yield* failure("ViewClosed", views[0].read())
          if (name !== "view") yield* failure("ViewClosed", views[1].write(bytes(1)))
          if (name === "allocator" || name === "pool") expect((yield* sim.live).memory).toEqual([])
        }
        expect(leaks).toEqual(order.find((name) => name !== "view") === "allocator" ? ["a"] : [])
      })
  )

  /** The names that are live when each of the user's finalizers runs. */
  const watching = (
    build: (
      note: Effect.Effect<void, never, Scope.Scope | Allocator.Allocator>
    ) => Effect.Effect<unknown, unknown, Scope.Scope | Allocator.Allocator>
  ) =>
    Effect.gen(function* () {
      const seen: Array<string> = []
      yield* Effect.scoped(build(Effect.addFinalizer(() => Effect.map(liveNames, (names) => seen.push(names)))))
      return seen
    })
  const named = (name: string) => Allocator.allocate({ size: 1, name })

  it.effect("releases in reverse order among the user's own finalizers", () =>
    onAllocator({}, function* () {
      const seen = yield* watching((note) =>
        Effect.all([note, named("a"), named("b"), note, named("c"), note, named("d")])
      )
      expect(seen).toEqual(["abc", "ab", ""])
    })
  )

  it.effect("keeps that order when a child scope has closed in between", () =>
    onAllocator({}, function* () {
      const seen = yield* watching((note) =>
        Effect.gen(function* () {
          const child = yield* Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential)
          yield* Effect.all([named("a"), Scope.close(child, Exit.void), note, named("b")])
        })
      )
      expect(seen).toEqual(["a"])
    })
  )

  it.effect("keeps that order through thousands of early frees", () =>
    onAllocator({}, function* () {
      const churn = Effect.repeatN(Effect.flatMap(named("x"), Allocator.free), 1000)
      const seen = yield* watching((note) =>
        Effect.all([churn, note, named("a"), churn, note, churn, named("b"), note, churn])
      )
      expect(seen).toEqual(["ab", "a", ""])
    })
  )

  it.effect("that has already closed releases at once", () =>
    onAllocator({}, function* (sim) {
      const closed = yield* Scope.make()
      yield* Scope.close(closed, Exit.void)
      const stale = yield* Scope.extend(named("a"), closed)
      yield* Scope.extend(Allocator.allocateOrWait({ size: 1 }), closed)
      yield* Scope.extend(Allocator.allocateAll([{ size: 1 }, { size: 1 }]), closed)
      expect(yield* liveCount).toBe(0)
      yield* failure("InvalidHandle", Allocator.touch(stale))
      const view = yield* Scope.extend(Mapping.map(yield* named("b"), { access: "write" }), closed)
      yield* failure("ViewClosed", view.write(bytes(1)))
      expect((yield* sim.live).memory).toMatchObject([{ mapped: false }])
    })
  )

  it.effect("with parallel finalizers, shared by many fibers, releases everything", () =>
    onAllocator({ profile: nonCoherent() }, function* () {
      const scope = yield* Scope.make(ExecutionStrategy.parallel)
      const one = Effect.gen(function* () {
        const allocation = yield* named("a")
        yield* Effect.all([Effect.yieldNow(), Effect.addFinalizer(() => Effect.yieldNow())])
        yield* (yield* Mapping.map(allocation, { access: "write" })).write(bytes(1))
      })
      yield* Scope.extend(Effect.replicateEffect(one, 100, { concurrency: 10 }), scope)
      expect(yield* liveCount).toBe(100)
      yield* Scope.close(scope, Exit.void)
      expect(yield* Block.list).toMatchObject([{ allocationCount: 0, mapped: false }])
    })
  )
})

describe("a long-lived scope", () => {
  setFlagsFromString("--expose-gc")
  const collectGarbage: () => void = runInNewContext("gc")
  const rounds = 2000

  /** Of the objects that many rounds made and were done with, how many something still holds. */
  const retained = <E, R>(round: Effect.Effect<object, E, R>) =>
    Effect.gen(function* () {
      const made = yield* Effect.replicateEffect(
        Effect.map(round, (thing) => new WeakRef(thing)),
        rounds
      )
      yield* settle
      collectGarbage()
      return made.filter((reference) => reference.deref() !== undefined).length
    })
  const small = Allocator.allocate({ size: 64 })

  it.effect("is seen to hold what is still live", () =>
    onAllocator({}, function* () {
      expect(yield* retained(small)).toBe(rounds)
    })
  )

  it.effect.each<{ name: string; round: Effect.Effect<object, unknown, Allocator.Services | Scope.Scope> }>([
    { name: "freed allocations", round: Effect.tap(small, Allocator.free) },
    {
      name: "allocations that were waited for",
      round: Effect.tap(Allocator.allocateOrWait({ size: 64 }), Allocator.free)
    },
    {
      name: "the views of freed allocations",
      round: Effect.flatMap(small, (made) =>
        Effect.zipLeft(Mapping.map(made, { access: "read" }), Allocator.free(made))
      )
    },
    {
      name: "freed buffers",
      round: Effect.tap(Resource.createBuffer({ size: 64, usage: BufferUsage.Vertex }), Resource.free)
    },
    {
      name: "allocations freed between forks",
      round: Effect.gen(function* () {
        const made = yield* small
        const fiber = yield* Effect.forkScoped(Effect.never)
        yield* Effect.all([Effect.flatMap(small, Allocator.free), Allocator.free(made), Fiber.interrupt(fiber)])
        return made
      })
    }
  ])("lets go of $name, and of their finalizers", ({ round }) =>
    onAllocator({}, function* () {
      yield* small
      expect(yield* retained(round)).toBeLessThan(rounds / 10)
      expect(Reflect.get(yield* Effect.scope, "state").finalizers.size).toBeLessThan(rounds / 10)
    })
  )

  it.effect("does not grow with the forks that come after its last allocation", () =>
    onAllocator({}, function* () {
      const forks = 50_000
      const fork = Scope.fork(yield* Effect.scope, ExecutionStrategy.sequential)
      const round = Effect.flatMap(fork, (child) => Scope.close(child, Exit.void))
      const heapBytes = () => {
        collectGarbage()
        return process.memoryUsage().heapUsed
      }
      yield* small
      const before = heapBytes()
      for (let count = 0; count < forks; count++) yield* round
      // The smallest object that a fork could leave behind has three words.
      expect((heapBytes() - before) / forks).toBeLessThan(24)
    })
  )

  it.effect("lets go of allocations that were lost, or dropped by a reset", () =>
    onAllocator({ allocator: { framesInUse: 0 } }, function* () {
      const cache = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 64, maxBlocks: 1 })
      const arena = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 64, algorithm: "linear" })
      const dropped = Effect.zipLeft(Allocator.allocate({ size: 64, pool: arena }), Pool.reset(arena))
      expect(yield* retained(dropped)).toBeLessThan(rounds / 10)
      const cached = Allocator.allocate({ size: 64, pool: cache, canBecomeLost: true, canMakeOtherLost: true })
      expect(yield* retained(Effect.zipLeft(cached, Allocator.nextFrame))).toBeLessThan(rounds / 10)
    })
  )
})

describe("a handle", () => {
  it.effect("that is stale does not free the allocation that took its place", () =>
    onAllocator({}, function* (sim) {
      const { unsafeFree } = yield* Allocator.Allocator
      const scope = yield* Scope.make()
      const a = yield* Scope.extend(Allocator.allocate({ size: 256 }), scope)
      yield* Allocator.free(a)
      const b = yield* Allocator.allocate({ size: 256 })
      expect([b.memory, b.offset]).toEqual([a.memory, a.offset])
      const before = yield* books(sim)
      yield* Effect.all([Allocator.free(a), unsafeFree(a), Scope.close(scope, Exit.void)])
      expect((yield* failure("InvalidHandle", Mapping.write(a, bytes(1)))).problem).toBe("stale")
      expect(yield* books(sim)).toEqual(before)
      yield* Allocator.touch(b)
    })
  )

  it.effect("from another allocator is refused, and both stay as they were", () =>
    onAllocator({}, function* (sim) {
      const other = yield* Layer.build(Allocator.layer())
      const theirs = yield* Effect.provide(Allocator.allocate({ size: 256, name: "theirs" }), other)
      const pool = yield* Effect.provide(Pool.make({ memoryTypeIndex: 0, name: "theirs" }), other)
      yield* Allocator.allocate({ size: 256 })
      const before = yield* books(sim)
      const uses: Array<Effect.Effect<unknown, unknown, Allocator.Services | Scope.Scope>> = [
        Allocator.free(theirs),
        (yield* Allocator.Allocator).unsafeFree(theirs),
        Allocator.touch(theirs),
        Mapping.map(theirs, { access: "read" }),
        Allocator.allocate({ size: 1, pool }),
        Pool.reset(pool)
      ]
      for (const use of uses)
        expect(yield* failure("InvalidHandle", use)).toMatchObject({ problem: "foreign", value: '"theirs"' })
      expect(yield* books(sim)).toEqual(before)
      expect(yield* Effect.provide(liveCount, other)).toBe(1)
    })
  )
})

describe("closing the allocator", () => {
  const leak = (requests: ReadonlyArray<Allocator.Request>) =>
    Effect.map(Allocator.Allocator, ({ unsafeAllocate }) =>
      requests.map((request) => Either.getOrThrow(unsafeAllocate(request)))
    )

  it.effect("releases all memory and names what was still live", () =>
    onDevice({ profile: discrete() }, function* () {
      let leaks: ReadonlyArray<Allocator.Leak> = []
      const program = Effect.gen(function* () {
        yield* Effect.scoped(Allocator.allocate({ size: 9, name: "freed" }))
        yield* leak([
          { size: 1, name: "shared", usage: "gpu-only" },
          { size: 2, name: "dedicated", dedicated: true },
          { size: 3, usage: "cpu-only", mapped: true }
        ])
      })
      yield* Effect.provide(program, Allocator.layer({ onLeak: (found) => Effect.sync(() => (leaks = found)) }))
      expect(leaks.toSorted((a, b) => a.size - b.size)).toEqual([
        { name: "shared", size: 1, memoryTypeIndex: 0, origin: undefined },
        { name: "dedicated", size: 2, memoryTypeIndex: 0, origin: undefined },
        { name: undefined, size: 3, memoryTypeIndex: 1, origin: undefined }
      ])
    })
  )

  it.effect("logs one short warning by default, with names as text, and none when nothing leaked", () =>
    onDevice({}, function* () {
      const logged: Array<string> = []
      const logger = Logger.make(({ logLevel, message }) => logged.push(`${logLevel.label} ${message}`))
      const run = (length: number) =>
        leak(Array.from({ length }, () => ({ size: 1, name: "a\u001b[2J\nb" }))).pipe(
          Effect.provide(Allocator.layer()),
          Effect.provide(Logger.replace(Logger.defaultLogger, logger))
        )
      yield* Effect.all([run(0), run(1000)])
      expect(logged).toEqual([expect.stringMatching(/^WARN .*1000/)])
      expect(logged[0]).toContain(String.raw`"a\u001b[2J\nb"`)
      expect(logged[0]!.split("\n").length).toBeLessThan(50)
    })
  )

  it.effect("makes later requests fail, on the fast path too, and later frees harmless", () =>
    onDevice({}, function* (sim) {
      const scope = yield* Scope.make()
      const context = yield* Layer.buildWithScope(Allocator.layer({ onLeak: () => Effect.void }), scope)
      const [first] = yield* Effect.provide(leak([{ size: 1 }, { size: 1 }]), context)
      yield* Scope.close(scope, Exit.void)
      const before = yield* sim.callCount
      const service = Context.get(context, Allocator.Allocator)
      const requests: Array<Effect.Effect<unknown, unknown, Allocator.Services | Scope.Scope>> = [
        service.unsafeAllocate({ size: 1 }),
        Allocator.allocate({ size: 1 }),
        Allocator.allocateAll([{ size: 1 }]),
        Allocator.allocateOrWait({ size: 1 }),
        Block.allocate({ size: 1, memoryTypeIndex: 0 }),
        Pool.make({ memoryTypeIndex: 0 }),
        Mapping.read(first!)
      ]
      for (const request of requests) yield* failure("InvalidHandle", Effect.provide(request, context))
      yield* Effect.provide(Effect.all([service.unsafeFree(first!), Allocator.nextFrame, Block.trim]), context)
      expect(yield* Effect.provide(Statistics.totals, context)).toMatchObject({ reservedBytes: 0, usedBytes: 0 })
      expect(yield* sim.callCount).toBe(before)
    })
  )
})
