/** What a slice and a gathered read cost, against the calls that they replace, on real implementations. */
import { Effect, Runtime } from "effect"
import { Allocator, BufferPool, Device, Resource } from "heapwright/allocator"
import { BufferUsage } from "heapwright/core"
import { PlainPool, WebGpuPool } from "heapwright/webgpu"
import { deepStrictEqual } from "node:assert"
import { bareVulkan } from "./bareVulkan.js"
import type { Driver } from "./driver.js"
import { median, MiB, printTable, race, spread, time } from "./measure.js"
import { STORAGE } from "./slicesPacking.js"

const AT_A_TIME = 1000
/** A round is a few milliseconds, so it takes many to outweigh a busy machine. */
const ROUNDS = 101
const READS = 200
const READ_BYTES = 256

/** `GPUBufferUsage` and `GPUMapMode`, which Node does not have as globals. */
const [MAP_READ, COPY_DST] = [0x1, 0x8]

const sizeOf = (index: number): number => 256 * (1 + (index & 15))

const nanosecondsEach = (batches: number, batch: () => void) => (): number =>
  time(() => {
    for (let count = 0; count < batches; count++) batch()
  }) /
  (batches * AT_A_TIME)

const playSlices = <B, E>(pool: BufferPool.Of<B, E>): void => {
  const live = new Array<WebGpuPool.Slice<B>>(AT_A_TIME)
  for (let index = 0; index < AT_A_TIME; index++) {
    const result = pool.unsafeAllocate(sizeOf(index))
    if (result._tag === "Left") throw result.left
    live[index] = result.right
  }
  for (let index = 0; index < AT_A_TIME; index++) pool.unsafeFree(live[index]!)
}

/** The first row is the one that the others are held against. */
const printRace = <Name extends string>(
  title: string,
  unit: string,
  rounds: ReadonlyArray<Record<Name, number>>
): void => {
  const names = Object.keys(rounds[0]!) as Array<Name>
  printTable(title, [
    ["", unit, "per cent of the first"],
    ...names.map((name) => [
      name,
      median(rounds.map((round) => round[name])).toFixed(0),
      name === names[0] ? "" : spread(rounds.map((round) => (100 * round[name]) / round[names[0]!]))
    ])
  ])
}

export const slicesOnVulkan = Effect.gen(function* () {
  const usage = BufferUsage.Storage
  const vk = yield* bareVulkan
  const runSync = Runtime.runSync(yield* Effect.runtime<Driver>())
  const memoryTypeBits = 2 ** (yield* Resource.findMemoryTypeIndex({ size: 256, usage }))
  const { memory } = yield* Allocator.allocate({ size: 8 * MiB, memoryTypeBits, dedicated: true })
  const pool = yield* BufferPool.make({ usage, framesInUse: 1 })
  const rounds = yield* Effect.promise(() =>
    race(
      {
        "the four bare calls for a buffer": nanosecondsEach(10, () => {
          const live = new Array<Device.Handle>(AT_A_TIME)
          for (let index = 0, offset = 0; index < AT_A_TIME; index++) {
            const buffer = (live[index] = vk.create(sizeOf(index), usage))
            const size = vk.requirements(buffer)
            vk.bind(buffer, memory, offset)
            offset += size
          }
          for (let index = 0; index < AT_A_TIME; index++) vk.destroy(live[index]!)
        }),
        "BufferPool, with nextFrame": nanosecondsEach(10, () => {
          playSlices(pool)
          runSync(Allocator.nextFrame)
        })
      },
      ROUNDS
    )
  )
  printRace(`A slice and its free, 1,000 at a time, on ${(yield* Device.Device).profile.name}`, "ns", rounds)
})

export const slicesOnWebGpu = (device: GPUDevice): Promise<void> =>
  Effect.gen(function* () {
    const pool = yield* WebGpuPool.make(device, { usage: STORAGE })
    const rounds = yield* Effect.promise(() =>
      race(
        {
          "createBuffer with destroy": nanosecondsEach(1, () => {
            const live = new Array<GPUBuffer>(AT_A_TIME)
            for (let index = 0; index < AT_A_TIME; index++)
              live[index] = device.createBuffer({ size: sizeOf(index), usage: STORAGE })
            for (let index = 0; index < AT_A_TIME; index++) live[index]!.destroy()
          }),
          "WebGpuPool, with unsafeSubmitted": nanosecondsEach(10, () => {
            playSlices(pool)
            pool.unsafeSubmitted()
          }),
          // The device reuses the memory of destroyed buffers only after it has had a turn.
          idle: () => device.queue.onSubmittedWorkDone().then(() => 0)
        },
        ROUNDS
      )
    )
    yield* pool.verify
    const timed = rounds.map(({ idle, ...rest }) => rest)
    printRace(`A slice and its free, 1,000 at a time, on WebGPU (${device.adapterInfo.device})`, "ns", timed)
  }).pipe(Effect.scoped, Effect.runPromise)

const readAlone = async (
  device: GPUDevice,
  { buffer, offset, size }: PlainPool.Slice<GPUBuffer>
): Promise<Uint8Array> => {
  const staging = device.createBuffer({ size, usage: MAP_READ | COPY_DST })
  const encoder = device.createCommandEncoder()
  encoder.copyBufferToBuffer(buffer, offset, staging, 0, size)
  device.queue.submit([encoder.finish()])
  await staging.mapAsync(MAP_READ)
  const bytes = new Uint8Array(staging.getMappedRange().slice(0))
  staging.destroy()
  return bytes
}

export const readsOnWebGpu = async (device: GPUDevice): Promise<void> => {
  const pool = PlainPool.make(device, { usage: STORAGE })
  const contents = Array.from({ length: READS }, (_, index) => new Uint8Array(READ_BYTES).fill(index + 1))
  const slices = contents.map((bytes) => {
    const slice = pool.allocate(bytes.length)
    pool.write(slice, bytes)
    return slice
  })
  const microseconds = (read: () => Promise<Array<Uint8Array>>) => async (): Promise<number> => {
    const start = performance.now()
    const found = await read()
    const elapsed = performance.now() - start
    deepStrictEqual(found, contents)
    return 1000 * elapsed
  }
  const rounds = await race({
    "concurrent readbacks": microseconds(() => Promise.all(slices.map((slice) => readAlone(device, slice)))),
    "one read of the pool": microseconds(() => pool.read(slices))
  })
  pool.destroy()
  printRace(`Reading ${READS} slices of ${READ_BYTES} bytes on WebGPU`, "µs", rounds)
}
