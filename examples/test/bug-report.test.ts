/** From the file that came with a bug report to a failing test, and then to the fix. */
import { assert, it } from "@effect/vitest"
import { Effect, Either } from "effect"
import { DeviceReport } from "heapwright/core"
import { Profiles, TestKit } from "heapwright/device-sim"
import { readFileSync } from "node:fs"
import { screenshot } from "../bug-report/screenshot.js"

const report = readFileSync(new URL("../bug-report/vulkaninfo.txt", import.meta.url))
const tablet = Either.getOrThrowWith(DeviceReport.parse(report), (error) => error)

it.effect("the released version works on the developer's GPU", () =>
  TestKit.run(screenshot("manual"), Profiles.rtx4090Rebar)
)

// Take away `Effect.flip` to see this fail as it would for you.
it.effect("the released version fails on the GPU of the report", () =>
  Effect.gen(function* () {
    const { message } = yield* Effect.flip(TestKit.run(screenshot("manual"), tablet))
    assert.include(message, 'On "Example Tablet GPU"')
    assert.match(message, /without invalidating them: bytes \[0, 256\) of .*"screenshot", made at .*screenshot\.ts:\d+/)
  })
)

it.effect("the fix gives a white picture there", () =>
  Effect.gen(function* () {
    const [run] = yield* TestKit.run(screenshot("read"), tablet)
    assert.deepStrictEqual(run?.value, new Uint8Array(256).fill(255))
  })
)

it.effect("the fix cleans up after any fault", () => TestKit.sweep(screenshot("read"), tablet))
