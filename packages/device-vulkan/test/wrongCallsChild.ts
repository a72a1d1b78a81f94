/** Makes each wrong call on a real driver and prints what the layer named. It is a process, since a driver may crash. */
import * as Effect from "effect/Effect"
import { writeSync } from "node:fs"
import type { DeviceVulkan } from "../src/index.js"
import { driverLayer, drivers } from "./drivers.js"
import { wrongCalls } from "./wrongCalls.js"

const driver = drivers.find(({ name }) => name === process.argv[2])!
const messages: Array<DeviceVulkan.ValidationMessage> = []

await Effect.forEach(wrongCalls, ({ prepare, vuids }) =>
  Effect.scoped(
    Effect.map(prepare, (call) => {
      const before = messages.splice(0).map(({ id }) => id)
      call()
      const named = messages.splice(0).map(({ id }) => id)
      writeSync(1, `${JSON.stringify({ rule: vuids[0], before, named })}\n`)
    })
  )
).pipe(Effect.provide(driverLayer(driver, messages)), Effect.runPromise)
