import { assert, describe, it } from "@effect/vitest"
import { DeviceSim } from "@heapwright/device-sim"
import * as Effect from "effect/Effect"
import { spawnSync } from "node:child_process"
import { fileURLToPath } from "node:url"
import { DeviceVulkan } from "../src/index.js"
import { type Driver, drivers, setVariables, variablesFor } from "./drivers.js"
import { wrongCalls } from "./wrongCalls.js"

const runChild = (driver: Driver) => {
  const script = fileURLToPath(new URL("wrongCallsChild.ts", import.meta.url))
  const child = spawnSync(process.execPath, ["--import", "tsx", script, driver.name], {
    encoding: "utf8",
    timeout: 50_000
  })
  const reports: Array<{ rule: string; before: Array<string>; named: Array<string> }> = child.stdout
    .split("\n")
    .filter((line) => line.startsWith("{"))
    .map((line) => JSON.parse(line))
  return { reports, ending: `The child ended with ${child.signal ?? child.status}. ${child.stderr}` }
}

describe.each(drivers)("the simulator, given the profile of $name, names the rule that the driver names", (driver) => {
  const real = Effect.runSync(
    Effect.cached(
      Effect.scoped(
        Effect.gen(function* () {
          yield* setVariables(variablesFor(driver))
          const [gpu] = yield* DeviceVulkan.gpus()
          return { profile: gpu!.profile, ...runChild(driver) }
        })
      )
    )
  )

  for (const { prepare, vuids } of wrongCalls.filter(({ only = driver.name }) => only === driver.name)) {
    it(vuids[0]!, async ({ skip }) => {
      skip(driver.missing !== undefined, driver.missing)
      const { ending, profile, reports } = await Effect.runPromise(real)
      const report = reports.find(({ rule }) => rule === vuids[0])
      assert.isDefined(report, ending)
      assert.deepStrictEqual(report.before, [])
      assert.isTrue(
        report.named.some((id) => vuids.includes(id)),
        `The driver named [${report.named}].`
      )

      const thrown = await prepare.pipe(
        Effect.flatMap((call) => Effect.flip(Effect.try({ try: call, catch: (cause) => cause }))),
        Effect.scoped,
        Effect.provide(DeviceSim.layer(profile)),
        Effect.runPromise
      )
      assert.instanceOf(thrown, DeviceSim.RuleViolation)
      assert.strictEqual(thrown.vuid, vuids[0])
    })
  }
})
