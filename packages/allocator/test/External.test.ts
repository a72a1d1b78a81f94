import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import { Allocator, Defragmentation, External, Heap, Mapping, Pool, Resource, Transfer } from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import { books, discrete, failure, KiB, MiB, nonCoherent, onAllocator, oneType, untyped } from "./harness.js"

const exportable = "opaque-fd"
const buffer = { size: 1024, usage: copyable }
const create = (description, memory) =>
  "format" in description ? Resource.createImage(description, memory) : Resource.createBuffer(description, memory)

/** The importer's resource on the exported bytes. */
const twinOf = (description, shared) =>
  Effect.gen(function* () {
    const resource = yield* Resource.createUnbound({ ...description, external: exportable })
    return yield* Resource.bind(resource, yield* External.importMemory(shared, { resource }), shared.offset)
  })

describe.each([
  ["coherent", oneType()],
  ["non-coherent", nonCoherent()],
  ["unmappable", discrete()]
])("%s memory that is exported", (_, profile) => {
  it.effect.each(["of its own", "in a pool"])("carries a buffer's bytes both ways, %s", (where) =>
    onAllocator({ profile }, function* () {
      const memory =
        where === "in a pool" ? { pool: yield* Pool.make({ memoryTypeIndex: 0, exportable }) } : { exportable }
      const [, original] = yield* Effect.replicateEffect(Resource.createBuffer(buffer, memory), 2)
      expect(original.info.external).toBe(exportable)
      yield* Transfer.upload(original, noise(1024))
      const shared = yield* External.exportMemory(original.allocation)
      expect(shared).toMatchObject({ type: exportable, offset: original.allocation.offset, size: 1024 })
      yield* Effect.gen(function* () {
        const twin = yield* twinOf(buffer, JSON.parse(JSON.stringify(shared)))
        expectBytes(yield* Transfer.download(twin), noise(1024))
        yield* Transfer.upload(twin, noise(1024, 2))
      }).pipe(Effect.scoped, Effect.provide(Allocator.layer()))
      expectBytes(yield* Transfer.download(original), noise(1024, 2))
    })
  )
})

describe("an export", () => {
  it.effect("has a descriptor until its scope closes, and an import outlives it and its allocation", () =>
    onAllocator({}, function* (sim) {
      const scope = yield* Effect.scope
      const imported = yield* Effect.gen(function* () {
        const original = yield* Allocator.allocate({ size: KiB, exportable })
        yield* Mapping.write(original, noise(KiB))
        const shared = yield* External.exportMemory(original)
        const imported = yield* External.importMemory(shared, { name: "theirs" }).pipe(Scope.extend(scope))
        expect((yield* sim.live).descriptors).toEqual([{ type: exportable, descriptor: shared.descriptor }])
        return imported
      }).pipe(Effect.scoped)
      expect((yield* sim.live).descriptors).toBeUndefined()
      expect(imported).toMatchObject({ name: "theirs", dedicated: true, offset: 0, size: KiB })
      expect(yield* Heap.status).toMatchObject([{ usedBytes: KiB, reservedBytes: KiB }])
      expectBytes(yield* Mapping.read(imported), noise(KiB))
    })
  )

  it.effect("shares no memory object with other allocations, outside its pool", () =>
    onAllocator({}, function* () {
      const all = yield* Allocator.allocateAll([{ size: 1 }, { size: 1, exportable }, { size: 1, exportable }])
      expect(new Set(all.map(({ memory }) => memory)).size).toBe(3)
    })
  )

  it.effect.each([buffer, texture])("of dedicated memory is imported for its resource's twin: %j", (description) =>
    onAllocator({}, function* (sim) {
      const { allocation } = yield* create(description, { exportable, dedicated: true })
      const shared = yield* External.exportMemory(allocation)
      expect(shared.dedicated).toBe(true)
      expect((yield* failure("InvalidRequest", External.importMemory(shared))).field).toBe("resource")
      const twin = yield* twinOf(description, shared)
      expect((yield* sim.live).memory.at(-1).dedicatedTo).toBe(twin.handle)
      yield* Transfer.upload(twin, noise(1024))
    })
  )

  it.effect("keeps its allocation in place, and its bytes from debug mode's fills", () =>
    onAllocator({ allocator: { debug: true } }, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, exportable })
      const all = yield* Effect.replicateEffect(Resource.createBuffer(buffer, { pool, movable: true }), 4)
      const original = all.pop()
      yield* Effect.all([Transfer.upload(original, noise(1024)), ...all.map(Resource.free)])
      const shared = yield* External.exportMemory(original.allocation)
      expect((yield* Defragmentation.run()).moves).toBe(0)
      expectBytes(yield* Effect.scoped(Effect.flatMap(twinOf(buffer, shared), Transfer.download)), noise(1024))
      expectBytes(yield* Transfer.download(original), noise(1024))
    })
  )

  it.effect("reaches a second simulated device", () =>
    onAllocator({}, function* () {
      const original = yield* Resource.createBuffer(buffer, { exportable })
      yield* Transfer.upload(original, noise(1024))
      const shared = yield* External.exportMemory(original.allocation)
      const second = Layer.provide(Allocator.layer(), DeviceSim.layer(oneType()))
      const seen = Effect.flatMap(twinOf(buffer, shared), (twin) => Transfer.download(twin))
      expectBytes(yield* Effect.provide(Effect.scoped(seen), second), noise(1024))
    })
  )

  it.effect.each(["exportMemory", "importMemory", "externalSupport", "bindBuffer"])(
    "leaves no descriptor and no memory when %s fails",
    (call) =>
      onAllocator({}, function* (sim) {
        yield* sim.failCall({ call, failure: "OutOfHostMemory", times: Infinity })
        const share = Resource.createBuffer(buffer, { exportable }).pipe(
          Effect.flatMap(({ allocation }) => External.exportMemory(allocation)),
          Effect.flatMap((shared) => twinOf(buffer, shared))
        )
        yield* failure("OutOfHostMemory", Effect.scoped(share))
        expect(yield* sim.live).toEqual({ memory: [], buffers: [], images: [], fences: [] })
      })
  )
})

