import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Allocator, Block, Heap, Mapping, Pool } from "heapwright/allocator"
import { books, bytes, discrete, failure, GiB, MiB, onAllocator, oneType, untyped } from "./harness.js"

describe("list", () => {
  it.effect("describes each of the device's memory objects, oldest first", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const pool = yield* Pool.make({ memoryTypeIndex: 1, blockSize: 1000 })
      yield* Allocator.allocateAll([
        { size: 100, pool, mapped: true },
        { size: 200, pool }
      ])
      yield* Allocator.allocate({ size: 77, dedicated: true })
      yield* Allocator.allocate({ size: 5, usage: "gpu-to-cpu" })
      const blocks = yield* Block.list
      expect(blocks).toMatchObject([
        {
          size: 1000,
          committedBytes: 1000,
          usedBytes: 300,
          allocationCount: 2,
          largestFreeBytes: 700,
          dedicated: false,
          pool
        },
        { size: 77, usedBytes: 77, allocationCount: 1, largestFreeBytes: 0, dedicated: true, pool: undefined },
        { usedBytes: 5, allocationCount: 1, dedicated: false, pool: undefined }
      ])
      const { memory } = yield* sim.live
      expect(blocks).toMatchObject(
        memory.map(({ handle, mapped, memoryTypeIndex, size }) => ({ memory: handle, mapped, memoryTypeIndex, size }))
      )
    })
  )

  it.effect("shows that untouched lazily allocated memory is not committed", () =>
    onAllocator({ profile: oneType(GiB, {}, 0x11) }, function* () {
      yield* Allocator.allocate({ size: MiB, usage: "gpu-lazily-allocated" })
      expect(yield* Block.list).toMatchObject([{ size: MiB, committedBytes: 0 }])
    })
  )
})

describe("trim", () => {
  it.effect("gives back every empty block short of a pool's minimum, and says how many bytes", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: 1000, minBlocks: 1 })
      yield* Allocator.allocate({ size: 1, dedicated: true })
      yield* Effect.scoped(
        Allocator.allocateAll([
          { size: 1000, pool },
          { size: 1000, pool },
          { size: 1, usage: "cpu-only", mapped: true }
        ])
      )
      const { liveBytes } = yield* sim.counters
      expect(liveBytes).toBeGreaterThan(2001)
      expect([yield* Block.trim, yield* Block.trim]).toEqual([liveBytes - 1001, 0])
      expect((yield* sim.counters).liveBytes).toBe(1001)
    })
  )

  it.effect("leaves an allocator that still works", () =>
    onAllocator({}, function* () {
      yield* Effect.scoped(Effect.replicateEffect(Allocator.allocate({ size: 8 }), 3))
      yield* Block.trim
      const { memory } = yield* Allocator.allocate({ size: 8 })
      expect(yield* Block.list).toMatchObject([{ memory, usedBytes: 8 }])
    })
  )
})

describe("allocate", () => {
  it.effect("gives a whole memory object that is on the books, maps, and goes with its scope", () =>
    onAllocator({ profile: discrete() }, function* (sim) {
      yield* Effect.scoped(
        Effect.gen(function* () {
          const block = yield* Block.allocate({ memoryTypeIndex: 2, size: 1001, name: "raw" })
          expect(block).toMatchObject({ offset: 0, size: 1001, memoryTypeIndex: 2, name: "raw", dedicated: true })
          expect((yield* Heap.status)[1]).toMatchObject({ reservedBytes: 1001, usedBytes: 1001 })
          yield* Mapping.write(block, bytes(1001))
          expect(yield* sim.read(block)).toEqual(bytes(1001))
        })
      )
      expect((yield* sim.counters).liveBytes).toBe(0)
    })
  )

  it.effect("takes no other type when its own is full", () =>
    onAllocator({ profile: discrete(MiB) }, function* (sim) {
      yield* failure("OutOfDeviceMemory", Block.allocate({ memoryTypeIndex: 0, size: MiB + 1 }))
      expect(yield* sim.callCount).toBe(0)
    })
  )

  it.effect("names a bad option", () =>
    onAllocator({}, function* (sim) {
      const before = yield* books(sim)
      const cases = { memoryTypeIndex: [1, 32, -1, 0.5, "0", undefined], size: [0, 1.5, undefined], name: [1] }
      for (const [field, values] of Object.entries(cases)) {
        for (const value of values) {
          const error = yield* failure(
            "InvalidRequest",
            Block.allocate({ memoryTypeIndex: 0, size: 1, [field]: value })
          )
          expect(error.field).toBe(field)
        }
      }
      yield* failure("InvalidRequest", Block.allocate(untyped(null)))
      expect(yield* books(sim)).toEqual(before)
    })
  )
})
