import { assert, it } from "@effect/vitest"
import { Effect } from "effect"
import { Allocator } from "heapwright/allocator"
import { Profiles, TestKit } from "heapwright/device-sim"
import { frame } from "../quota/frame.js"
import * as Quota from "../quota/Quota.js"
import { runExample } from "./commands.js"

it("caps the particles, and writes through the mock", async () => {
  const { stderr, stdout } = await runExample("quota/main.ts")
  assert.strictEqual(
    stdout,
    "Of 10 and then 3 emitters, the quota allowed 4 and then 3.\nThe mock got 8 bytes at 16 for a pretend emitter.\n",
    stderr
  )
})

it.effect("caps them alike on every GPU, and nothing else", () =>
  TestKit.run(
    Effect.map(frame, (result) => assert.deepStrictEqual(result, { emitters: [4, 3], terrainBytes: 16 << 20 })),
    "all"
  )
)

it.effect("counts a batch that it refuses as nothing, and gains nothing from another's free", () =>
  TestKit.run(
    Effect.gen(function* () {
      const outside = yield* Allocator.allocate({ size: 100 })
      yield* Effect.gen(function* () {
        const error = yield* Effect.flip(Allocator.allocateAll([{ size: 60 }, { size: 60 }]))
        assert.include(error.message, "the quota of audio")
        yield* Allocator.allocate({ size: 100 })
        yield* Allocator.free(outside)
        assert.isTrue(yield* Effect.isFailure(Allocator.allocateOrWait({ size: 1 })))
      }).pipe(Effect.provide(Quota.layer("audio", 100)))
    }).pipe(Effect.scoped),
    Profiles.maliG720
  )
)

it.effect("cleans up after any fault", () => TestKit.sweep(frame, Profiles.maliG720))
