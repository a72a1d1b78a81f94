/** Copies between buffers, fills, and what a queue's family allows. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { Allocator, Defragmentation, Mapping, Release, Resource, Statistics, Transfer } from "heapwright/allocator"
import { BufferUsage, ImageUsage } from "heapwright/core"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import {
  books,
  callsOf,
  discrete,
  driven,
  failure,
  finish,
  frames,
  KiB,
  MiB,
  nonCoherent,
  onAllocator,
  oneType,
  settle,
  untyped
} from "./harness.js"

const size = 1024
const holding = (data: Uint8Array, memory = {}) =>
  Effect.tap(Resource.createBuffer({ size: data.length, usage: copyable }, memory), (buffer) =>
    Transfer.upload(buffer, data)
  )

describe.each([
  ["coherent", oneType()],
  ["non-coherent", nonCoherent()],
  ["unmappable", discrete()]
])("in %s memory", (_, profile) => {
  it.effect.each([
    {},
    { size: 0 },
    { sourceOffset: 1000 },
    { sourceOffset: 3, targetOffset: 777, size: 101 },
    { targetOffset: 1023, size: 1 }
  ])("a copy moves just its bytes: %j", (options) =>
    onAllocator({ profile }, function* () {
      const [source, target] = [yield* holding(noise(size)), yield* holding(noise(size, 2))]
      yield* Transfer.copy(source, target, options)
      const { sourceOffset = 0, targetOffset = 0, size: length = size - sourceOffset } = options
      const expected = noise(size, 2)
      expected.set(noise(size).subarray(sourceOffset, sourceOffset + length), targetOffset)
      expectBytes(yield* Transfer.download(target), expected)
      expectBytes(yield* Transfer.download(source), noise(size))
    })
  )

  it.effect("a copy can stay within one buffer", () =>
    onAllocator({ profile }, function* () {
      const buffer = yield* holding(noise(size))
      yield* Transfer.copy(buffer, buffer, { targetOffset: 512, size: 512 })
      expectBytes(yield* Transfer.download(buffer), noise(size).copyWithin(512, 0))
    })
  )

  it.effect.each([
    [0x01020304, {}],
    [0xffffffff, { offset: 1020 }],
    [1 << 31, { offset: 4, size: 8 }],
    [0, { size: 0 }]
  ])("a fill sets just its words: %j", ([value, options]) =>
    onAllocator({ profile }, function* () {
      const buffer = yield* holding(noise(size))
      yield* Transfer.fill(buffer, value, options)
      const { offset = 0, size: length = size - offset } = options
      const expected = new Uint32Array(noise(size).buffer).fill(value, offset / 4, (offset + length) / 4)
      expectBytes(yield* Transfer.download(buffer), new Uint8Array(expected.buffer))
    })
  )

  it.effect("each comes after the user's work, and after an interrupted one", () =>
    onAllocator({ profile, device: { fences: "manual" } }, function* (sim) {
      const [source, target] = yield* driven(sim, Effect.all([holding(noise(size)), holding(noise(size))]))
      const writes = [{ range: source.allocation, bytes: noise(size, 2) }]
      yield* Release.afterFence(source, yield* sim.submit({ writes }))
      yield* Fiber.interrupt(yield* Effect.zipLeft(Effect.fork(Transfer.fill(target, 7)), settle))
      yield* finish(sim, yield* Effect.zipLeft(Effect.fork(Transfer.copy(source, target)), settle))
      expectBytes(yield* driven(sim, Transfer.download(target)), noise(size, 2))
    })
  )
})

describe("a copy or a fill", () => {
  it.effect("sees what an open view has written and not flushed", () =>
    onAllocator({ profile: nonCoherent() }, function* () {
      const [source, target] = [yield* holding(noise(size)), yield* holding(noise(size))]
      yield* Effect.gen(function* () {
        for (const { allocation } of [source, target]) {
          yield* (yield* Mapping.map(allocation, { access: "write" })).write(noise(size, 2))
        }
        yield* Transfer.fill(target, 0, { offset: 512 })
        yield* Transfer.copy(source, target, { sourceOffset: 8, size: 16 })
      }).pipe(Effect.scoped)
      expectBytes(yield* Transfer.download(target), noise(size, 2).copyWithin(0, 8, 24).fill(0, 512))
    })
  )

  it.effect("needs no staging memory", () =>
    onAllocator({ profile: discrete(MiB, 0) }, function* () {
      const [source, target] = yield* Effect.replicateEffect(Resource.createBuffer({ size, usage: copyable }), 2)
      yield* Effect.all([Transfer.fill(source, 1), Transfer.copy(source, target)])
      expect((yield* Statistics.totals).allocationCount).toBe(2)
    })
  )

  it.effect("keeps its buffers, when interrupted, until the device is done", () =>
    onAllocator({ device: { fences: "manual" } }, function* (sim) {
      yield* Effect.gen(function* () {
        const fiber = yield* Effect.fork(Transfer.copy(yield* holding(noise(size)), yield* holding(noise(size))))
        yield* Effect.zipRight(sim.awaitPendingFence, Fiber.interrupt(fiber))
      }).pipe(Effect.scoped)
      expect((yield* sim.live).buffers).toHaveLength(2)
      yield* Effect.zipRight(sim.completeAll, Release.collect)
      expect(yield* sim.live).toMatchObject({ buffers: [], fences: [] })
    })
  )

  it.effect("is not undone by a pass that is open", () =>
    onAllocator({}, function* () {
      const all = yield* Effect.replicateEffect(holding(noise(size), { movable: true }), 4)
      yield* Effect.forEach(all.slice(0, 2), Resource.free)
      const { end, moves } = yield* (yield* Defragmentation.make()).beginPass
      expect(moves.length).toBeGreaterThan(0)
      yield* Effect.all([Transfer.fill(all[2], 0), Transfer.copy(all[2], all[3]), end])
      for (const buffer of all.slice(2)) expectBytes(yield* Transfer.download(buffer), new Uint8Array(size))
    })
  )

  it.effect("fails for a failed submit, a lost buffer and a lost device", () =>
    onAllocator({ profile: oneType(4 * KiB) }, function* (sim) {
      const [kept, cached] = [yield* holding(noise(size)), yield* holding(noise(3 * size), { canBecomeLost: true })]
      const both = (tag, other) =>
        Effect.all([failure(tag, Transfer.copy(kept, other)), failure(tag, Transfer.fill(other, 0))])
      yield* sim.failCall({ call: "submit", failure: "OutOfHostMemory", times: 2 })
      yield* both("OutOfHostMemory", cached)
      expectBytes(yield* Transfer.download(cached), noise(3 * size))
      yield* frames(5)
      const next = yield* holding(noise(size), { canMakeOtherLost: true })
      yield* both("AllocationLost", cached)
      yield* sim.loseDevice
      yield* both("DeviceLost", next)
    })
  )

  it.effect("refuses bad input, names the field, and changes nothing", () =>
    onAllocator({}, function* (sim) {
      const [a, b, odd] = [yield* holding(noise(size)), yield* holding(noise(size)), yield* holding(noise(10))]
      const vertices = yield* Resource.createBuffer({ size, usage: BufferUsage.Vertex })
      const image = untyped(yield* Resource.createImage(texture))
      const unbound = untyped(yield* Resource.createUnbound({ size, usage: copyable }))
      const alias = yield* Resource.bind(
        yield* Resource.createUnbound({ size: 512, usage: copyable }),
        a.allocation,
        256
      )
      const freed = yield* Effect.tap(holding(noise(size)), Resource.free)
      const before = yield* books(sim)
      for (const [field, call, text = ""] of [
        ["targetOffset", Transfer.copy(a, a), "overlap"],
        ["targetOffset", Transfer.copy(a, a, { targetOffset: 99, size: 100 }), "overlap"],
        ["targetOffset", Transfer.copy(a, a, { sourceOffset: 99, size: 100 }), "overlap"],
        ["targetOffset", Transfer.copy(a, alias, { sourceOffset: 200, size: 100 }), "overlap"],
        ["size", Transfer.copy(a, odd)],
        ["size", Transfer.copy(a, b, { sourceOffset: 1, size })],
        ["size", Transfer.copy(a, b, { targetOffset: 1 })],
        ["size", Transfer.copy(a, b, { size: untyped(4n) }), "bigint"],
        ["sourceOffset", Transfer.copy(a, b, { sourceOffset: size + 1 })],
        ["sourceOffset", Transfer.copy(a, b, { sourceOffset: NaN })],
        ["targetOffset", Transfer.copy(a, b, { targetOffset: -1, size: 1 })],
        ["options", Transfer.copy(a, b, untyped(null))],
        ["usage", Transfer.copy(vertices, a), "BufferUsage.TransferSrc"],
        ["usage", Transfer.copy(a, vertices), "BufferUsage.TransferDst"],
        ["source", Transfer.copy(image, a), "buffer"],
        ["target", Transfer.fill(image, 0), "buffer"],
        ["resource", Transfer.fill(unbound, 0), "not bound"],
        ["usage", Transfer.fill(vertices, 0), "BufferUsage.TransferDst"],
        ["offset", Transfer.fill(a, 0, { offset: 2, size: 4 }), "multiple of 4"],
        ["size", Transfer.fill(a, 0, { size: 6 }), "multiple of 4"],
        ["size", Transfer.fill(odd, 0), "multiple of 4"],
        ["size", Transfer.fill(a, 0, { offset: 4, size })],
        ["offset", Transfer.fill(a, 0, { offset: size + 4 })],
        ...[2 ** 32, 0.5, NaN, "0", undefined].map((value) => ["value", Transfer.fill(a, untyped(value))])
      ]) {
        expect(yield* failure("InvalidRequest", call)).toMatchObject({ field, message: expect.stringContaining(text) })
      }
      for (const call of [Transfer.copy(a, freed), Transfer.copy(untyped(a.allocation), b), Transfer.fill(freed, 0)]) {
        yield* failure("InvalidHandle", call)
      }
      expect(yield* books(sim)).toEqual(before)
    })
  )
})

describe("a queue that only transfers", () => {
  const on = (minImageTransferGranularity, stagingBytes = 128 * KiB) => ({
    profile: {
      ...discrete(),
      queueFamilies: [
        { queueFlags: 7, minImageTransferGranularity: [1, 1, 1] },
        { queueFlags: 4, minImageTransferGranularity }
      ]
    },
    device: { queueFamily: 1 },
    allocator: { stagingBytes }
  })

  it.effect.each([
    [{ width: 1930, height: 70 }, 1930 * 70 * 4],
    [{ width: 100, height: 37, depth: 21 }, 100 * 37 * 21 * 4],
    [{ width: 300, height: 200, arrayLayers: 2, mipLevels: 2 }, (300 * 200 + 150 * 100) * 2 * 4],
    [{ width: 1100, height: 300, format: "BC3_UNORM_BLOCK" }, 1100 * 300]
  ])("gets an image in pieces that keep to its granularity: %j", ([shape, length]) =>
    onAllocator(on([16, 16, 8]), function* (sim) {
      const image = yield* Resource.createImage({ ...texture, ...shape })
      yield* Transfer.upload(image, noise(length))
      expect((yield* callsOf(sim, "submit")).length).toBeGreaterThan(1)
      expectBytes(yield* Transfer.download(image), noise(length))
    })
  )

  it.effect("refuses a box off that granularity, and depth or stencil", () =>
    onAllocator(on([16, 16, 8]), function* () {
      const image = yield* Resource.createImage({ ...texture, width: 40, height: 40 })
      yield* Transfer.upload(image, noise(6400))
      yield* Transfer.download(image, { x: 32, y: 16, height: 16 })
      for (const [field, box] of Object.entries({ x: { x: 8 }, height: { height: 17 } })) {
        const error = yield* failure("InvalidRequest", Transfer.download(image, box))
        expect(error).toMatchObject({ field, reason: expect.stringContaining("minImageTransferGranularity") })
      }
      const depth = yield* Resource.createImage({ ...texture, format: "D16_UNORM" })
      expect((yield* failure("InvalidRequest", Transfer.upload(depth, noise(512)))).field).toBe("aspect")
    })
  )

  it.effect("copies whole levels where its granularity is zero, if staging can hold one", () =>
    onAllocator(on([0, 0, 0]), function* () {
      const small = yield* Resource.createImage(texture)
      yield* Transfer.upload(small, noise(1024))
      expect((yield* failure("InvalidRequest", Transfer.download(small, { width: 8 }))).reason).toContain(
        "whole levels"
      )
      const large = yield* Resource.createImage({ ...texture, width: 256, height: 256 })
      expect((yield* failure("InvalidRequest", Transfer.upload(large, noise(256 * KiB)))).field).toBe("stagingBytes")
    })
  )

  it.effect("moves no multisampled depth image, which only a graphics queue can copy", () =>
    onAllocator(on([16, 16, 8]), function* () {
      const description = { ...texture, format: "D16_UNORM", samples: 4, usage: ImageUsage.DepthStencilAttachment }
      const images = yield* Effect.replicateEffect(Resource.createImage(description, { movable: true }), 4)
      yield* Effect.forEach(images.slice(0, 3), ({ allocation }) => Allocator.free(allocation))
      yield* Resource.setLayout(images[3], "general")
      expect((yield* Defragmentation.run()).moves).toBe(0)
      expect((yield* (yield* Defragmentation.make()).beginPass).moves).toHaveLength(1)
    })
  )
})
