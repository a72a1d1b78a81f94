import { assert, it } from "@effect/vitest"
import { Effect } from "effect"
import { Profiles, TestKit } from "heapwright/device-sim"
import { flight } from "../streaming/flight.js"
import { runExample } from "./commands.js"

const KiB = 2 ** 10
const MiB = 2 ** 20

it.effect("keeps to a budget that shrinks, by eviction and by one purge", () =>
  Effect.gen(function* () {
    const [run] = yield* TestKit.run(flight({ tiles: 48, side: 256, budget: 5 * MiB }), Profiles.maliG720)
    const frames = run!.value
    const [before, after, last] = [frames[23]!, frames[25]!, frames.at(-1)!]
    assert.deepEqual([before.budget, after.budget], [5 * MiB, 2.5 * MiB])
    assert.deepEqual(
      frames.filter(({ budget, usageBytes }) => usageBytes > budget),
      []
    )
    assert.isAbove(before.usageBytes, 4 * MiB, "the cache uses the room that it has")
    assert.deepEqual([before.purges, after.purges, last.purges], [0, 1, 1])
    assert.isAbove(last.foundEvicted, 0)
  })
)

it.effect("cleans up after a lost device, a lack of memory or an interruption", () =>
  TestKit.sweep(flight({ tiles: 8, side: 32, budget: 200 * KiB }), Profiles.maliG720, {
    faults: ["DeviceLost", "exhaustion", "interruption"]
  })
)

it("prints the memory of some frames", async () => {
  const { status, stderr, stdout } = await runExample("streaming/main.ts")
  assert.strictEqual(status, 0, stderr)
  assert.match(stdout, /^frame 3: .* of 20 MiB.*\nframe 93: .* of 10 MiB/s)
})
