import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import {
  type Allocation,
  Allocator,
  Block,
  Debug,
  Defragmentation,
  External,
  Mapping,
  Pool,
  Release,
  Resource,
  Statistics,
  Transfer
} from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"
import { copyable, texture } from "./contents.js"
import {
  bytes,
  callsOf,
  discrete,
  failure,
  frames,
  GiB,
  MiB,
  nonCoherent,
  onAllocator,
  oneType,
  settle,
  type Sim
} from "./harness.js"

type Use = (held: Allocation.Allocation) => Effect.Effect<unknown, { _tag: string }, Allocator.Services | Scope.Scope>

const device = ["OutOfDeviceMemory", "OutOfHostMemory", "DriverError"]
const growing = [...device, "TooManyObjects"]
const mapping = [...device, "MemoryMapFailed"]

/** With each, the errors that its type declares and that a driver can cause. */
const operations: Array<{ name: string; use: Use; declared: ReadonlyArray<string> }> = [
  { name: "allocate", use: () => Allocator.allocate({ size: 8, dedicated: true }), declared: growing },
  {
    name: "allocate, mapped",
    use: () => Allocator.allocate({ size: 8, dedicated: true, mapped: true }),
    declared: [...growing, "MemoryMapFailed"]
  },
  {
    name: "allocate, mapped and neverAllocate",
    use: () => Allocator.allocate({ size: 8, mapped: true, neverAllocate: true }),
    declared: mapping
  },
  {
    name: "allocateAll",
    use: () => Allocator.allocateAll([{ size: 8 }, { size: 8, dedicated: true }, { size: 8, dedicated: true }]),
    declared: growing
  },
  { name: "Block.allocate", use: () => Block.allocate({ memoryTypeIndex: 0, size: 8 }), declared: growing },
  { name: "Pool.make", use: () => Pool.make({ memoryTypeIndex: 0, blockSize: 8, minBlocks: 2 }), declared: growing },
  { name: "Mapping.map", use: (held) => Mapping.map(held, { access: "read" }), declared: mapping },
  { name: "Mapping.write", use: (held) => Mapping.write(held, bytes(8)), declared: mapping },
  { name: "Mapping.read", use: (held) => Mapping.read(held), declared: mapping },
  { name: "Mapping.flush", use: (held) => Mapping.flush(held), declared: mapping },
  { name: "Mapping.invalidate", use: (held) => Mapping.invalidate(held), declared: mapping }
]

/** Each call that an operation makes, as the fault that would hit it with each of its failures. */
const faultsOf = (calls: ReadonlyArray<DeviceSim.Call>) =>
  calls.flatMap(({ name: call }, index) => {
    const nth = calls.slice(0, index + 1).filter(({ name }) => name === call).length
    return DeviceSim.failures[call].map((failure) => ({ call, nth, failure, times: Infinity }))
  })

describe("when the driver fails, with any result and from any call on", () => {
  it.effect.each(operations)("$name gives exactly its declared errors, and leaves all as it was", ({ declared, use }) =>
    Effect.gen(function* () {
      const seen = new Set<string>()
      const setup = { profile: nonCoherent() }
      const held = Effect.tap(Allocator.allocate({ size: 100 }), (made) => Mapping.write(made, bytes(100)))
      let calls: ReadonlyArray<DeviceSim.Call> = []
      yield* onAllocator(setup, function* (sim) {
        yield* use(yield* Effect.zipLeft(held, sim.clearCalls))
        calls = yield* sim.calls
      })
      for (const fault of faultsOf(calls)) {
        yield* onAllocator(setup, function* (sim) {
          const allocation = yield* held
          const before = [yield* Statistics.detailed, (yield* sim.live).memory]
          yield* sim.failCall(fault)
          seen.add(Either.getOrThrow(Either.flip(yield* Effect.either(use(allocation))))._tag)
          expect([yield* Statistics.detailed, (yield* sim.live).memory]).toEqual(before)
          yield* sim.clearFaults
          yield* use(allocation)
          expect(yield* Mapping.read(allocation)).toEqual(bytes(100))
        })
      }
      expect(seen).toEqual(new Set(declared))
    })
  )
})

const description = { size: 100, usage: copyable }
const exportable = { exportable: "opaque-fd" } as const

/** Two buffers with known bytes, the second exported, and that one's unbound twin. */
const props = Effect.gen(function* () {
  const source = yield* Resource.createBuffer(description)
  const target = yield* Resource.createBuffer(description, { ...exportable, dedicated: true })
  yield* Transfer.upload(source, bytes(100, 1))
  yield* Transfer.upload(target, bytes(100, 2))
  const shared = yield* External.exportMemory(target.allocation)
  return {
    source,
    target,
    shared,
    twin: yield* Resource.createUnbound(target.info),
    allocator: yield* Allocator.Allocator
  }
})

