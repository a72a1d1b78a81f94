/** The modules whose types do not depend on a request. They share a file, since each file costs a compilation. */
import type { Effect } from "effect/Effect"
import type { Either } from "effect/Either"
import type { Layer } from "effect/Layer"
import type { Metric } from "effect/Metric"
import type { Scope } from "effect/Scope"
import type { Stream } from "effect/Stream"
import {
  type Allocation,
  type Allocator,
  Block,
  Debug,
  Defragmentation,
  type Device,
  Heap,
  Metrics,
  Pool,
  Release,
  Replay,
  type Resource,
  Statistics,
  VirtualBlock
} from "heapwright/allocator"
import type * as E from "heapwright/core"
import { describe, expect, it } from "tstyche"

type Invalid = E.InvalidRequest | E.InvalidHandle
type Refused = Invalid | E.FeatureNotPresent | E.TooManyObjects
type DeviceError = E.OutOfDeviceMemory | E.OutOfHostMemory | E.DriverError

declare const allocation: Allocation.Allocation
declare const pool: Pool.Pool

describe("Heap", () => {
  it("gives its status without failing, and pressure as a stream that fails only for its options", () => {
    expect(Heap.status).type.toBe<Effect<ReadonlyArray<Heap.Status>, never, Heap.Heap>>()
    expect(Heap.pressure()).type.toBe<Stream<Heap.Pressure, E.InvalidRequest, Heap.Heap>>()
    expect(Heap.pressure).type.not.toBeCallableWith({ thresholds: 0.5 })
  })
})

describe("Block", () => {
  it("lists and trims without failing", () => {
    expect(Block.list).type.toBe<Effect<ReadonlyArray<Block.Info>, never, Block.Block>>()
    expect(Block.trim).type.toBe<Effect<number, never, Block.Block>>()
  })

  it("gives a scoped allocation of a named type, which is never lost", () => {
    expect(Block.allocate({ memoryTypeIndex: 0, size: 1 })).type.toBe<
      Effect<Allocation.Allocation<boolean, false, undefined>, Refused | DeviceError, Block.Block | Scope>
    >()
    expect(Block.allocate).type.not.toBeCallableWith({ size: 1 })
  })
})

describe("Pool", () => {
  it("lists how making and resetting can fail", () => {
    expect(Pool.make({ memoryTypeIndex: 0 })).type.toBe<
      Effect<Pool.Pool, Refused | DeviceError, Allocator.Allocator | Scope>
    >()
    expect(Pool.reset(pool)).type.toBe<Effect<void, E.InvalidHandle, Allocator.Allocator>>()
  })

  it("needs a block size for block counts and for a linear pool, which takes no counts", () => {
    expect(Pool.make).type.toBeCallableWith({ memoryTypeIndex: 0, blockSize: 1, minBlocks: 1, maxBlocks: 2 })
    expect(Pool.make).type.toBeCallableWith({ memoryTypeIndex: 0, blockSize: 1, algorithm: "linear" })
    expect(Pool.make).type.not.toBeCallableWith({ blockSize: 1 })
    expect(Pool.make).type.not.toBeCallableWith({ memoryTypeIndex: 0, maxBlocks: 2 })
    expect(Pool.make).type.not.toBeCallableWith({ memoryTypeIndex: 0, algorithm: "linear" })
    expect(Pool.make).type.not.toBeCallableWith({ memoryTypeIndex: 0, blockSize: 1, algorithm: "linear", maxBlocks: 2 })
  })
})

declare const image: Resource.Image<undefined>

describe("Release", () => {
  it("defers an allocation or a resource, and fails only for its arguments", () => {
    type Deferred = Effect<void, Invalid, Allocator.Allocator>
    expect(Release.afterFence(allocation, 1n)).type.toBe<Deferred>()
    expect(Release.afterFrames(image, 2)).type.toBe<Deferred>()
    expect(Release.collect).type.toBe<Effect<void, never, Allocator.Allocator>>()
    expect(Release.afterFence).type.not.toBeCallableWith(allocation, 1)
    expect(Release.afterFrames).type.not.toBeCallableWith(pool, 2)
  })
})

type Opening = Invalid | E.OutOfDeviceMemory | E.OutOfHostMemory | E.DriverError | E.MemoryMapFailed

