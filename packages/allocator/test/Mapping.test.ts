import { describe, expect, it } from "@effect/vitest"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import { Allocator, Mapping, Pool, Resource, Statistics, Transfer } from "heapwright/allocator"
import {
  books,
  bytes,
  callsOf,
  discrete,
  failure,
  nonCoherent,
  onAllocator,
  oneType,
  type Sim,
  untyped
} from "./harness.js"

const cached = { profile: nonCoherent() }
const callNames = (sim: Sim) => Effect.map(sim.calls, (calls) => calls.map(({ name }) => name))
/** For each device call, its ranges as [start, end]. */
const rangesOf = (sim: Sim, name: "flushRanges" | "invalidateRanges") =>
  Effect.map(callsOf(sim, name), (calls) =>
    calls.map(({ args }) => args[0].map(({ offset, size }) => [offset, offset + Number(size)]))
  )

describe.each([
  { memory: "coherent", setup: { profile: oneType() } },
  { memory: "non-coherent", setup: cached },
  { memory: "non-coherent, early-flushing", setup: { ...cached, device: { earlyFlush: true } } }
])("a view of $memory memory", ({ setup }) => {
  it.effect("carries the host's bytes to the device, and the device's to the host", () =>
    onAllocator(setup, function* (sim) {
      const [, allocation] = yield* Allocator.allocateAll([{ size: 10 }, { size: 300 }])
      yield* Effect.scoped(
        Effect.flatMap(Mapping.map(allocation, { access: "write" }), (view) => view.write(bytes(300)))
      )
      expect(yield* sim.read(allocation)).toEqual(bytes(300))
      const view = yield* Mapping.map(allocation, { access: "read" })
      for (const seed of [2, 3]) {
        yield* sim.write(allocation, bytes(300, seed))
        expect(yield* view.read()).toEqual(bytes(300, seed))
        expect(yield* view.read(70, 5)).toEqual(bytes(300, seed).slice(70, 75))
      }
    })
  )

  it.effect("takes any typed array, and only the bytes that it views", () =>
    onAllocator(setup, function* () {
      const view = yield* Mapping.map(yield* Allocator.allocate({ size: 64 }), { access: "read-write" })
      const { buffer } = bytes(64)
      const sources = [
        new Float32Array(buffer, 8, 4),
        new BigUint64Array(buffer, 16, 2),
        new DataView(buffer, 3, 16),
        Buffer.from(buffer, 5, 16)
      ]
      for (const source of sources) {
        yield* view.write(source, 1)
        const target = new Uint16Array(10)
        yield* view.readInto(target.subarray(1, 9), 1)
        expect([...new Uint8Array(target.buffer)]).toEqual([
          0,
          0,
          ...new Uint8Array(buffer, source.byteOffset, 16),
          0,
          0
        ])
      }
    })
  )

  it.effect("keeps a writer's bytes when a reader opens", () =>
    onAllocator(setup, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 200 })
      yield* Effect.scoped(
        Effect.gen(function* () {
          yield* (yield* Mapping.map(allocation, { access: "write" })).write(bytes(200))
          expect(yield* (yield* Mapping.map(allocation, { access: "read" })).read()).toEqual(bytes(200))
        })
      )
      expect(yield* sim.read(allocation)).toEqual(bytes(200))
    })
  )

  it.effect("keeps the device's bytes around and between the host's writes", () =>
    onAllocator(setup, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 256, mapped: true })
      for (const [seed, offsets, length] of [
        [1, [10, 200], 3],
        [2, [0, 192], 64]
      ] as const) {
        const expected = bytes(256, seed)
        yield* sim.write(allocation, expected)
        yield* Effect.scoped(
          Effect.gen(function* () {
            const view = yield* Mapping.map(allocation, { access: "write" })
            for (const offset of offsets) {
              yield* view.write(bytes(length, 99), offset)
              expected.set(bytes(length, 99), offset)
            }
          })
        )
        expect(yield* sim.read(allocation)).toEqual(expected)
      }
    })
  )

  it.effect("keeps what the device wrote while a write view stayed open", () =>
    onAllocator(setup, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 64 })
      const view = yield* Mapping.map(allocation, { access: "write" })
      for (const seed of [1, 2]) {
        yield* sim.write(allocation, bytes(64, seed))
        yield* view.write(Uint8Array.of(255), 10)
        yield* Mapping.flush(allocation)
        expect(yield* sim.read(allocation)).toEqual(bytes(64, seed).with(10, 255))
      }
    })
  )

  it.effect("gives the bytes themselves under an unsafe name, and flushes them at its close", () =>
    onAllocator(setup, function* (sim) {
      const [, allocation] = yield* Allocator.allocateAll([{ size: 10 }, { size: 100 }])
      yield* sim.write(allocation, bytes(100))
      yield* Effect.scoped(
        Effect.gen(function* () {
          const window = yield* (yield* Mapping.map(allocation, { access: "read-write" })).unsafeBytes(20, 4)
          expect(window).toEqual(bytes(100).slice(20, 24))
          window.fill(255)
        })
      )
      expect(yield* sim.read(allocation)).toEqual(bytes(100).fill(255, 20, 24))
    })
  )

  it.effect("that is persistent reaches the device at once, with no further map", () =>
    onAllocator(setup, function* (sim) {
      const request = { size: 100, requiredFlags: 2, mapped: true } as const
      for (const [seed, allocation] of (yield* Allocator.allocateAll([request, request])).entries()) {
        yield* allocation.view.write(bytes(100, seed))
        expect(yield* sim.read(allocation)).toEqual(bytes(100, seed))
        yield* sim.write(allocation, bytes(100, 9))
        expect(yield* allocation.view.read()).toEqual(bytes(100, 9))
      }
      expect((yield* callNames(sim)).filter((name) => /map/.test(name))).toEqual(["mapMemory"])
    })
  )
})

