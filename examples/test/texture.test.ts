import { assert, it } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { Allocator } from "heapwright/allocator"
import { Profiles, TestKit } from "heapwright/device-sim"
import { driverLayer, drivers, lavapipe, variablesFor } from "../../packages/device-vulkan/test/drivers.js"
import { roundTrip } from "../texture/roundTrip.js"
import { runExample } from "./commands.js"

const expected = { levels: 7, intact: 7, layout: "shader-read-only" }

it.effect("gets every level back on every GPU", () =>
  Effect.gen(function* () {
    for (const { device, value } of yield* TestKit.run(roundTrip, "all")) assert.deepEqual(value, expected, device)
  })
)

for (const driver of drivers) {
  it(`gets every level back on ${driver.name}, and the validation layer is silent`, async ({ skip }) => {
    skip(driver.missing !== undefined, driver.missing)
    const messages = []
    const Gpu = Allocator.layer().pipe(Layer.provide(driverLayer(driver, messages)))
    assert.deepEqual(await Effect.runPromise(Effect.provide(roundTrip, Gpu)), expected)
    assert.deepEqual(messages, [])
  })
}

it.effect("cleans up after any fault", () => TestKit.sweep(roundTrip, Profiles.maliG720))

it("prints a line for the phone and one for the driver", async ({ skip }) => {
  skip(lavapipe.missing !== undefined, lavapipe.missing)
  const { stderr, stdout } = await runExample("texture/main.ts", variablesFor(lavapipe))
  assert.match(stdout, /^Mali.*: 7 of 7 levels .*\nllvmpipe.*: 7 of 7 levels .*\n$/, stderr)
})
