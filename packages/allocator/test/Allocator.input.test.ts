import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Allocator, Mapping, Pool, Replay } from "heapwright/allocator"
import { books, discrete, failure, onAllocator, onDevice, untyped } from "./harness.js"

/** Each way to allocate, as an untyped caller sees it. */
const doors = [
  { door: "allocate", ask: (request: unknown) => Allocator.allocate(untyped(request)) },
  { door: "allocateOrWait", ask: (request: unknown) => Allocator.allocateOrWait(untyped(request)) },
  {
    door: "allocateAll",
    ask: (request: unknown) =>
      Effect.map(Allocator.allocateAll([{ size: 1, dedicated: true }, untyped(request)]), (made) => made[1])
  },
  {
    door: "unsafeAllocate",
    ask: (request: unknown) =>
      Effect.flatMap(Allocator.Allocator, ({ unsafeAllocate, unsafeFree }) =>
        Effect.acquireRelease(unsafeAllocate(untyped(request)), (made) => Effect.orDie(unsafeFree(made)))
      )
  }
]

const flags = [
  ...["allowTransferInstead", "transferOnly", "tileMemory", "dedicated", "neverAllocate", "withinBudget"],
  ...["mapped", "canBecomeLost", "canMakeOtherLost", "movable", "fromTop"]
]
const masks = [1.5, NaN, 2 ** 32, "1", 1n, null]
const badValues: Record<string, ReadonlyArray<unknown>> = {
  size: [0, -0, -1, 1.5, NaN, Infinity, 2 ** 53, "64", 64n, null, undefined, true],
  alignment: [0, -4, 3, 48, 0.5, NaN, Infinity, 2 ** 32 + 1, 2 ** 53, -(2 ** 31), "4", 4n, null],
  usage: ["gpu", "GPU-ONLY", "", "constructor", 1, null],
  kind: ["image", 0, null],
  hostAccess: ["write", null],
  memoryTypeBits: masks,
  requiredFlags: masks,
  preferredFlags: masks,
  priority: [-0.1, 1.1, NaN, "1", null],
  name: [1, null],
  ...Object.fromEntries(flags.map((flag) => [flag, [0, 1, "true", null]]))
}
const oddValues = [Symbol("odd"), () => 1, [64], new Number(64), Object.create(null)]

const contradictions: Array<[field: string, options: object]> = [
  ["dedicated", { dedicated: true, neverAllocate: true }],
  ["mapped", { mapped: true, canBecomeLost: true }],
  ["hostAccess", { usage: "gpu-only", hostAccess: "random" }],
  ["transferOnly", { transferOnly: true }],
  ["allowTransferInstead", { usage: "auto", allowTransferInstead: true }],
  ["fromTop", { fromTop: true }]
]

describe.each(doors)("$door", ({ ask }) => {
  it.effect.each(["on the first call", "once warm"])("names the bad field and value, and changes nothing, %s", (when) =>
    onAllocator({ profile: discrete() }, function* (sim) {
      if (when === "once warm") yield* Effect.replicateEffect(ask({ size: 64 }), 3)
      const before = yield* books(sim)
      for (const [field, values] of Object.entries(badValues)) {
        for (const value of [...values, ...oddValues]) {
          const error = yield* failure("InvalidRequest", ask({ size: 64, [field]: value }))
          expect(error.field).toContain(field)
          if (values.includes(value)) expect(error.value).toContain(String(value))
        }
      }
      for (const [field, options] of contradictions) {
        expect((yield* failure("InvalidRequest", ask({ size: 64, ...options }))).field).toContain(field)
      }
      for (const request of [null, undefined, 64, "64", ...oddValues]) yield* failure("InvalidRequest", ask(request))
      for (const pool of [null, 0, "pool", { memoryTypeIndex: 0 }, ...oddValues]) {
        expect((yield* failure("InvalidHandle", ask({ size: 64, pool }))).field).toBe("pool")
      }
      expect(yield* books(sim)).toEqual(before)
    })
  )

  it.effect("refuses options that contradict the pool", () =>
    onAllocator({}, function* (sim) {
      const general = yield* Pool.make({ memoryTypeIndex: 0 })
      const linear = yield* Pool.make({ memoryTypeIndex: 0, algorithm: "linear", blockSize: 64 })
      const before = yield* books(sim)
      for (const [pool, fields] of [
        [general, ["dedicated", "fromTop"]],
        [linear, ["dedicated", "canBecomeLost", "canMakeOtherLost", "movable"]]
      ] as const) {
        for (const field of fields) {
          expect((yield* failure("InvalidRequest", ask({ size: 1, pool, [field]: true }))).field).toContain(field)
        }
      }
      expect(yield* books(sim)).toEqual(before)
    })
  )

  it.effect("takes frozen objects, class instances, and fields that are undefined", () =>
    onAllocator({ profile: discrete() }, function* () {
      class Staging {
        get size() {
          return 64
        }
        get usage() {
          return "cpu-only"
        }
      }
      const plain = { size: 64, usage: "cpu-only" }
      const blanks = Object.fromEntries([...Object.keys(badValues), "pool"].map((field) => [field, undefined]))
      for (const request of [Object.freeze(plain), { ...blanks, ...plain }, new Staging(), Object.create(plain)]) {
        expect(yield* ask(request)).toMatchObject({ size: 64, memoryTypeIndex: 1 })
      }
    })
  )
})