describe("map", () => {
  it.effect("maps a block once for any number of views, and unmaps it after the last", () =>
    onAllocator({}, function* (sim) {
      const [a, b] = yield* Allocator.allocateAll([{ size: 8 }, { size: 8 }])
      const scopes = yield* Effect.replicateEffect(Scope.make(), 3)
      yield* Effect.forEach([a, b, a], (each, index) =>
        Scope.extend(Mapping.map(each, { access: "read" }), scopes[index]!)
      )
      for (const index of [0, 2, 1]) {
        expect(yield* callNames(sim)).toEqual(["allocateMemory", "mapMemory"])
        yield* Scope.close(scopes[index]!, Exit.void)
      }
      expect(yield* callNames(sim)).toEqual(["allocateMemory", "mapMemory", "unmapMemory"])
    })
  )

  it.effect("changes nothing by failing 20 times, and then works", () =>
    onAllocator({}, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 8 })
      yield* sim.failCall({ call: "mapMemory", times: 20 })
      const open = Mapping.map(allocation, { access: "read-write" })
      yield* Effect.replicateEffect(failure("MemoryMapFailed", Effect.scoped(open)), 20)
      expect(yield* callsOf(sim, "unmapMemory")).toEqual([])
      yield* Effect.scoped(Effect.flatMap(open, (view) => view.write(bytes(8))))
      expect(yield* sim.read(allocation)).toEqual(bytes(8))
      expect(yield* callsOf(sim, "unmapMemory")).toHaveLength(1)
    })
  )

  it.effect("gives no view and makes no map call for `mapped` on device-only memory, with a pool and without", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      for (const pool of [undefined, yield* Pool.make({ memoryTypeIndex: 0 })]) {
        const allocation = yield* Allocator.allocate({ size: 8, usage: "gpu-only", mapped: true, pool, name: "mesh" })
        expect([allocation.view, Mapping.isMappable(allocation)]).toEqual([undefined, false])
        const error = yield* failure("NotHostVisible", Mapping.map(allocation, { access: "read" }))
        expect(error).toMatchObject({ allocationName: "mesh", memoryTypeIndex: 0 })
      }
      expect(yield* callsOf(sim, "mapMemory")).toEqual([])
    })
  )

  it.effect("gives a view that fails after its scope, and touches no memory", () =>
    onAllocator(cached, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 8, name: "gone" })
      yield* Mapping.write(allocation, bytes(8))
      const view = yield* Effect.scoped(Mapping.map(allocation, { access: "read-write" }))
      yield* sim.clearCalls
      for (const use of [view.write(bytes(8, 2)), view.read(), view.readInto(bytes(1)), view.unsafeBytes()]) {
        expect((yield* failure("ViewClosed", use)).allocationName).toBe("gone")
      }
      expect(yield* sim.calls).toEqual([])
      expect(yield* sim.read(allocation)).toEqual(bytes(8))
    })
  )

  it.effect("keeps handed-out bytes mapped and its own until the view's scope closes, even after a free", () =>
    onAllocator({}, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 8, dedicated: true })
      yield* Effect.scoped(
        Effect.gen(function* () {
          yield* (yield* Mapping.map(allocation, { access: "write" })).unsafeBytes()
          yield* Allocator.free(allocation)
          expect((yield* sim.live).memory).toMatchObject([{ mapped: true }])
        })
      )
      expect((yield* sim.live).memory).toEqual([])
    })
  )

  it.effect("does not let bytes that a freed allocation never flushed spoil what the next owner reads", () =>
    onAllocator(cached, function* (sim) {
      yield* Effect.scoped(
        Effect.gen(function* () {
          const abandoned = yield* Allocator.allocate({ size: 64, mapped: true })
          yield* (yield* Mapping.map(abandoned, { access: "manual" })).write(bytes(64))
        })
      )
      const next = yield* Allocator.allocate({ size: 64 })
      yield* sim.write(next, bytes(64, 2))
      expect(yield* Mapping.read(next)).toEqual(bytes(64, 2))
    })
  )
})

