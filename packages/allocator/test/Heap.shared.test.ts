/** `Heap.layer` by itself, and with several allocators on it. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { Allocator, Block, Heap, Mapping, Resource, Transfer } from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"
import { copyable, noise } from "./contents.js"
import { defect, discrete, failure, MiB, onDevice, oneType, settle, untyped } from "./harness.js"

/** Each function runs an effect with that service. */
const twoOnOneHeap = (options?: Heap.Options) =>
  Effect.gen(function* () {
    const heap = Effect.provide(yield* Layer.build(Heap.layer(options)))
    const allocator = Effect.map(heap(Layer.build(Allocator.layerOnHeap())), (context) => Effect.provide(context))
    return { heap, first: yield* allocator, second: yield* allocator }
  })

const limited = { heapLimits: { 0: 16 * MiB } }
const whole = (size) => Allocator.allocate({ size, dedicated: true })

describe("Heap.layer", () => {
  it.effect("needs only a device", () =>
    onDevice({ profile: discrete(64 * MiB, 32 * MiB) }, function* () {
      expect(yield* Effect.provide(Heap.status, Heap.layer(limited))).toMatchObject([
        { size: 64 * MiB, limit: 16 * MiB, reservedBytes: 0 },
        { size: 32 * MiB, limit: 32 * MiB, reservedBytes: 0 }
      ])
    })
  )

  it.effect("checks its limits, which an allocator on it cannot have", () =>
    onDevice({}, function* () {
      for (const [layer, field] of [
        [Heap.layer({ heapLimits: { 1: MiB } }), "heapLimits.1"],
        [Heap.layer({ heapLimits: { 0: -1 } }), "heapLimits.0"],
        [Heap.layer(untyped(null)), "options"],
        [Layer.provide(Allocator.layerOnHeap(untyped(limited)), Heap.layer()), "heapLimits"],
        [Layer.provide(Allocator.layerOnHeap({ framesInUse: -1 }), Heap.layer()), "framesInUse"]
      ]) {
        expect((yield* failure("InvalidRequest", Layer.build(layer))).field).toBe(field)
      }
    })
  )

  it.effect("carries no allocator of another GPU", () =>
    onDevice({}, function* () {
      const other = Layer.provide(Heap.layer(), DeviceSim.layer(discrete()))
      const heap = yield* Layer.build(other)
      expect(yield* defect(Effect.provide(Layer.build(Allocator.layerOnHeap()), heap))).toContain("has another")
    })
  )
})

describe("two allocators on one Heap", () => {
  it.effect("share its limit and its books, and keep their blocks and handles apart", () =>
    onDevice({}, function* () {
      const { first, heap, second } = yield* twoOnOneHeap(limited)
      const mine = yield* first(whole(10 * MiB))
      yield* second(whole(6 * MiB))
      expect((yield* failure("OutOfDeviceMemory", second(whole(1)))).attempts[0].obstacle).toBe("heap-limit")
      expect(yield* heap(Heap.status)).toMatchObject([{ reservedBytes: 16 * MiB, usedBytes: 16 * MiB, blockCount: 2 }])
      expect(yield* first(Block.list)).toMatchObject([{ size: 10 * MiB }])
      yield* failure("InvalidHandle", second(Allocator.free(mine)))
      yield* failure("InvalidHandle", second(Mapping.read(mine)))
    })
  )

  it.effect("share one stream of pressure", () =>
    onDevice({}, function* () {
      const { first, heap, second } = yield* twoOnOneHeap(limited)
      const levels = Heap.pressure({ thresholds: [0.6] }).pipe(Stream.map(({ level }) => level))
      const watcher = yield* Effect.fork(heap(Stream.runCollect(Stream.take(levels, 3))))
      yield* settle
      const mine = yield* first(whole(6 * MiB))
      yield* Effect.all([second(whole(6 * MiB)), settle, first(Allocator.free(mine))])
      expect([...(yield* Fiber.join(watcher))]).toEqual([0, 1, 0])
    })
  )

  it.effect.each([
    ["a limit", {}, limited],
    ["a full heap", { profile: oneType(16 * MiB) }],
    ["a driver's refusal", { device: { heapRoom: { 0: 16 * MiB } } }],
    ["the count of objects", { profile: oneType(64 * MiB, { maxMemoryAllocationCount: 1 }) }]
  ])("give back the empty blocks of one before the other fails, case %#", ([, setup, options]) =>
    onDevice(setup, function* () {
      const { first, second } = yield* twoOnOneHeap(options)
      yield* first(Effect.scoped(Allocator.allocate({ size: MiB })))
      expect(yield* first(Block.list)).toHaveLength(1)
      yield* second(Allocator.allocate({ size: 16 * MiB }))
      expect(yield* first(Block.list)).toEqual([])
    })
  )

  it.effect("give back the idle staging memory of one before the other fails", () =>
    onDevice({}, function* () {
      const { first, second } = yield* twoOnOneHeap(limited)
      const target = Resource.createBuffer({ size: 4096, usage: copyable })
      yield* first(
        Effect.scoped(Effect.flatMap(target, (made) => Transfer.upload(made, noise(4096), { staged: true })))
      )
      yield* second(whole(16 * MiB))
      expect(yield* first(Block.list)).toEqual([])
    })
  )

  it.effect("do not evict from each other", () =>
    onDevice({}, function* () {
      const { first, second } = yield* twoOnOneHeap(limited)
      const cached = yield* first(Allocator.allocate({ size: 16 * MiB, canBecomeLost: true }))
      yield* Effect.replicateEffect(Effect.all([first(Allocator.nextFrame), second(Allocator.nextFrame)]), 5)
      yield* failure("OutOfDeviceMemory", second(Allocator.allocate({ size: MiB, canMakeOtherLost: true })))
      expect(cached.lost).toBe(false)
    })
  )

  it.effect("wake each other's waiters", () =>
    onDevice({}, function* () {
      const { first, second } = yield* twoOnOneHeap(limited)
      const held = yield* first(Allocator.allocate({ size: 16 * MiB }))
      const waiter = yield* Effect.fork(second(Allocator.allocateOrWait({ size: 8 * MiB })))
      yield* settle
      expect(waiter.unsafePoll()).toBeNull()
      yield* first(Allocator.free(held))
      expect((yield* Fiber.join(waiter)).size).toBe(8 * MiB)
    })
  )

  it.effect("leave the books to the other when one closes, and can outlive the Heap's layer", () =>
    onDevice({}, function* () {
      const [books, inner] = [yield* Scope.make(), yield* Scope.make()]
      const heap = Effect.provide(yield* Layer.buildWithScope(Heap.layer(limited), books))
      const leaving = yield* heap(Layer.buildWithScope(Allocator.layerOnHeap({ onLeak: () => Effect.void }), inner))
      const staying = yield* heap(Layer.build(Allocator.layerOnHeap()))
      yield* Effect.provide(whole(16 * MiB), leaving)
      yield* Scope.close(inner, Exit.void)
      expect(yield* heap(Heap.status)).toMatchObject([{ reservedBytes: 0, usedBytes: 0, blockCount: 0 }])
      yield* Scope.close(books, Exit.void)
      yield* Effect.provide(whole(16 * MiB), staying)
      yield* failure("OutOfDeviceMemory", Effect.provide(whole(1), staying))
    })
  )
})
