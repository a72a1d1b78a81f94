/** A cache of mixed sizes that relies on eviction, against an ideal cache that drops what was least recently used. */
import { Effect, Layer } from "effect"
import { type Allocation, Allocator, Pool } from "heapwright/allocator"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { MiB, printTable } from "./measure.js"
import { Dice, roundUp } from "./Script.js"

const CAPACITY = 256 * MiB
const FRAMES = 2000
const USES_PER_FRAME = 8

/** Which entry is used next, as a share of the way through all of them. */
const patterns: Readonly<Record<string, (dice: Dice, frame: number) => number>> = {
  uniform: (dice) => dice.fraction(),
  skewed: (dice) => dice.fraction() ** 4,
  "a hot set": (dice) => dice.fraction() * (dice.fraction() < 0.9 ? 0.18 : 1),
  "a moving window": (dice, frame) => (frame / 1500 + 0.2 * dice.fraction()) % 1
}

interface Demand {
  readonly sizes: ReadonlyArray<number>
  /** For each frame, the entries that it uses. */
  readonly frames: ReadonlyArray<ReadonlyArray<number>>
}

/** Entries of 64 KiB to 4 MiB, four times as many as fit. */
const demandOf = (pattern: (dice: Dice, frame: number) => number): Demand => {
  const dice = new Dice(1)
  const sizes: Array<number> = []
  for (let bytes = 0; bytes < 4 * CAPACITY; bytes += sizes.at(-1)!) {
    sizes.push(roundUp(dice.logUniform(MiB / 16, 4 * MiB), 256))
  }
  const frames = Array.from({ length: FRAMES }, (_, frame) =>
    Array.from({ length: USES_PER_FRAME }, () => Math.floor(sizes.length * pattern(dice, frame)))
  )
  return { sizes, frames }
}

/** The ideal cache has no gaps. A `Set` keeps the order of insertion, so its first entry is the oldest. */
const idealLoads = ({ frames, sizes }: Demand): number => {
  const held = new Set<number>()
  let [loaded, dropped] = [0, 0]
  for (const entry of frames.flat()) {
    if (!held.delete(entry)) loaded += sizes[entry]!
    held.add(entry)
    for (const oldest of held) {
      if (loaded - dropped <= CAPACITY) break
      held.delete(oldest)
      dropped += sizes[oldest]!
    }
  }
  return loaded
}

const loads = ({ frames, sizes }: Demand, bound: "pool" | "heap limit"): number => {
  const profile = Profiles.steamDeckRadv
  const heapLimits = bound === "pool" ? {} : { [profile.memoryTypes[0]!.heapIndex]: CAPACITY }
  return Effect.gen(function* () {
    const pool =
      bound === "pool" ? yield* Pool.make({ memoryTypeIndex: 0, blockSize: CAPACITY, maxBlocks: 1 }) : undefined
    const request = { alignment: 256, memoryTypeBits: 1, pool, canBecomeLost: true, canMakeOtherLost: true }
    const held = new Map<number, Allocation.Allocation>()
    let loaded = 0
    for (const frame of frames) {
      for (const entry of frame) {
        const allocation = held.get(entry)
        if (allocation?.lost === false) {
          yield* Allocator.touch(allocation)
        } else {
          held.set(entry, yield* Allocator.allocate({ ...request, size: sizes[entry]! }))
          loaded += sizes[entry]!
        }
      }
      yield* Allocator.nextFrame
    }
    return loaded
  }).pipe(
    Effect.scoped,
    Effect.provide(Layer.provide(Allocator.layer({ heapLimits }), DeviceSim.layer(profile))),
    Effect.runSync
  )
}

/** The bytes loaded over the ideal cache's, with the cache bounded in each of two ways. */
export const reloadRows = (): Array<{ pattern: string; inPool: number; underLimit: number }> =>
  Object.entries(patterns).map(([pattern, next]) => {
    const demand = demandOf(next)
    const ideal = idealLoads(demand)
    return { pattern, inPool: loads(demand, "pool") / ideal, underLimit: loads(demand, "heap limit") / ideal }
  })

export const eviction = (): void =>
  printTable("Bytes that a cache of 256 MiB loads, over those of an ideal LRU cache", [
    ["", "in a pool", "under a heap limit"],
    ...reloadRows().map(({ inPool, pattern, underLimit }) => [pattern, inPool.toFixed(2), underLimit.toFixed(2)])
  ])
