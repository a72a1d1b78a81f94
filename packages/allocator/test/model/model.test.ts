/**
 * The allocator against a plain model. `HEAPWRIGHT_MODEL_SEEDS` chooses other runs: `5000` is the first 5,000 seeds,
 * and `123-123` is that one alone. `HEAPWRIGHT_MODEL_STEPS` is how many steps a failure prints.
 */
import { assert, describe, it } from "@effect/vitest"
import { FastCheck } from "effect"
import { Arbitraries, Profiles } from "heapwright/device-sim"
import { setImmediate } from "node:timers/promises"
import { run } from "./run.js"

const real = Object.values(Profiles.byId)
const GENERATED = 4
const kinds = real.length + GENERATED

const bounds = (process.env.HEAPWRIGHT_MODEL_SEEDS ?? `${4 * kinds}`).split("-").map(Number)
const [first, last] = bounds.length === 1 ? [0, bounds[0] - 1] : bounds
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index)

/** A seed also chooses its profile, so it is all that a reproduction needs. */
const profileOf = (seed: number) =>
  real[seed % kinds] ?? FastCheck.sample(Arbitraries.profile(), { seed, numRuns: 1 })[0]

const outcomes = (labels: ReadonlyArray<string>, ...tags: ReadonlyArray<string>) =>
  labels.flatMap((label) => tags.map((tag) => `${label}: ${tag}`))

const required = [
  ...outcomes(["allocate"], "ok", "OutOfDeviceMemory", "TooManyObjects", "FeatureNotPresent"),
  ...outcomes(["unsafeAllocate", "allocateAll", "Block.allocate", "Pool.make"], "ok", "OutOfDeviceMemory"),
  ...outcomes(["createBuffer", "createImage", "allocateFor"], "ok", "OutOfDeviceMemory"),
  ...outcomes(["wait"], "ok", "served later", "served later, uninterruptible", "interrupted", "OutOfDeviceMemory"),
  ...outcomes(["free live", "free freed", "free lost", "unsafeFree live", "unsafeFree freed", "Resource.free"], "ok"),
  ...outcomes(["close scope", "Pool.reset linear", "Pool.reset general", "frame", "trim", "setBudget"], "ok"),
  ...outcomes(["linear"], "top", "bottom"),
  ...outcomes(["touch", "map"], "ok", "AllocationLost", "InvalidHandle"),
  ...outcomes(["map"], "NotHostVisible"),
  ...outcomes(["closed view"], "ViewClosed"),
  ...outcomes(["read read", "read read-write", "read manual", "read persistent", "read once"], "ok"),
  ...outcomes(["write write", "write read-write", "write manual", "write persistent", "write once"], "ok"),
  ...outcomes(["flush", "invalidate", "bind", "afterFence", "afterFrames", "collect", "fence"], "ok"),
  ...outcomes(
    ["upload", "download", "upload image", "download image", "uploadAll", "uploadBytes"],
    "ok",
    "interrupted"
  ),
  ...outcomes(["copy", "fill", "upload aliases", "download alias"], "ok", "interrupted"),
  ...outcomes(["upload", "download", "copy", "fill"], "after the user's work"),
  ...outcomes(["upload", "upload image"], "thrown"),
  ...outcomes(["mend once", "mend by view"], "ok", "waited"),
  ...outcomes(["mend by upload", "Resource.unsafeFree", "export", "setRoom"], "ok"),
  ...outcomes(["unsafeCreateBuffer", "unsafeCreateImage", "neighbour"], "ok", "OutOfDeviceMemory"),
  ...outcomes(["import"], "same bytes", "same bytes, dedicated"),
  ...outcomes(["evicted for a short driver"], "ok"),
  ...["alias spoiled", "debug flushes failed", "empty block expired", "wrapper's books at zero"],
  ...outcomes(["defragment"], "ok", "interrupted", "taken up again", "dropped a move", "released memory"),
  ...outcomes(["beginPass", "refuse", "end pass", "abandon pass"], "ok"),
  ...outcomes(["moved"], "bytes", "buffer", "image", "home", "checked"),
  ...outcomes(["ending"], "in order", "allocator first", "device lost: ok"),
  ...["lost", "release pending", "grew within the budget", "books exact", "replayed"]
]

describe("the allocator, against a model", () => {
  const tally = new Map<string, number>()

  for (let kind = 0; kind < kinds; kind++) {
    const own = seeds.filter((seed) => seed % kinds === kind)
    if (own.length === 0) continue
    const name = real[kind]?.name ?? `generated profiles, set ${kind - real.length + 1}`
    it(`keeps every invariant on ${name}`, { timeout: 60_000 + own.length * 2000 }, async () => {
      for (const seed of own) {
        await run(seed, profileOf(seed), tally)
        await setImmediate()
      }
    })
  }

  if (seeds.length >= 4 * kinds) {
    it("met every kind of operation and outcome in those runs", () => {
      assert.deepStrictEqual(
        required.filter((event) => !tally.has(event)),
        []
      )
      for (const fault of ["OutOfHostMemory", "MemoryMapFailed", "DriverError", "DeviceLost"]) {
        assert.isTrue(
          [...tally.keys()].some((event) => event.endsWith(fault)),
          fault
        )
      }
    })
  }
})
