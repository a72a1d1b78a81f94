/**
 * Three programs that pass on a desktop GPU, and what the test kit says of each on another.
 * From the repository's root: npx tsx examples/planted-bugs/main.ts
 */
import { Console, Effect } from "effect"
import { Profiles, TestKit } from "heapwright/device-sim"
import { forgottenFlush } from "./forgottenFlush.js"
import { leakOnFallback } from "./leakOnFallback.js"
import { wrongKind } from "./wrongKind.js"

const show = (name: string, program: Effect.Effect<unknown, unknown, TestKit.Services>, other: Profiles.Profile) =>
  TestKit.run(program, [Profiles.rx7900XtxWindowsRebar, other]).pipe(
    Effect.catchTag("TestFailure", ({ message }) => Console.log(`${name}: ${message}\n`))
  )

await Effect.runPromise(
  Effect.all([
    show("forgottenFlush", forgottenFlush, Profiles.intelBayTrailMesa),
    show("wrongKind", wrongKind, Profiles.maliG52),
    show("leakOnFallback", leakOnFallback, Profiles.appleM1)
  ])
)
