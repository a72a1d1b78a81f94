/** `External` between the allocators of two devices, on the simulator and both drivers. */
import { assert, describe } from "@effect/vitest"
import { Effect, Layer, Scope } from "effect"
import { Allocator, External, Mapping, Pool, Resource, Statistics, Transfer } from "heapwright/allocator"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { existsSync, readdirSync } from "node:fs"
import type { DeviceVulkan } from "../src/index.js"
import { bufferOf, copyable, KiB, noise, sameBytes } from "./allocatorSuite.js"
import { onEachDevice } from "./devices.js"
import { type Driver, driverLayer } from "./drivers.js"

const external = "opaque-fd"
const exportable = { exportable: external } as const
const description = { size: 64 * KiB, usage: copyable, external } as const

const descriptorCount = () => (existsSync("/proc/self/fd") ? readdirSync("/proc/self/fd").length : 0)

/** With an allocator of its own. When that has closed, no descriptor is left. The simulator lists its own as leaks. */
const tidily = <A, E, R>(body: Effect.Effect<A, E, R>, options: Allocator.Options = {}) =>
  Effect.suspend(() => {
    const before = descriptorCount()
    return Effect.scoped(body).pipe(
      Effect.provide(Allocator.layer({ ...options, onLeak: Effect.die })),
      Effect.tap(() => assert.strictEqual(descriptorCount(), before))
    )
  })

/** On a second device of the same kind, which must have no complaint. */
const abroad = <A, E, R>(driver: Driver | undefined, body: Effect.Effect<A, E, R>, options?: Allocator.Options) =>
  Effect.gen(function* () {
    const complaints: Array<DeviceVulkan.ValidationMessage | DeviceSim.Hazard> = []
    const simulated = DeviceSim.layer({ ...Profiles.maliG720, formats: undefined })
    const noted = Layer.scopedDiscard(
      Effect.addFinalizer(() =>
        Effect.flatMap(DeviceSim.DeviceSim, (sim) => Effect.map(sim.hazards, (found) => complaints.push(...found)))
      )
    )
    const device = driver ? driverLayer(driver, complaints as never) : Layer.provideMerge(noted, simulated)
    yield* Effect.provide(tidily(body, options), device)
    assert.deepStrictEqual(complaints, [])
  })

/** A buffer over the exporter's bytes. */
const importBuffer = (shared: External.Shared) =>
  Effect.gen(function* () {
    const resource = yield* Resource.createUnbound(description)
    return yield* Resource.bind(resource, yield* External.importMemory(shared, { resource }), shared.offset)
  })

describe("exported memory", () => {
  const homes = {
    "memory of its own": () => Effect.succeed(exportable),
    "dedicated memory": () => Effect.succeed({ ...exportable, dedicated: true }),
    "an exportable pool": () =>
      Effect.gen(function* () {
        const memoryTypeIndex = yield* Resource.findMemoryTypeIndex(description)
        const pool = yield* Pool.make({ memoryTypeIndex, ...exportable })
        yield* bufferOf(1000, { pool })
        return { pool }
      })
  }
  for (const [name, home] of Object.entries(homes)) {
    onEachDevice(`takes a buffer's bytes from ${name} to a second device and back`, (driver) =>
      Effect.forEach([false, true], (debug) =>
        tidily(
          Effect.gen(function* () {
            const [ours, data] = [yield* bufferOf(description.size, yield* home()), noise(description.size)]
            yield* Transfer.upload(ours, data, { staged: true })
            const shared = yield* External.exportMemory(ours.allocation)
            assert.strictEqual(shared.dedicated, name === "dedicated memory")
            assert.strictEqual(shared.offset > 0, name === "an exportable pool")
            const visit = Effect.gen(function* () {
              const theirs = yield* importBuffer(shared)
              sameBytes(yield* Transfer.download(theirs, { staged: true }), data)
              yield* Transfer.fill(theirs, 0x09090909, { offset: 8, size: 4 })
            })
            yield* abroad(driver, visit, { debug })
            sameBytes(yield* Transfer.download(ours), data.fill(9, 8, 12))
          }),
          { debug }
        )
      )
    )
  }

  onEachDevice("takes a dedicated image of either tiling to a second device", (driver) =>
    Effect.forEach(["optimal", "linear"] as const, (tiling) =>
      tidily(
        Effect.gen(function* () {
          const shape = { format: "R8G8B8A8_UNORM", width: 64, height: 48, usage: copyable, tiling } as const
          const ours = yield* Resource.createImage(shape, { ...exportable, dedicated: true, usage: "gpu-to-cpu" })
          yield* Transfer.upload(ours, noise(64 * 48 * 4))
          // Only the user's own barrier can hand an image's layout over, so it is the memory that is compared.
          const bytes = yield* Mapping.read(ours.allocation, 0, 64 * 48 * 4)
          const shared = yield* External.exportMemory(ours.allocation)
          const visit = Effect.gen(function* () {
            assert.include(yield* Effect.flip(External.importMemory(shared)), { field: "resource" })
            const resource = yield* Resource.createUnbound({ ...shape, external })
            const { allocation } = yield* Resource.bind(resource, yield* External.importMemory(shared, { resource }))
            sameBytes(yield* Mapping.read(allocation, 0, bytes.length), bytes)
          })
          yield* abroad(driver, visit)
        })
      )
    )
  )

  onEachDevice("outlives its exporter and its descriptor", () =>
    tidily(
      Effect.gen(function* () {
        const [scope, data] = [yield* Effect.scope, noise(description.size)]
        const theirs = yield* Effect.gen(function* () {
          const ours = yield* bufferOf(description.size, exportable)
          yield* Transfer.upload(ours, data)
          return yield* Scope.extend(importBuffer(yield* External.exportMemory(ours.allocation)), scope)
        }).pipe(Effect.scoped)
        sameBytes(yield* Transfer.download(theirs), data)
      }),
      { debug: true }
    )
  )

  onEachDevice("leaves no memory and no descriptor behind when an export or an import is refused", (driver) =>
    tidily(
      Effect.gen(function* () {
        const plain = yield* Allocator.allocate({ size: 100 })
        assert.include(yield* Effect.flip(External.exportMemory(plain)), { _tag: "InvalidRequest" })
        const { allocation } = yield* bufferOf(description.size, exportable)
        const shared = yield* External.exportMemory(allocation)
        const refused = (given: External.Importable, tag: string) =>
          Effect.gen(function* () {
            const before = descriptorCount()
            assert.include(yield* Effect.flip(External.importMemory(given)), { _tag: tag })
            assert.strictEqual(descriptorCount(), before)
            assert.strictEqual((yield* Statistics.totals).reservedBytes, 0)
          })
        const wrong = Effect.gen(function* () {
          yield* refused({ ...shared, memorySize: shared.memorySize / 2 }, "InvalidRequest")
          yield* refused({ ...shared, memorySize: shared.memorySize * 2 }, "InvalidRequest")
          yield* refused({ ...shared, memoryTypeIndex: 31 }, "InvalidRequest")
          yield* refused({ ...shared, descriptor: 2 ** 20 }, "InvalidRequest")
        })
        yield* abroad(driver, wrong)
        yield* abroad(driver, refused(shared, "OutOfDeviceMemory"), { heapLimits: { 0: KiB } })
        const closed = yield* Effect.scoped(External.exportMemory(allocation))
        assert.include(yield* Effect.flip(External.importMemory(closed)), { _tag: "InvalidRequest" })
      })
    )
  )
})