describe("bad input to External", () => {
  it.effect("is refused by its field, and changes nothing", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const original = yield* Allocator.allocate({ size: 4 * KiB, exportable })
      const plain = yield* Allocator.allocate({ size: KiB })
      const pool = yield* Pool.make({ memoryTypeIndex: 0 })
      const ordinary = yield* Resource.createUnbound(buffer)
      const external = yield* Resource.createUnbound({ ...buffer, external: exportable })
      const shared = yield* External.exportMemory(original)
      const closed = yield* Effect.scoped(External.exportMemory(original))
      const imported = yield* External.importMemory(shared)
      const changed = (fields) => External.importMemory({ ...shared, ...fields })
      const state = Effect.map(Effect.all([books(sim), sim.live]), ([{ blocks, totals }, live]) => [
        blocks,
        totals,
        live
      ])
      const before = yield* state
      for (const [field, call] of [
        ["allocation", External.exportMemory(plain)],
        ["allocation", External.exportMemory(imported)],
        ["descriptor|memorySize", External.importMemory(closed)],
        ["descriptor|memorySize", changed({ memorySize: 8 * KiB })],
        ["descriptor|memorySize", changed({ memorySize: KiB })],
        ["memorySize", changed({ memorySize: 0 })],
        ["descriptor|memorySize", changed({ memoryTypeIndex: 1 })],
        ["memoryTypeIndex", changed({ memoryTypeIndex: 3 })],
        ["descriptor", changed({ descriptor: -1 })],
        ["descriptor", changed({ descriptor: undefined })],
        ["type", changed({ type: "win32" })],
        ["shared", External.importMemory(untyped(7))],
        ["exportable", Allocator.allocate({ size: 1, exportable: untyped(true) })],
        ["exportable", Allocator.allocate({ size: 1, exportable, pool })],
        ["exportable", Pool.make({ memoryTypeIndex: 0, exportable: untyped("fd") })],
        ["external", Resource.createUnbound({ ...buffer, external: untyped("fd") })],
        ["external", Resource.bind(ordinary, original)],
        ["external", Resource.bind(ordinary, imported)],
        ["external", Resource.allocateFor(ordinary, { exportable })]
      ]) {
        expect((yield* failure("InvalidRequest", call)).field).toMatch(new RegExp(`^(${field})$`))
      }
      yield* failure("InvalidHandle", External.exportMemory(untyped(external)))
      expect(yield* state).toEqual(before)
    })
  )

  it.effect("gives back no kept block, and is not taken for a shortage", () =>
    onAllocator({ profile: oneType(64 * MiB) }, function* (sim) {
      const closed = yield* Effect.scoped(
        Effect.flatMap(Allocator.allocate({ size: KiB, exportable }), External.exportMemory)
      )
      yield* Effect.scoped(Allocator.allocate({ size: 1 }))
      expect((yield* failure("InvalidRequest", External.importMemory(closed))).message).toContain("closed")
      expect((yield* sim.live).memory).toHaveLength(1)
    })
  )
})
