/** A `Device` that a user wrote, with none of the optional members. */
import { describe, expect, it } from "@effect/vitest"
import * as Effect from "effect/Effect"
import { Allocator, Defragmentation, External, Pool, Resource, Transfer } from "heapwright/allocator"
import { copyable, expectBytes, noise, texture } from "./contents.js"
import { books, discrete, failure, onAllocator } from "./harness.js"

const calls = `allocateMemory freeMemory mapMemory unmapMemory flushRanges invalidateRanges memoryCommitment heapBudgets
  createBuffer destroyBuffer bufferRequirements bindBuffer bufferAddress imageLimits createImage destroyImage
  imageRequirements bindImage subresourceLayout submit fenceStatus watchFence destroyFence whenIdle`.split(/\s+/)

const commands = ["CopyBuffer", "CopyBufferToImage", "CopyImageToBuffer", "CopyImage", "Transition", "Barrier"]

/** Its calls are a class's, which need their `this`, and it knows only the commands that there always were. */
class Own {
  constructor(readonly inner) {
    const { apiVersion, capabilities, profile } = inner
    Object.assign(this, { apiVersion, capabilities, profile })
  }
}
for (const call of calls) {
  Own.prototype[call] = function (...args) {
    if (call === "submit") for (const { _tag } of args[0]) expect(commands).toContain(_tag)
    return this.inner[call](...args)
  }
}

const setup = { profile: discrete(), driver: (device) => new Own(device) }
const buffer = { size: 1024, usage: copyable }

describe("a Device without the optional members", () => {
  it.effect("serves resources, transfers, copies and moves", () =>
    onAllocator(setup, function* () {
      const [hole, source, target] = yield* Effect.replicateEffect(Resource.createBuffer(buffer, { movable: true }), 3)
      const image = yield* Resource.createImage({ ...texture, format: "D32_SFLOAT" }, { movable: true })
      yield* Transfer.uploadAll([source, image].map((target) => ({ target, data: new Float32Array(256).fill(0.5) })))
      yield* Transfer.upload(source, noise(1024))
      yield* Effect.all([Transfer.copy(source, target), Resource.free(hole)])
      expect((yield* Defragmentation.run()).moves).toBeGreaterThan(0)
      expectBytes(yield* Transfer.download(target), noise(1024))
      expect(new Float32Array((yield* Transfer.download(image)).buffer)[255]).toBe(0.5)
    })
  )

  it.effect("refuses each call that needs one with FeatureNotPresent, and changes nothing", () =>
    onAllocator(setup, function* (sim) {
      const target = yield* Resource.createBuffer(buffer)
      const [exportable, external] = ["opaque-fd", "opaque-fd"] as const
      const before = yield* books(sim)
      for (const [text, call] of [
        ["submitFill", Transfer.fill(target, 0)],
        ["Device.queue", Resource.createBuffer({ ...buffer, queueFamilies: [0, 1] })],
        ["Device.queue", Resource.createImage({ ...texture, queueFamilies: [0, 1] })],
        ["external_memory", Allocator.allocate({ size: 1, exportable })],
        ["external_memory", Pool.make({ memoryTypeIndex: 0, exportable })],
        ["external_memory", Resource.createBuffer(buffer, { exportable })],
        ["external_memory", Resource.createUnbound({ ...texture, external })],
        ["external_memory", External.importMemory({ type: external, descriptor: 3, memorySize: 1, memoryTypeIndex: 0 })]
      ]) {
        expect((yield* failure("FeatureNotPresent", call)).message).toContain(text)
      }
      expect(yield* books(sim)).toEqual(before)
    })
  )
})
