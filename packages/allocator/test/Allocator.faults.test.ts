import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import { type Allocation, Allocator, Block, Mapping, Pool, Statistics } from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"
import { bytes, nonCoherent, onAllocator } from "./harness.js"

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

describe("when the driver fails, with any result and from any call on", () => {
  it.effect.each(operations)("$name gives exactly its declared errors, and leaves all as it was", ({ declared, use }) =>
    Effect.gen(function* () {
      const seen = new Set<string>()
      const setup = { profile: nonCoherent() }
      const held = Effect.tap(Allocator.allocate({ size: 100 }), (made) => Mapping.write(made, bytes(100)))
      let calls: ReadonlyArray<DeviceSim.CallName> = []
      yield* onAllocator(setup, function* (sim) {
        yield* use(yield* Effect.zipLeft(held, sim.clearCalls))
        calls = (yield* sim.calls).map(({ name }) => name)
      })
      for (const [index, call] of calls.entries()) {
        const nth = calls.slice(0, index + 1).filter((name) => name === call).length
        for (const failure of DeviceSim.failures[call]) {
          yield* onAllocator(setup, function* (sim) {
            const allocation = yield* held
            const before = [yield* Statistics.detailed, (yield* sim.live).memory]
            yield* sim.failCall({ call, nth, failure, times: Infinity })
            seen.add(Either.getOrThrow(Either.flip(yield* Effect.either(use(allocation))))._tag)
            expect([yield* Statistics.detailed, (yield* sim.live).memory]).toEqual(before)
            yield* sim.clearFaults
            yield* use(allocation)
            expect(yield* Mapping.read(allocation)).toEqual(bytes(100))
          })
        }
      }
      expect(seen).toEqual(new Set(declared))
    })
  )
})
