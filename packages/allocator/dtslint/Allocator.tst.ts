import type * as Config from "effect/Config"
import type { ConfigError } from "effect/ConfigError"
import type { Effect } from "effect/Effect"
import type { Either } from "effect/Either"
import type { Layer } from "effect/Layer"
import type { Scope } from "effect/Scope"
import {
  type Allocation,
  Allocator,
  type Block,
  type Device,
  Heap,
  type Mapping,
  type Pool,
  type View
} from "heapwright/allocator"
import type * as E from "heapwright/core"
import { describe, expect, it } from "tstyche"

type Refused = E.InvalidRequest | E.InvalidHandle | E.FeatureNotPresent | E.OutOfDeviceMemory
type Plain = Refused | E.OutOfHostMemory | E.DriverError | E.TooManyObjects
type Scoped<A, Error> = Effect<A, Error, Allocator.Allocator | Scope>
type Unknown = Allocation.Allocation<boolean, false, undefined>
type Mappable = Allocation.Allocation<true, false, undefined>
type Losable = Allocation.Allocation<boolean, boolean, undefined>

declare const flag: boolean
declare const flags: number
declare const pool: Pool.Pool
declare const request: Allocator.Request
declare const service: Allocator.Allocator
declare const kept: Unknown
declare const losable: Losable
declare const any: Allocation.Allocation

const { allocate, allocateAll, allocateOrWait } = Allocator

describe("the request's literal type", () => {
  it("says that the allocation is mappable when the request demands it", () => {
    expect(allocate({ size: 1, usage: "cpu-only" })).type.toBe<Scoped<Mappable, Plain>>()
    expect(allocate({ size: 1, usage: "cpu-to-gpu" })).type.toBe<Scoped<Mappable, Plain>>()
    expect(allocate({ size: 1, usage: flag ? "gpu-to-cpu" : "cpu-only", pool })).type.toBe<Scoped<Mappable, Plain>>()
    expect(allocate({ size: 1, usage: "auto", hostAccess: "random" })).type.toBe<Scoped<Mappable, Plain>>()
    expect(allocate({ size: 1, requiredFlags: 6 })).type.toBe<Scoped<Mappable, Plain>>()
  })

  it("leaves that open otherwise", () => {
    expect(allocate({ size: 1 })).type.toBe<Scoped<Unknown, Plain>>()
    expect(allocate({ size: 1, usage: "gpu-only" })).type.toBe<Scoped<Unknown, Plain>>()
    expect(allocate({ size: 1, usage: "cpu-copy" })).type.toBe<Scoped<Unknown, Plain>>()
    expect(allocate({ size: 1, usage: flag ? "gpu-only" : "cpu-only" })).type.toBe<Scoped<Unknown, Plain>>()
    expect(allocate({ size: 1, usage: flag ? "cpu-only" : undefined })).type.toBe<Scoped<Unknown, Plain>>()
    expect(allocate({ size: 1, preferredFlags: 2, requiredFlags: flags })).type.toBe<Scoped<Unknown, Plain>>()
    expect(allocate({ size: 1, usage: "auto", hostAccess: "random", allowTransferInstead: flag })).type.toBe<
      Scoped<Unknown, Plain>
    >()
  })

  it("says whether it can be lost", () => {
    expect(allocate({ size: 1, canBecomeLost: true })).type.toBe<Scoped<Losable, Plain>>()
    expect(allocate({ size: 1, canBecomeLost: flag })).type.toBe<Scoped<Losable, Plain>>()
    expect(allocate({ size: 1, canBecomeLost: false, canMakeOtherLost: true })).type.toBe<Scoped<Unknown, Plain>>()
  })

  it("gives a view, and MemoryMapFailed, only with mapped", () => {
    type Viewed<M extends boolean, V extends View.View | undefined> = Scoped<
      Allocation.Allocation<M, false, V>,
      Plain | E.MemoryMapFailed
    >
    expect(allocate({ size: 1, usage: "cpu-only", mapped: true })).type.toBe<Viewed<true, View.View>>()
    expect(allocate({ size: 1, usage: "cpu-only", mapped: flag })).type.toBe<Viewed<true, View.View | undefined>>()
    expect(allocate({ size: 1, usage: "gpu-only", mapped: true })).type.toBe<Viewed<boolean, View.View | undefined>>()
    expect(allocate({ size: 1, mapped: false })).type.toBe<Scoped<Unknown, Plain>>()
  })

  it("drops the device's errors with neverAllocate, except those of a map", () => {
    expect(allocate({ size: 1, neverAllocate: true })).type.toBe<Scoped<Unknown, Refused>>()
    expect(allocate({ size: 1, neverAllocate: flag })).type.toBe<Scoped<Unknown, Plain>>()
    expect<Effect.Error<ReturnType<typeof allocate<{ size: 1; neverAllocate: true; mapped: true }>>>>().type.toBe<
      Refused | E.OutOfHostMemory | E.DriverError | E.MemoryMapFailed
    >()
  })

  it("promises nothing when it is only known to be a request", () => {
    expect(allocate(request)).type.toBe<Scoped<Allocation.Allocation, Plain | E.MemoryMapFailed>>()
  })

  it("refines the other ways to allocate alike", () => {
    expect(allocateOrWait({ size: 1, usage: "cpu-only" })).type.toBe<Scoped<Mappable, Plain | E.DeviceLost>>()
    expect(service.unsafeAllocate({ size: 1, usage: "cpu-only" })).type.toBe<Either<Mappable, Plain>>()
    expect(
      allocateAll([
        { size: 1, usage: "cpu-only" },
        { size: 1, canBecomeLost: true, neverAllocate: true }
      ])
    ).type.toBe<Scoped<[Mappable, Losable], Plain>>()
    expect(allocateAll([{ size: 1, neverAllocate: true }])).type.toBe<Scoped<[Unknown], Refused>>()
    expect(allocateAll([1, 2].map((size) => ({ size })))).type.toBe<Scoped<Array<Unknown>, Plain>>()
    expect(allocateAll([{ size: 1 }, request])).type.toBe<
      Scoped<[Unknown, Allocation.Allocation], Plain | E.MemoryMapFailed>
    >()
  })
})