type Props = Effect.Effect.Success<typeof props>

const freed = <E>({ allocator }: Props, made: Either.Either<Resource.Resource, E>) =>
  Either.flatMap(made, (resource) => Resource.unsafeFree(allocator, resource))

const own = { dedicated: true, mapped: true, hostAccess: "random" } as const

/** `queries` are the fallible calls that it makes, and that the simulator does not log. */
const onResources: Array<{
  name: string
  use: (given: Props) => Effect.Effect<unknown, { _tag: string }, Allocator.Services | Scope.Scope>
  declared: ReadonlyArray<string>
  queries?: ReadonlyArray<"imageLimits" | "exportMemory" | "externalSupport">
}> = [
  {
    name: "Transfer.copy",
    use: ({ source, target }) => Transfer.copy(source, target),
    declared: [...device, "DeviceLost"]
  },
  { name: "Transfer.fill", use: ({ target }) => Transfer.fill(target, 7), declared: [...device, "DeviceLost"] },
  {
    name: "Resource.unsafeCreateBuffer",
    use: (given) => freed(given, Resource.unsafeCreateBuffer(given.allocator, description, own)),
    declared: [...growing, "MemoryMapFailed"]
  },
  {
    name: "Resource.unsafeCreateImage",
    use: (given) => freed(given, Resource.unsafeCreateImage(given.allocator, texture, own)),
    declared: [...growing, "MemoryMapFailed"],
    queries: ["imageLimits"]
  },
  {
    name: "Resource.createImage, exportable",
    use: () => Resource.createImage(texture, exportable),
    declared: growing,
    queries: ["externalSupport"]
  },
  {
    name: "Pool.make, exportable",
    use: () => Pool.make({ memoryTypeIndex: 0, blockSize: 8, minBlocks: 2, ...exportable }),
    declared: growing
  },
  {
    name: "External.exportMemory",
    use: ({ target }) => External.exportMemory(target.allocation),
    declared: ["OutOfHostMemory", "DriverError"],
    queries: ["exportMemory"]
  },
  {
    name: "External.importMemory",
    use: ({ shared, twin }) => External.importMemory(shared, { resource: twin }),
    declared: growing
  }
]

describe("when the driver fails under a call on resources", () => {
  const state = (sim: Sim) => Effect.all([Statistics.detailed, sim.live])

  it.effect.each(onResources)(
    "$name gives exactly its declared errors, and changes nothing",
    ({ declared, queries = [], use }) =>
      Effect.gen(function* () {
        const seen = new Set<string>()
        const setup = { profile: nonCoherent() }
        const failures = { ...DeviceSim.failures, ...DeviceSim.optionalFailures }
        const faults: Array<DeviceSim.Fault> = queries.flatMap((call) =>
          failures[call].map((failure) => ({ call, failure, times: Infinity }))
        )
        yield* onAllocator(setup, function* (sim) {
          yield* use(yield* Effect.zipLeft(props, sim.clearCalls))
          faults.push(...faultsOf(yield* sim.calls))
        })
        for (const fault of faults) {
          yield* onAllocator(setup, function* (sim) {
            const given: Props = yield* props
            const before = yield* state(sim)
            yield* sim.failCall(fault)
            seen.add((yield* Effect.flip(use(given)))._tag)
            expect(yield* state(sim)).toEqual(before)
            yield* sim.clearFaults
            expect(yield* Mapping.read(given.target.allocation, 0, 100)).toEqual(bytes(100, 2))
            if (fault.failure !== "DeviceLost") yield* use(given)
          })
        }
        expect(seen).toEqual(new Set(declared))
      })
  )
})

describe("when the device is lost under the user's work", () => {
  it.effect.each([false, true])("a download that waited for it gives no stale bytes (staged: %s)", (staged) =>
    onAllocator({ device: { fences: "manual" } }, function* (sim) {
      const buffer = yield* Resource.createBuffer(description)
      const fence = yield* sim.submit({ writes: [{ range: buffer.allocation, bytes: bytes(100) }] })
      yield* Release.afterFence(buffer, fence)
      const download = yield* Effect.fork(Transfer.download(buffer, { staged }))
      yield* Effect.zipRight(settle, sim.loseDevice)
      yield* failure("DeviceLost", download)
      yield* failure("DeviceLost", Transfer.download(buffer, { staged }))
    })
  )
})

