/** Dawn's null back end has 512 MiB, and says late that they have run out. */
import { Effect, Fiber } from "effect"
import { PlainPool } from "heapwright/webgpu"
import { describe, expect } from "vitest"
import { fails, KiB, MiB } from "./checks.js"
import { onDawn } from "./dawn.js"
import { usages } from "./gpuTarget.js"

/** Takes all but `left` bytes of the device, less a little that Dawn keeps for itself. */
const leave = (device: GPUDevice, left: number) =>
  [256 * MiB, 256 * MiB - left].map((size) => device.createBuffer({ size, usage: usages.storage }))

describe("a pool on a device that runs out of memory", () => {
  onDawn("null", "fails the scoped call, with its books as they were, and recovers", function* ({ device, open }) {
    const [ballast] = leave(device, 32 * MiB)
    const pool = yield* open("storage")
    yield* pool.allocate(KiB)
    const before = yield* pool.statistics
    for (const whole of [false, true])
      yield* fails("OutOfDeviceMemory", pool.allocate(64 * MiB, { whole, zeroed: true }))
    expect(yield* pool.statistics).toEqual(before)
    yield* pool.verify
    ballast.destroy()
    yield* pool.allocate(64 * MiB)
  })

  onDawn("null", "tries smaller buffers, until the device is nearly full", function* ({ open }) {
    const pool = yield* open("storage")
    yield* fails("OutOfDeviceMemory", Effect.forever(pool.allocate(MiB)))
    const { createdBytes, peakReservedBytes, reservedBytes, usedBytes } = yield* pool.statistics
    expect(usedBytes).toBeGreaterThanOrEqual(510 * MiB)
    expect([createdBytes, peakReservedBytes, reservedBytes]).toEqual([usedBytes, usedBytes, usedBytes])
  })

  onDawn("null", "gives up its empty buffers for a new one", function* ({ device, open, submit }) {
    leave(device, 128 * MiB)
    const pool = yield* open("storage")
    yield* Effect.scoped(pool.allocate(20 * MiB, { whole: true }))
    yield* submit
    yield* pool.allocate(120 * MiB)
  })

  onDawn("null", "serves as many of the fibers that ask at once as fit", function* ({ device, open }) {
    leave(device, 10.5 * MiB)
    const pool = yield* open("storage")
    const results = yield* Effect.all(Array(16).fill(Effect.either(pool.allocate(MiB))), { concurrency: 16 })
    expect(results.flatMap(({ left }) => left?._tag ?? [])).toEqual(Array(6).fill("OutOfDeviceMemory"))
    expect(yield* pool.statistics).toMatchObject({
      sliceCount: 10,
      reservedBytes: 10 * MiB,
      createdBytes: 10 * MiB,
      peakReservedBytes: 10 * MiB
    })
    yield* pool.verify
  })

  onDawn("null", "tells the synchronous path once, when asked, and ends its slices", function* ({ device, open }) {
    leave(device, 512 * KiB)
    const pool = yield* open("storage")
    const before = yield* pool.statistics
    const [slice, freed] = [yield* pool.unsafeAllocate(KiB), yield* pool.unsafeAllocate(KiB)]
    yield* pool.free(freed)
    yield* fails("OutOfDeviceMemory", pool.write(slice, new Uint8Array(4)))
    yield* fails("OutOfDeviceMemory", pool.verify)
    yield* pool.verify
    yield* fails("OutOfDeviceMemory", pool.read([slice]))
    yield* pool.free(slice)
    pool.unsafeSubmitted()
    expect(yield* pool.statistics).toEqual(before)
    // The next buffer is smaller.
    yield* pool.unsafeAllocate(KiB)
    yield* pool.verify
  })

  onDawn("null", "rejects a plain pool's verify and read", function* ({ device }) {
    leave(device, 4 * MiB)
    const pool = PlainPool.make(device, { usage: usages.storage })
    const slice = pool.allocate(8 * MiB)
    for (const use of [() => pool.read([slice]), () => pool.verify()])
      yield* Effect.promise(() => expect(use()).rejects.toHaveProperty("_tag", "OutOfDeviceMemory"))
    expect(pool.statistics()).toMatchObject({ bufferCount: 0, sliceCount: 0, peakReservedBytes: 0 })
  })

  onDawn(
    "null",
    "fails a read that has no room, and compacts without a new buffer",
    function* ({ device, open, submit }) {
      leave(device, 4 * MiB + 64 * KiB)
      const pool = yield* open("storage")
      const all = yield* Effect.replicateEffect(pool.allocate(256 * KiB, { movable: true }), 16)
      yield* fails("OutOfDeviceMemory", pool.read(all))
      yield* Effect.forEach(
        all.filter((_, at) => at % 4 !== 0),
        pool.free
      )
      yield* submit
      expect(yield* pool.compact).toHaveLength(3)
      yield* submit
      expect(yield* pool.statistics).toMatchObject({ reservedBytes: MiB, sliceCount: 4 })
      yield* pool.verify
    }
  )

  onDawn("null", "keeps nothing of a call that is interrupted as it waits", function* ({ device, open, submit }) {
    leave(device, 4 * MiB)
    const pool = yield* open("storage")
    for (const size of [KiB, 8 * MiB]) {
      const fiber = Effect.runFork(Effect.scoped(pool.allocate(size)))
      expect((yield* Fiber.interrupt(fiber))._tag).toBe("Failure")
    }
    yield* pool.verify
    yield* submit
    yield* pool.trim
    expect(yield* pool.statistics).toMatchObject({ sliceCount: 0, pendingBytes: 0, reservedBytes: 0 })
  })
})