describe("requests that must not compile", () => {
  it("lack a size, or have an unknown field or value", () => {
    expect(allocate).type.toBeCallableWith({ size: 1, alignment: 4 })
    expect(allocate).type.not.toBeCallableWith({ usage: "gpu-only" })
    expect(allocate).type.not.toBeCallableWith({ size: 1n })
    expect(allocate).type.not.toBeCallableWith({ size: 1, usage: "gpu" })
    expect(allocate).type.not.toBeCallableWith({ size: 1, alignement: 4 })
    expect(allocateOrWait).type.not.toBeCallableWith({ size: 1, alignement: 4 })
    expect(service.unsafeAllocate).type.not.toBeCallableWith({ size: 1, alignement: 4 })
    expect(allocateAll).type.not.toBeCallableWith([{ size: 1 }, { size: 1, alignement: 4 }])
  })

  it("contradict themselves", () => {
    expect(allocate).type.toBeCallableWith({ size: 1, pool, dedicated: "preferred", fromTop: true })
    expect(allocate).type.not.toBeCallableWith({ size: 1, pool, dedicated: true })
    expect(allocate).type.not.toBeCallableWith({ size: 1, fromTop: true })
    expect(allocate).type.not.toBeCallableWith({ size: 1, dedicated: true, neverAllocate: true })
    expect(allocate).type.not.toBeCallableWith({ size: 1, mapped: true, canBecomeLost: true })
    expect(allocate).type.not.toBeCallableWith({ size: 1, mapped: flag, canBecomeLost: flag })
    expect(allocate).type.not.toBeCallableWith({ size: 1, usage: "gpu-only", hostAccess: "random" })
    expect(allocate).type.not.toBeCallableWith({ size: 1, usage: "auto", allowTransferInstead: true })
    expect(allocateAll).type.not.toBeCallableWith([{ size: 1, mapped: true, canBecomeLost: true }])
  })
})

describe("operations on an allocation", () => {
  it("fail with AllocationLost only if it can be lost", () => {
    expect(Allocator.touch(kept)).type.toBe<Effect<void, E.InvalidHandle, Allocator.Allocator>>()
    expect(Allocator.touch(losable)).type.toBe<Effect<void, E.InvalidHandle | E.AllocationLost, Allocator.Allocator>>()
    expect(Allocator.touch(any)).type.toBe<Effect<void, E.InvalidHandle | E.AllocationLost, Allocator.Allocator>>()
    expect(Allocator.free(losable)).type.toBe<Effect<void, E.InvalidHandle, Allocator.Allocator>>()
    expect(service.unsafeFree(losable)).type.toBe<Either<void, E.InvalidHandle>>()
  })

  it("wait only for a loss that can happen", () => {
    expect(Allocator.awaitLost(losable)).type.toBe<Effect<E.AllocationLost, E.InvalidHandle, Allocator.Allocator>>()
    expect(Allocator.awaitLost).type.not.toBeCallableWith(kept)
  })
})

describe("the layer", () => {
  type Services = Allocator.Allocator | Heap.Heap | Block.Block | Mapping.Mapping

  it("needs a device, provides the four services, and fails only for its options", () => {
    expect(Allocator.layer()).type.toBe<Layer<Services, never, Device.Device>>()
    expect(Allocator.layer({ framesInUse: 3 })).type.toBe<Layer<Services, E.InvalidRequest, Device.Device>>()
    expect(Allocator.layerConfig({ heapLimits: Heap.limitsConfig })).type.toBe<
      Layer<Services, E.InvalidRequest | ConfigError, Device.Device>
    >()
    expect(Allocator.layerConfig).type.toBeCallableWith({} as Config.Config<Allocator.Options>)
    expect(Allocator.layer).type.not.toBeCallableWith({ frames: 3 })
  })

  it("starts frames without failing", () => {
    expect(Allocator.nextFrame).type.toBe<Effect<number, never, Allocator.Allocator>>()
    expect(service.unsafeNextFrame()).type.toBe<number>()
  })
})
