/** Buffers and images on a real driver, against the bare calls and against Effect's own cost of holding a resource. */
import { Effect, Runtime, type Scope } from "effect"
import { Allocator, Device, Resource } from "heapwright/allocator"
import { BufferUsage, ImageUsage } from "heapwright/core"
import { type BareVulkan, bareVulkan } from "./bareVulkan.js"
import { type Driver, onDriver } from "./driver.js"
import { median, MiB, printTable, race, spread, time } from "./measure.js"

const AT_A_TIME = 1000
const BATCHES = 10

const bufferUsage = BufferUsage.TransferDst | BufferUsage.Storage
const imageUsage = ImageUsage.TransferDst | ImageUsage.Sampled

/** Each description is a new object, and its neighbours have other sizes, as in a program. */
const bufferSize = (index: number): number => 256 * (1 + (index & 15))
const imageSide = (index: number): number => 16 * (1 + (index & 3))

const playBare = (vk: BareVulkan, memory: Device.Handle): void => {
  const live = new Array<Device.Handle>(AT_A_TIME)
  for (let index = 0, offset = 0; index < AT_A_TIME; index++) {
    const buffer = (live[index] = vk.create(bufferSize(index), bufferUsage))
    const size = vk.requirements(buffer)
    vk.bind(buffer, memory, offset)
    offset += size
  }
  for (let index = 0; index < AT_A_TIME; index++) vk.destroy(live[index]!)
}

const playUnsafe = (allocator: Allocator.Allocator): void => {
  const live = new Array<Resource.Buffer>(AT_A_TIME)
  for (let index = 0; index < AT_A_TIME; index++) {
    const result = Resource.unsafeCreateBuffer(allocator, { size: bufferSize(index), usage: bufferUsage })
    if (result._tag === "Left") throw result.left
    live[index] = result.right
  }
  for (let index = 0; index < AT_A_TIME; index++) Resource.unsafeFree(allocator, live[index]!)
}

const inOneScope = <E, R>(
  acquire: (index: number) => Effect.Effect<unknown, E, R>
): Effect.Effect<void, E, Exclude<R, Scope.Scope>> =>
  Effect.scoped(
    Effect.gen(function* () {
      for (let index = 0; index < AT_A_TIME; index++) yield* acquire(index)
    })
  )

const nanosecondsEach = (batch: () => void) => (): number =>
  time(() => {
    for (let count = 0; count < BATCHES; count++) batch()
  }) /
  (BATCHES * AT_A_TIME)

const compare = Effect.gen(function* () {
  const allocator = yield* Allocator.Allocator
  const vk = yield* bareVulkan
  const runSync = Runtime.runSync(yield* Effect.runtime<Driver>())
  const memoryTypeIndex = yield* Resource.findMemoryTypeIndex({ size: 256, usage: bufferUsage })
  const memoryTypeBits = 2 ** memoryTypeIndex
  const { memory } = yield* Allocator.allocate({ size: 8 * MiB, memoryTypeBits, dedicated: true })
  const scoped = <E>(acquire: (index: number) => Effect.Effect<unknown, E, Driver>): (() => number) =>
    nanosecondsEach(() => runSync(inOneScope(acquire)))

  const rounds = yield* Effect.promise(() =>
    race({
      bare: nanosecondsEach(() => playBare(vk, memory)),
      unsafe: nanosecondsEach(() => playUnsafe(allocator)),
      empty: scoped(() => Effect.acquireRelease(Effect.void, () => Effect.void)),
      buffer: scoped((index) => Resource.createBuffer({ size: bufferSize(index), usage: bufferUsage })),
      image: scoped((index) =>
        Resource.createImage({ format: "R8G8B8A8_UNORM", width: imageSide(index), height: 16, usage: imageUsage })
      )
    })
  )
  type Name = keyof (typeof rounds)[number]
  const row = (label: string, name: Name, floor?: Name): Array<string> => [
    label,
    median(rounds.map((round) => round[name])).toFixed(0),
    floor === undefined ? "" : spread(rounds.map((round) => round[name] / round[floor]))
  ]
  printTable(`Resources with their release, 1,000 at a time, on ${(yield* Device.Device).profile.name}`, [
    ["", "ns", "ratio"],
    row("the four bare calls for a buffer", "bare"),
    row("  Resource.unsafeCreateBuffer", "unsafe", "bare"),
    row("an empty Effect.acquireRelease", "empty"),
    row("  Resource.createBuffer", "buffer", "empty"),
    row("  Resource.createImage", "image", "empty")
  ])
})

export const resources = (): Promise<void> => onDriver("buffers and images on a real driver", compare)