declare const run: Defragmentation.Defragmentation
declare const pass: Defragmentation.Pass
declare const rewrite: Effect<void, never, "Descriptors">
declare const fallible: Effect<void, "failed">

describe("Defragmentation", () => {
  it("can find the device lost only where Heapwright copies", () => {
    expect(Defragmentation.run()).type.toBe<
      Effect<Defragmentation.Progress, Opening | E.DeviceLost, Allocator.Allocator>
    >()
    expect(Defragmentation.make()).type.toBe<Effect<Defragmentation.Defragmentation, Invalid, Allocator.Allocator>>()
    expect(run.step).type.toBe<Effect<Defragmentation.Progress, Opening | E.DeviceLost>>()
    expect(run.beginPass).type.toBe<Effect<Defragmentation.Pass, Opening, Scope>>()
    expect(pass.end).type.toBe<Effect<Defragmentation.Progress, E.InvalidHandle>>()
  })

  it("tells owners through an effect that may have needs and cannot fail", () => {
    expect(Defragmentation.onMoved(allocation, rewrite)).type.toBe<
      Effect<void, Invalid, Allocator.Allocator | Scope | "Descriptors">
    >()
    expect(Defragmentation.onMoved).type.not.toBeCallableWith(allocation, fallible)
    expect(Defragmentation.onMoved).type.not.toBeCallableWith(allocation, () => {})
  })
})

declare const replay: Replay.Replay

describe("Statistics", () => {
  it("cannot fail", () => {
    expect(Statistics.totals).type.toBe<Effect<Statistics.Totals, never, Allocator.Allocator>>()
    expect(Statistics.detailed).type.toBe<Effect<Statistics.Detailed, never, Allocator.Allocator>>()
    expect(Statistics.dump).type.toBe<Effect<E.Dump.Dump, never, Allocator.Allocator>>()
  })
})

describe("Debug", () => {
  it("fails with an overrun, or when there are no margins", () => {
    expect(Debug.checkMargins).type.toBe<Effect<void, E.MemoryOverrun | E.InvalidRequest, Allocator.Allocator>>()
  })
})

describe("Metrics", () => {
  it("are Effect's own", () => {
    expect(Metrics.reservedBytes).type.toBe<Metric.Gauge<number>>()
    expect(Metrics.evictions).type.toBe<Metric.Counter<number>>()
  })
})

describe("Replay", () => {
  it("brings an allocator of its own, and fails as any request can or for a contradiction", () => {
    expect(Replay.layer({ heapwrightTrace: 1 })).type.toBe<
      Layer<Replay.Replay | Allocator.Services, E.InvalidRequest, Device.Device>
    >()
    expect(replay.unsafeApply({ op: "frame" }, 2)).type.toBe<
      Either<
        ReadonlyArray<Allocation.Allocation>,
        E.InvalidTrace | Refused | E.MemoryMapFailed | E.OutOfDeviceMemory | E.OutOfHostMemory | E.DriverError
      >
    >()
    expect(replay.finish).type.toBe<Effect<void, E.InvalidTrace>>()
    expect(replay.unsafeApply).type.not.toBeCallableWith({ op: "free" }, 2)
  })
})

const block = VirtualBlock.make({ size: 1024 })

describe("VirtualBlock", () => {
  it("makes the caller check for a refusal, and keeps handles apart from offsets", () => {
    const handle = block.allocate(36, 12)
    expect(handle).type.toBe<VirtualBlock.Handle | undefined>()
    expect(block.offset).type.toBeCallableWith(handle!)
    expect(block.offset).type.not.toBeCallableWith(handle)
    expect(block.free).type.not.toBeCallableWith(block.offset(handle!))
    expect(block.compact()).type.toBe<Array<VirtualBlock.Copy>>()
  })
})

declare const device: Device.Device

describe("Device", () => {
  it("makes the caller check for a failure before using a handle", () => {
    const memory = device.allocateMemory({ size: 1, memoryTypeIndex: 0 })
    expect(memory).type.toBe<bigint | Device.Failure>()
    expect(device.freeMemory).type.not.toBeCallableWith(memory)
    expect(device.freeMemory).type.toBeCallableWith(1n)
  })
})