describe("when the driver goes on refusing the better memory", () => {
  it.effect("rehoming does not ask again for each allocation", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      yield* DeviceSim.setRoom(0, 0)
      const all = yield* Effect.replicateEffect(
        Allocator.allocate({ size: 256, usage: "gpu-only", movable: true }),
        300
      )
      yield* sim.clearCalls
      yield* Defragmentation.run({ rehome: true })
      expect((yield* callsOf(sim, "allocateMemory")).length).toBeLessThan(30)
      yield* DeviceSim.setRoom(0, undefined)
      yield* Defragmentation.run({ rehome: true })
      expect(all.filter(({ memoryTypeIndex }) => memoryTypeIndex !== 0)).toEqual([])
    })
  )
})

describe("when address space runs short", () => {
  it.effect("uploads to a block that cannot be mapped keep their staging memory", () =>
    onAllocator({}, function* (sim) {
      const buffer = yield* Resource.createBuffer({ size: 64 * MiB, usage: copyable })
      yield* Effect.zipRight(DeviceSim.setAddressSpace(16 * MiB), sim.clearCalls)
      for (let seed = 0; seed < 10; seed++) yield* Transfer.upload(buffer, bytes(100, seed))
      expect(yield* Transfer.download(buffer, { size: 100 })).toEqual(bytes(100, 9))
      expect(yield* callsOf(sim, "allocateMemory")).toHaveLength(1)
    })
  )

  it.effect("during a pass, a persistent view still has a map at its destination", () =>
    onAllocator({}, function* (sim) {
      const moving = yield* Allocator.allocate({ size: 100, mapped: true, movable: true })
      const large = yield* Allocator.allocate({ size: 64 * MiB, dedicated: true })
      yield* moving.view!.write(bytes(100))
      const pass = yield* (yield* Defragmentation.make()).beginPass
      yield* sim.write(pass.moves[0].destination, yield* sim.read(moving))
      yield* DeviceSim.setAddressSpace(32 * MiB)
      yield* failure("MemoryMapFailed", Mapping.read(large, 0, 1))
      expect(yield* pass.end).toMatchObject({ moves: 1 })
      expect(yield* moving.view!.read()).toEqual(bytes(100))
    })
  )

  it.effect("during a check of the margins, the staging memory that gives way is not checked", () => {
    const allocator = { debug: true, keepEmptyFrames: 0 }
    return onAllocator({ profile: oneType(GiB, { maxMemoryAllocationCount: 4 }), allocator }, function* () {
      const buffer = yield* Resource.createBuffer(description)
      // With few memory objects left, staging memory shares a block, and so has margins.
      yield* Effect.replicateEffect(Allocator.allocate({ size: 8, dedicated: true }), 2)
      yield* Transfer.upload(buffer, bytes(100), { staged: true })
      yield* frames(20)
      yield* DeviceSim.setAddressSpace(0)
      yield* Debug.checkMargins
      expect(yield* Statistics.totals).toMatchObject({ allocationCount: 3 })
    })
  })
})

describe("when an interrupted transfer has left a copy under way", () => {
  const part = { offset: 1024, size: 256 }
  const leftovers = {
    upload: (buffer: Resource.Buffer) => Transfer.upload(buffer, bytes(part.size), { ...part, staged: true }),
    fill: (buffer: Resource.Buffer) => Transfer.fill(buffer, 7, part),
    copy: (buffer: Resource.Buffer) =>
      Transfer.copy(buffer, buffer, { sourceOffset: 1024, targetOffset: 3000, size: 256 })
  }

  it.effect.each(Object.entries(leftovers))("the host waits for the bytes of that %s, and for no others", ([, start]) =>
    onAllocator({ profile: nonCoherent(), device: { fences: "manual" } }, function* (sim) {
      const buffer = yield* Resource.createBuffer({ size: 4096, usage: copyable })
      yield* Transfer.upload(buffer, bytes(4096))
      yield* Fiber.interrupt(yield* Effect.zipLeft(Effect.fork(start(buffer)), sim.awaitPendingFence))
      yield* Mapping.write(buffer.allocation, bytes(100, 2), 0)
      yield* Transfer.upload(buffer, bytes(100, 3), { offset: 2000 })
      const behind = yield* Effect.fork(Mapping.write(buffer.allocation, bytes(100, 4), 1100))
      yield* settle
      expect(behind.unsafePoll()).toBeNull()
      yield* Effect.zipRight(sim.completeAll, behind)
      const read = yield* Effect.forEach([0, 2000, 1100], (offset) => Mapping.read(buffer.allocation, offset, 100))
      expect(read).toEqual([bytes(100, 2), bytes(100, 3), bytes(100, 4)])
    })
  )
})
