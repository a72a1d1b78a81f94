/** Runs one test body on the simulator, lavapipe and SwiftShader, each time on a new device that must stay silent. */
import { assert, it } from "@effect/vitest"
import type { Device } from "@heapwright/allocator"
import { DeviceSim, Profiles } from "@heapwright/device-sim"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { DeviceVulkan } from "../src/index.js"
import { type Driver, driverLayer, drivers } from "./drivers.js"

/** A test that skips, with the reason, when something is missing. It has the real clock and a scope. */
export const testUnless = (
  missing: string | undefined,
  name: string,
  body: () => Effect.Effect<unknown, unknown, Scope.Scope>
): void =>
  it(name, async ({ skip }) => {
    skip(missing !== undefined, missing)
    await Effect.runPromise(Effect.scoped(body()))
  })

/**
 * The simulated phone has non-coherent and unmappable memory, and is given every format. A broken rule, a hazard or a
 * leak fails the test.
 */
const onSimulator = (name: string, body: () => Effect.Effect<unknown, unknown, Device.Device | Scope.Scope>): void =>
  testUnless(undefined, `${name} (simulator)`, () =>
    Effect.gen(function* () {
      const sim = yield* Effect.scoped(body()).pipe(
        Effect.zipRight(DeviceSim.DeviceSim),
        Effect.provide(DeviceSim.layer({ ...Profiles.maliG720, formats: undefined }))
      )
      assert.deepStrictEqual(yield* sim.violations, [])
      assert.deepStrictEqual(yield* sim.hazards, [])
      assert.deepStrictEqual(yield* sim.live, { memory: [], buffers: [], images: [], fences: [] })
    })
  )

/** Any validation message fails the test, a leak found when the device closes included. */
export const onEachDriver = (
  name: string,
  body: (driver: Driver) => Effect.Effect<unknown, unknown, Device.Device | DeviceVulkan.DeviceVulkan | Scope.Scope>
): void =>
  drivers.forEach((driver) =>
    testUnless(driver.missing, `${name} (${driver.name})`, () => {
      const messages: Array<DeviceVulkan.ValidationMessage> = []
      return Effect.scoped(body(driver)).pipe(
        Effect.provide(driverLayer(driver, messages)),
        Effect.ensuring(
          Effect.sync(() =>
            assert.deepStrictEqual(
              messages.map(({ text }) => text),
              []
            )
          )
        )
      )
    })
  )

/** `driver` is `undefined` on the simulator. To test the allocator, provide `Allocator.layer()` inside the body. */
export const onEachDevice = (
  name: string,
  body: (driver: Driver | undefined) => Effect.Effect<unknown, unknown, Device.Device | Scope.Scope>
): void => {
  onSimulator(name, () => body(undefined))
  onEachDriver(name, body)
}
