/** Services that a test has replaced, with no device behind them. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import * as Stream from "effect/Stream"
import {
  Allocator,
  Block,
  Debug,
  Defragmentation,
  External,
  Heap,
  Mapping,
  Pool,
  Release,
  Resource,
  Statistics,
  Transfer
} from "heapwright/allocator"
import { OutOfDeviceMemory, OutOfHostMemory } from "heapwright/core"
import { inspect } from "node:util"
import { copyable, texture } from "./contents.js"
import { bytes, defect, failure, onAllocator, onDevice, untyped } from "./harness.js"

const allocation = untyped({ size: 4 })

describe("a mock", () => {
  it.effect.each([
    ["Mapping", "map", [allocation, { access: "read" }]],
    ["Mapping", "write", [allocation, bytes(4), 8]],
    ["Mapping", "read", [allocation, 1, 2]],
    ["Mapping", "flush", [[allocation, { allocation, offset: 1 }]]],
    ["Mapping", "invalidate", [allocation]],
    ["Block", "allocate", [{ memoryTypeIndex: 3, size: 5 }]]
  ])("of %j gets the call's arguments, and gives its result or its error", ([name, member, args]) =>
    Effect.gen(function* () {
      const module = { Mapping, Block }[name]
      const seen = []
      const answering = (answer) =>
        Effect.provide(
          module[member](...args),
          Layer.mock(module[name], { _id: name, [member]: (...given) => (seen.push(given), answer) })
        )
      expect(yield* answering(Effect.succeed("mocked"))).toBe("mocked")
      yield* failure("OutOfHostMemory", answering(new OutOfHostMemory({ call: member })))
      expect(seen).toEqual([args, args])
    })
  )

  it.effect.each([
    ["Heap", "status"],
    ["Block", "list"],
    ["Block", "trim"]
  ])("of %j is what that effect runs", ([name, member]) =>
    Effect.gen(function* () {
      const module = { Heap, Block }[name]
      const mock = Layer.mock(module[name], { _id: name, [member]: Effect.succeed("mocked") })
      expect(yield* Effect.provide(module[member], mock)).toBe("mocked")
    })
  )

  it.effect("of Heap.pressure gets the options, and gives the stream", () =>
    Effect.gen(function* () {
      const mock = Layer.mock(Heap.Heap, { _id: "Heap", pressure: (options) => Stream.make(untyped(options)) })
      const seen = yield* Effect.provide(Stream.runCollect(Heap.pressure({ heapIndex: 7 })), mock)
      expect([...seen]).toEqual([{ heapIndex: 7 }])
    })
  )

  it.effect("names the operation that it was not given", () =>
    Effect.gen(function* () {
      const read = Effect.provide(Mapping.read(allocation), Layer.mock(Mapping.Mapping, { _id: "Mapping" }))
      expect(yield* defect(read)).toMatch(/Unimplemented.*read/)
    })
  )

  it.effect("of Heap cannot carry an allocator, and says so", () =>
    onDevice({}, function* () {
      const layer = Layer.provide(Allocator.layerOnHeap(), Layer.mock(Heap.Heap, { _id: "Heap" }))
      expect(yield* defect(Layer.build(layer))).toContain("needs a real Heap")
    })
  )
})

const stubbing = (log) => ({
  _id: "Allocator" as const,
  unsafeAllocate: ({ size }) =>
    size > 100
      ? Either.left(new OutOfDeviceMemory({ call: "allocate", attempts: [] }))
      : (log.push(`take ${size}`), Either.right({ size })),
  unsafeFree: ({ size }) => (log.push(`free ${size}`), Either.void),
  unsafeNextFrame: () => 42
})

describe.each([
  ["an object", (log) => Layer.succeed(Allocator.Allocator, stubbing(log))],
  ["a Layer.mock", (log) => Layer.mock(Allocator.Allocator, stubbing(log))]
])("%s with just the three methods of Allocator", (_, layerOf) => {
  it.effect("serves allocate, free and nextFrame, and hears of each free once", () =>
    Effect.gen(function* () {
      const log = []
      yield* Effect.gen(function* () {
        const [, second] = yield* Effect.forEach([1, 2, 3], (size) => Allocator.allocate({ size }))
        yield* Effect.repeatN(Allocator.free(second), 1)
        yield* failure("OutOfDeviceMemory", Allocator.allocate({ size: 101 }))
        expect(yield* Allocator.nextFrame).toBe(42)
      }).pipe(Effect.scoped, Effect.provide(layerOf(log)))
      expect(log).toEqual(["take 1", "take 2", "take 3", "free 2", "free 3", "free 1"])
    })
  )

  it.effect("serves a batch, and gets back what it gave if it refuses the rest", () =>
    Effect.gen(function* () {
      const log = []
      const batch = (...sizes) =>
        Allocator.allocateAll(sizes.map((size) => ({ size }))).pipe(Effect.scoped, Effect.provide(layerOf(log)))
      expect(yield* batch(1, 2)).toEqual([{ size: 1 }, { size: 2 }])
      yield* failure("OutOfDeviceMemory", batch(3, 4, 101))
      expect(log).toEqual(["take 1", "take 2", "free 2", "free 1", "take 3", "take 4", "free 4", "free 3"])
    })
  )

  it.effect.each([
    ["Allocator.allocateOrWait", Allocator.allocateOrWait({ size: 1 })],
    ["Allocator.touch", Allocator.touch(allocation)],
    ["Allocator.awaitLost", Allocator.awaitLost(allocation)],
    ["Debug.checkMargins", Debug.checkMargins],
    ["Defragmentation.make", Defragmentation.make()],
    ["External.exportMemory", External.exportMemory(allocation)],
    ["Pool.make", Pool.make({ memoryTypeIndex: 0 })],
    ["Release.afterFrames", Release.afterFrames(allocation, 1)],
    ["Resource.createBuffer", Resource.createBuffer({ size: 1, usage: copyable })],
    ["Resource.createImage", Resource.createImage(texture)],
    ["Statistics.totals", Statistics.totals],
    ["Transfer.upload", Transfer.upload(allocation, bytes(1))]
  ])("makes the operation of case %# die, and say what it needs", ([name, operation]) =>
    Effect.gen(function* () {
      const text = yield* defect(operation.pipe(Effect.scoped, Effect.provide(layerOf([]))))
      expect(text).toContain(`${name} needs a real Allocator`)
    })
  )
})

describe("printing", () => {
  const expectLine = (value, ...facts) => {
    for (const text of [String(value), JSON.stringify(value), inspect(value, { breakLength: Infinity, depth: 9 })]) {
      expect(text).toMatch(/^.{10,400}$/)
      expect(text).not.toContain("[object Object]")
      for (const fact of facts) expect(text).toContain(fact)
    }
  }

  it.effect("shows a service, and a copy of it, as one line", () =>
    onAllocator({}, function* () {
      for (const tag of [Allocator.Allocator, Heap.Heap, Block.Block, Mapping.Mapping]) {
        const service = yield* tag
        expectLine(service, service._id, "One type")
        expectLine({ ...service }, service._id)
      }
    })
  )

  it.effect("shows every handle as one line, also after its end", () =>
    onAllocator({}, function* () {
      const handles = yield* Effect.scoped(
        Effect.gen(function* () {
          const all = yield* Effect.replicateEffect(Allocator.allocate({ size: 4099, name: "mesh", movable: true }), 3)
          yield* Allocator.free(all[0])
          const run = yield* Defragmentation.make()
          const pass = yield* run.beginPass
          const handles = [
            [all[1], "Allocation", "mesh", "4099"],
            [yield* Mapping.map(all[1], { access: "read" }), "View"],
            [yield* Pool.make({ memoryTypeIndex: 0, name: "tiles" }), "Pool", "tiles"],
            [yield* Resource.createBuffer({ size: 8, usage: copyable, name: "indices" }), "Buffer", "indices"],
            [yield* Resource.createUnbound({ ...texture, name: "sky" }), "Image", "sky"],
            [run, "Defragmentation"],
            [pass, "Pass"],
            ...pass.moves.map((move) => [move, "Move"])
          ]
          for (const [handle, ...facts] of handles) expectLine(handle, ...facts)
          return handles
        })
      )
      for (const [handle, kind] of handles) expectLine(handle, kind)
    })
  )
})
