/** What `OutOfDeviceMemory` tells the user, from real requests. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Allocator, Block, Pool, Resource } from "heapwright/allocator"
import { Profiles } from "heapwright/device-sim"
import { texture } from "./contents.js"
import { discrete, failure, GiB, MiB, onAllocator, oneType } from "./harness.js"

const messageOf = (effect) => Effect.map(failure("OutOfDeviceMemory", effect), ({ message }) => message)

describe("OutOfDeviceMemory", () => {
  const size = 1400 * MiB

  it.effect.each([
    Allocator.allocate({ size, name: "atlas" }),
    Allocator.allocateOrWait({ size, name: "atlas" }),
    Allocator.allocateAll([{ size: 1 }, { size, name: "atlas" }]),
    Block.allocate({ size, memoryTypeIndex: 0, name: "atlas" }),
    Resource.createBuffer({ size, usage: 0x20, name: "atlas" }),
    Resource.createImage({ ...texture, width: 16384, height: 16384, arrayLayers: 2, name: "atlas" })
  ])("names the request, and maxMemoryAllocationSize once, case %#", (request) =>
    onAllocator({ profile: Profiles.dozenGeforce840m }, function* () {
      const message = yield* messageOf(request)
      expect(message).toContain('named "atlas"')
      expect(message.split("\n").slice(1)).toEqual([
        expect.stringMatching(`maxMemoryAllocationSize.*${Profiles.dozenGeforce840m.limits.maxMemoryAllocationSize}`)
      ])
      expect(message).not.toMatch(/defragment/i)
    })
  )

  it.effect("names the line that asked, in debug mode", () =>
    onAllocator({ allocator: { debug: true } }, function* () {
      for (const request of [
        Allocator.allocate({ size }),
        Allocator.allocateAll([{ size }]),
        Resource.createBuffer({ size, usage: 0x20 }),
        Resource.unsafeCreateBuffer(yield* Allocator.Allocator, { size, usage: 0x20 })
      ]) {
        expect(yield* messageOf(request)).toMatch(/asked for at .*Allocator\.shortage\.test\.ts:\d+/)
      }
    })
  )

  it.effect("gives each cause once, and never rounds a limit up", () =>
    onAllocator({ profile: discrete(4_292_870_144, 4_292_870_144) }, function* () {
      yield* Effect.forEach([0, 1], (memoryTypeIndex) => Block.allocate({ memoryTypeIndex, size: 4 * GiB - 3 * MiB }))
      const message = yield* messageOf(Allocator.allocate({ size: 2 * MiB }))
      expect(message.split("\n").slice(1)).toEqual([
        expect.stringContaining("type 0: the heap is full"),
        expect.stringContaining("types 1, 2: the heap is full")
      ])
      expect(message).not.toMatch(/\b4(\.0+)? GiB/)
    })
  )

  const fill = Allocator.allocate({ size: 60 * MiB, dedicated: true })
  it.effect.each([
    [/raise heapLimits/, { allocator: { heapLimits: { 0: 64 * MiB } } }, {}],
    [
      /without withinBudget/,
      { profile: oneType(80 * MiB), device: { capabilities: { memoryBudget: false } } },
      { withinBudget: true }
    ],
    [/without neverAllocate/, {}, { neverAllocate: true }],
    [/Other programs/, { device: { heapRoom: { 0: 64 * MiB } } }, {}],
    [/Free something\.\n/, { profile: oneType(64 * MiB) }, {}]
  ])("fits its advice to the obstacle, case %#", ([advice, setup, options]) =>
    onAllocator(setup, function* () {
      const message = yield* messageOf(Effect.zipRight(fill, Allocator.allocate({ size: 8 * MiB, ...options })))
      expect(message).toMatch(advice)
      expect(message).not.toMatch(/defragment/i)
    })
  )

  it.effect("advises defragmenting only where the free bytes would do", () =>
    onAllocator({ profile: oneType(4 * MiB), allocator: { minBlockSize: 4 * MiB } }, function* () {
      const all = yield* Effect.replicateEffect(Allocator.allocate({ size: MiB }), 4)
      yield* Effect.forEach([all[0], all[2]], Allocator.free)
      expect(yield* messageOf(Allocator.allocate({ size: 2 * MiB }))).toMatch(/defragment/)
      expect(yield* messageOf(Allocator.allocate({ size: 3 * MiB }))).not.toMatch(/defragment/)
    })
  )

  it.effect("does not advise defragmenting a pool for free bytes that lie outside it", () =>
    onAllocator({}, function* () {
      const pool = yield* Pool.make({ memoryTypeIndex: 0, blockSize: MiB, maxBlocks: 1 })
      yield* Allocator.allocateAll([{ size: 1 }, { size: MiB, pool }])
      expect(yield* messageOf(Allocator.allocate({ size: 1024, pool }))).not.toMatch(/defragment/)
    })
  )
})
