/**
 * Streams 48 MiB of textures through a budget of 20 MiB, and then of 10 MiB, on a simulated phone.
 * From the repository's root: npx tsx examples/streaming/main.ts
 */
import { Console, Effect, Layer } from "effect"
import { Allocator } from "heapwright/allocator"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { flight } from "./flight.js"

const MiB = 2 ** 20
const Phone = Allocator.layer().pipe(Layer.provideMerge(DeviceSim.layer(Profiles.maliG720)))

const main = Effect.gen(function* () {
  const frames = yield* flight({ tiles: 48, side: 512, budget: 20 * MiB })
  for (const { budget, foundEvicted, frame, loaded, purges, usageBytes } of frames) {
    if (frame % 10 !== 3) continue
    const memory = `${(usageBytes / MiB).toFixed(1)} of ${budget / MiB} MiB`
    yield* Console.log(`frame ${frame}: ${memory}; loaded ${loaded}, found evicted ${foundEvicted}, purges ${purges}`)
  }
})

await Effect.runPromise(Effect.provide(main, Phone))
