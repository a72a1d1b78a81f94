/** Programs of many shapes, on a stand-in for a device that has no bytes. */
import { PlainPool } from "heapwright/webgpu"
import { Session } from "node:inspector/promises"
import { afterAll, beforeAll, describe, expect, it } from "vitest"
import { KiB, MiB, randomFrom } from "./checks.js"

const nothing = () => {}
const poolOf = (options = {}) =>
  PlainPool.make(
    {
      limits: {
        maxBufferSize: 256 * MiB,
        maxStorageBufferBindingSize: 128 * MiB,
        maxUniformBufferBindingSize: 64 * KiB,
        minStorageBufferOffsetAlignment: 256,
        minUniformBufferOffsetAlignment: 256
      },
      lost: new Promise(nothing),
      queue: { writeBuffer: nothing, submit: nothing },
      createBuffer: ({ size }) => ({ size, destroy: nothing }),
      createCommandEncoder: () => ({ copyBufferToBuffer: nothing, clearBuffer: nothing, finish: nothing }),
      pushErrorScope: nothing,
      popErrorScope: async () => null
    },
    { usage: 0x80, ...options }
  )

const many = (count, make) => Array.from({ length: count }, (_, index) => make(index))

/** Leaves a gap after each slice. */
const riddle = (pool, count, options = {}) => {
  const all = many(2 * count, () => pool.allocate(100, options))
  for (const slice of all.filter((_, at) => at % 2 === 1)) pool.free(slice)
  pool.submitted()
  return all.filter((_, at) => at % 2 === 0)
}

describe("ten times the work takes about ten times the calls of functions", () => {
  const session = new Session()
  beforeAll(async () => {
    session.connect()
    await session.post("Profiler.enable")
    await session.post("Profiler.startPreciseCoverage", { callCount: true })
  })
  afterAll(() => session.disconnect())

  const steps = async () =>
    (await session.post("Profiler.takePreciseCoverage")).result
      .filter(({ url }) => /packages\/[\w-]+\/src\//.test(url))
      .flatMap(({ functions }) => functions)
      .reduce((sum, { ranges }) => sum + ranges[0].count, 0)

  it.each(
    Object.entries({
      "small slices": (pool, count) => riddle(pool, 10 * count),
      "whole buffers from the cache": (pool, count) => {
        for (const round of [0, 1, 2]) {
          for (const slice of many(count, (at) => pool.allocate(256 + 4 * at * round, { whole: true })))
            pool.free(slice)
          pool.submitted()
        }
      },
      "a compaction": async (pool, count) => {
        riddle(pool, count, { movable: true })
        await pool.verify()
        expect(await pool.compact()).toHaveLength(count)
      },
      "a compaction of slices that each have a rival": async (pool, count) => {
        const [rival] = riddle(pool, count, { movable: true })
        riddle(pool, count, { movable: true, apart: [rival] })
        await pool.verify()
        expect(await pool.compact()).toHaveLength(2 * count)
      }
    })
  )("%s", async (_, work) => {
    const counts = []
    for (const count of [200, 2000]) {
      const pool = poolOf()
      await steps()
      await work(pool, count)
      pool.destroy()
      counts.push(await steps())
    }
    expect(counts[0]).toBeGreaterThan(200)
    expect(counts[1] / counts[0]).toBeLessThan(15)
  })
})

describe("a pool stays near its live bytes", () => {
  it("when slices must keep out of a buffer that is full of gaps", () => {
    const pool = poolOf()
    const [rival] = riddle(pool, 2000)
    many(1000, () => pool.allocate(100, { apart: [rival] }))
    expect(pool.statistics().bufferCount).toBe(2)
  })

  it("when it never hears of a submit, counting what waits", () => {
    const pool = poolOf()
    many(100_000, () => pool.free(pool.allocate(KiB)))
    const { pendingBytes, reservedBytes } = pool.statistics()
    expect(pendingBytes).toBe(100_000 * KiB)
    expect(reservedBytes).toBeLessThan(1.1 * pendingBytes)
    pool.submitted()
    expect(pool.trim()).toBe(reservedBytes)
  })

  it.each([false, true])("when one slice keeps growing (whole: %s)", (whole) => {
    const pool = poolOf()
    for (let size = MiB; size <= 128 * MiB; size += 256 * KiB) {
      pool.free(pool.allocate(size, { whole }))
      pool.submitted()
    }
    expect(pool.statistics().peakReservedBytes).toBeLessThanOrEqual(1.4 * 128 * MiB)
    expect(pool.statistics().createdBytes).toBeLessThan(12 * 128 * MiB)
  })

  it.each([1, 2, 3])("in steady work with a chain of rivals, and soon makes no more buffers (seed %i)", (seed) => {
    const [pool, random] = [poolOf(), randomFrom(seed)]
    const sizes = many(40, () => 1 + random(2 ** (10 + random(15))))
    const created = many(30, () => {
      const live = [pool.allocate(KiB)]
      for (const size of sizes) {
        live.push(pool.allocate(size, { apart: live }))
        if (live.length > 2) pool.free(live.shift())
        pool.submitted()
      }
      live.forEach(pool.free)
      return pool.statistics().createdBytes
    })
    expect(created[29]).toBe(created[14])
  })

  it("and caches the whole buffers of small steps between large ones", () => {
    const pool = poolOf()
    const created = many(5, () => {
      for (const size of [64 * MiB, MiB, 2 * MiB, 4 * MiB]) {
        pool.free(pool.allocate(size, { whole: true }))
        pool.submitted()
      }
      return pool.statistics().createdBytes
    })
    expect(created[4]).toBe(created[0])
  })

  it("as empty buffers age", () => {
    const pool = poolOf()
    for (const whole of [false, true]) pool.free(pool.allocate(KiB, { whole }))
    many(239, pool.submitted)
    expect(pool.statistics().bufferCount).toBe(2)
    pool.submitted()
    expect(pool.statistics().bufferCount).toBe(0)
  })
})