describe("flush and invalidate", () => {
  it.effect("are the user's own with manual access, and count from the memory object", () =>
    onAllocator(cached, function* (sim) {
      const [, allocation] = yield* Allocator.allocateAll([{ size: 4096 }, { size: 256 }])
      const view = yield* Mapping.map(allocation, { access: "manual" })
      yield* view.write(bytes(64))
      yield* Mapping.flush({ allocation, size: 64 })
      expect(yield* sim.read({ memory: allocation.memory, offset: 4096, size: 64 })).toEqual(bytes(64))
      yield* sim.write(allocation, bytes(256, 2))
      yield* Mapping.invalidate({ allocation, offset: 130 })
      expect(yield* view.read(130)).toEqual(bytes(256, 2).slice(130))
      expect(yield* rangesOf(sim, "flushRanges")).toEqual([[[4096, 4160]]])
      expect(yield* rangesOf(sim, "invalidateRanges")).toEqual([[[4224, 4352]]])
    })
  )

  it.effect.each([
    ["flush", "flushRanges"],
    ["invalidate", "invalidateRanges"]
  ] as const)("round the end, clamp the tail, and put many ranges in one call: %j", ([control, call]) =>
    onAllocator(cached, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 39_824, dedicated: true })
      const other = yield* Allocator.allocate({ size: 100 })
      yield* Mapping[control]({ allocation, offset: 60, size: 8 })
      yield* Mapping[control]({ allocation, size: 39_816 })
      yield* Mapping[control]([other, { allocation, offset: 64, size: 1 }])
      expect(yield* rangesOf(sim, call)).toEqual([
        [[0, 128]],
        [[0, 39_824]],
        [
          [0, 128],
          [64, 128]
        ]
      ])
      expect((yield* sim.live).memory).toMatchObject([{ mapped: false }, { mapped: false }])
    })
  )

  it.effect("make no call on coherent memory, or for no bytes", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const [coherent, allocation] = yield* Allocator.allocateAll([
        { size: 8, usage: "cpu-only" },
        { size: 8, usage: "gpu-to-cpu" }
      ])
      yield* sim.clearCalls
      for (const ranges of [coherent, [], { allocation, size: 0 }, { allocation, offset: 8 }]) {
        yield* Effect.andThen(Mapping.flush(ranges), Mapping.invalidate(ranges))
      }
      expect(yield* sim.calls).toEqual([])
      yield* Effect.andThen(Mapping.write(coherent, bytes(8)), Mapping.read(coherent))
      expect(new Set(yield* callNames(sim))).toEqual(new Set(["mapMemory", "unmapMemory"]))
    })
  )

  it.effect("report the device's failure, and leave nothing mapped", () =>
    onAllocator(cached, function* (sim) {
      const [a, b] = yield* Allocator.allocateAll([{ size: 64 }, { size: 64, dedicated: true }])
      yield* sim.failCall({ call: "flushRanges", failure: "OutOfHostMemory" })
      yield* failure("OutOfHostMemory", Mapping.write(a, bytes(64)))
      yield* sim.failCall({ call: "invalidateRanges", failure: "Unknown" })
      yield* failure("DriverError", Mapping.read(b))
      yield* sim.failCall({ call: "mapMemory", nth: 2 })
      yield* failure("MemoryMapFailed", Mapping.flush([a, b]))
      expect((yield* sim.live).memory).toMatchObject([{ mapped: false }, { mapped: false }])
    })
  )

  it.effect("try a failed flush again at a close, and die with the scope released if that fails too", () =>
    onAllocator(cached, function* (sim) {
      const upload = (allocation: Parameters<typeof Mapping.read>[0]) =>
        Effect.flatMap(Mapping.map(allocation, { access: "write" }), (view) => view.write(bytes(64)))
      const kept = yield* Allocator.allocate({ size: 64 })
      yield* sim.failCall({ call: "flushRanges" })
      yield* Effect.scoped(upload(kept))
      expect(yield* sim.read(kept)).toEqual(bytes(64))
      yield* sim.failCall({ call: "flushRanges", times: 2 })
      const cause = yield* Effect.flip(
        Effect.sandbox(Effect.scoped(Effect.flatMap(Allocator.allocate({ size: 64 }), upload)))
      )
      expect([...Cause.defects(cause)]).toMatchObject([{ _tag: "OutOfDeviceMemory" }])
      expect((yield* Statistics.totals).allocationCount).toBe(1)
      expect((yield* sim.live).memory).toMatchObject([{ mapped: false }])
    })
  )
})