describe("other arguments", () => {
  it.effect("allocateAll needs an array with no holes", () =>
    onAllocator({}, function* (sim) {
      for (const requests of [null, undefined, { size: 1 }, "requests", new Set([{ size: 1 }]), Array(2)]) {
        yield* failure("InvalidRequest", Allocator.allocateAll(untyped(requests)))
      }
      expect(yield* sim.callCount).toBe(0)
    })
  )

  it.effect("what is not an allocation is a foreign handle, even a copy of one", () =>
    onAllocator({}, function* (sim) {
      const real = yield* Allocator.allocate({ size: 64, canBecomeLost: true })
      const pool = yield* Pool.make({ memoryTypeIndex: 0 })
      const { unsafeFree } = yield* Allocator.Allocator
      const before = yield* books(sim)
      const uses = [Allocator.free, unsafeFree, Allocator.touch, Allocator.awaitLost, Mapping.read, Mapping.flush]
      for (const handle of [null, undefined, 0, 1n, "a", { ...real }, pool, ...oddValues]) {
        for (const use of uses) {
          const error = yield* failure("InvalidHandle", (use as typeof Allocator.free)(untyped(handle)))
          expect(error).toMatchObject({ field: "allocation", problem: "foreign" })
        }
      }
      expect(yield* books(sim)).toEqual(before)
    })
  )

  it.effect("the layer names a bad option", () =>
    onDevice({ profile: discrete() }, function* () {
      const cases: Array<[string, unknown]> = [
        ["options", null],
        ["framesInUse", { framesInUse: -1 }],
        ["framesInUse", { framesInUse: 1.5 }],
        ["heapLimits", { heapLimits: 5 }],
        ["heapLimits.2", { heapLimits: { 2: 1024 } }],
        ["heapLimits.-1", { heapLimits: { "-1": 1024 } }],
        ["heapLimits.vram", { heapLimits: { vram: 1024 } }],
        ["heapLimits.0", { heapLimits: { 0: -1 } }],
        ["heapLimits.0", { heapLimits: { 0: NaN } }],
        ["heapLimits.1", { heapLimits: { 1: "1GiB" } }],
        ["heapLimits", { heapLimits: new Map([[0, 1024]]) }],
        ["stagingBytes", { stagingBytes: 1 }],
        ["debug", { debug: "yes" }],
        ["debug", { debug: null }],
        ["margin", { debug: { margin: -1 } }],
        ["trace", { trace: "trace.jsonl" }],
        ["onLeak", { onLeak: true }]
      ]
      for (const [field, options] of cases) {
        expect((yield* failure("InvalidRequest", Layer.build(Allocator.layer(untyped(options))))).field).toBe(field)
      }
    })
  )
})

describe("a layer", () => {
  it.effect("names an option that is no Config, and a header that is no trace's", () =>
    onDevice({}, function* () {
      for (const [field, layer] of [
        ["framesInUse", Allocator.layerConfig(untyped({ framesInUse: 3 }))],
        ["heapLimits.0", Allocator.layerConfig(untyped({ heapLimits: { 0: "1MiB" } }))],
        ["options", Allocator.layerConfig(untyped(null))],
        ["header", Replay.layer(untyped(null))],
        ["heapwrightTrace", Replay.layer(untyped({ heapwrightTrace: 2 }))]
      ] as const) {
        expect((yield* failure("InvalidRequest", Effect.provide(Effect.void, layer))).field).toBe(field)
      }
    })
  )
})