describe("bad input", () => {
  it.effect("names a range outside the allocation, and changes nothing", () =>
    onAllocator(cached, function* (sim) {
      const allocation = yield* Allocator.allocate({ size: 100 })
      yield* Mapping.write(allocation, bytes(100))
      const view = yield* Mapping.map(allocation, { access: "read-write" })
      const before = yield* books(sim)
      const uses = (offset: number, size: number): Array<Effect.Effect<unknown, unknown, Mapping.Mapping>> => [
        view.read(offset, size),
        view.unsafeBytes(offset, size),
        Mapping.read(allocation, offset, size),
        Mapping.flush([allocation, { allocation, offset, size }]),
        Mapping.invalidate({ allocation, offset, size })
      ]
      for (const offset of [-1, 0.5, NaN, 101, 2 ** 32, 2 ** 53, "0", 0n, null].map(untyped)) {
        for (const use of [
          ...uses(offset, 1),
          view.write(bytes(1), offset),
          view.readInto(bytes(1), offset),
          Mapping.write(allocation, bytes(1), offset)
        ]) {
          expect(yield* failure("InvalidRequest", use)).toMatchObject({
            field: "offset",
            value: expect.stringContaining(String(offset))
          })
        }
      }
      for (const size of [-1, 0.5, NaN, 51, Number.MAX_SAFE_INTEGER, "1"].map(untyped)) {
        for (const use of uses(50, size)) expect((yield* failure("InvalidRequest", use)).value).toContain(String(size))
      }
      for (const data of [new Float32Array(26), [1, 2], "text", new ArrayBuffer(101), null, undefined].map(untyped)) {
        for (const use of [view.write(data), view.readInto(data), Mapping.write(allocation, data)])
          yield* failure("InvalidRequest", use)
      }
      for (const options of [undefined, null, {}, "write", { access: "rw" }].map(untyped)) {
        yield* failure("InvalidRequest", Mapping.map(allocation, options))
      }
      expect(yield* books(sim)).toEqual(before)
      expect(yield* view.read()).toEqual(bytes(100))
      expect(yield* view.read(100)).toHaveLength(0)
    })
  )

  it.effect("refuses to write through a read view, and to read through a write view", () =>
    onAllocator({}, function* () {
      const allocation = yield* Allocator.allocate({ size: 8 })
      const open = (access: string) => Mapping.map(allocation, { access: access as "read-write" })
      expect((yield* failure("InvalidRequest", (yield* open("read")).write(bytes(1)))).field).toBe("access")
      expect((yield* failure("InvalidRequest", (yield* open("write")).read())).field).toBe("access")
    })
  )
})

describe("a plain ArrayBuffer", () => {
  it.effect.each([ArrayBuffer, SharedArrayBuffer])("is data wherever a typed array is, case %#", (Kind) =>
    onAllocator(cached, function* () {
      const buffer = yield* Resource.createBuffer({ size: 64, usage: 3 }, { mapped: true })
      const { allocation } = buffer
      for (const [seed, write] of [
        (data) => Mapping.write(allocation, data),
        (data) => allocation.view.write(data),
        (data) => Transfer.upload(buffer, data),
        (data) => Transfer.upload(buffer, data, { staged: true }),
        (data) => Transfer.uploadAll([{ target: buffer, data }]),
        (data) => Transfer.uploadBytes(buffer, Stream.make(data.slice(0, 9), data.slice(9)))
      ].entries()) {
        const [data, copy] = [new Kind(64), new Kind(64)]
        new Uint8Array(data).set(bytes(64, seed))
        yield* Effect.zipRight(write(data), allocation.view.readInto(copy))
        expect([...new Uint8Array(copy)]).toEqual([...bytes(64, seed)])
        yield* failure("InvalidRequest", write(new Kind(65)))
      }
    })
  )

  it.effect("that has been transferred away holds no bytes, and breaks nothing", () =>
    onAllocator(cached, function* () {
      const allocation = yield* Allocator.allocate({ size: 64 })
      const data = new ArrayBuffer(64)
      const array = new Uint8Array(data)
      structuredClone(data, { transfer: [data] })
      yield* Mapping.write(allocation, bytes(64))
      for (const gone of [data, array]) yield* Effect.either(Mapping.write(allocation, gone))
      expect(yield* Mapping.read(allocation)).toEqual(bytes(64))
    })
  )
})
