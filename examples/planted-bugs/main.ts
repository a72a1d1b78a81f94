/**
 * Four programs that pass on one desktop GPU, and what the test kit says of each on another.
 * From the repository's root: npx tsx examples/planted-bugs/main.ts
 */
import { Console, Effect } from "effect"
import { type Profiles, TestKit } from "heapwright/device-sim"
import { forgottenFlush } from "./forgottenFlush.js"
import { leakOnFallback } from "./leakOnFallback.js"
import { missingFormat } from "./missingFormat.js"
import { wrongKind } from "./wrongKind.js"

const show = (name: string, program: Effect.Effect<unknown, unknown, TestKit.Services>, ...gpus: Array<Profiles.Id>) =>
  TestKit.run(program, gpus).pipe(Effect.catchTag("TestFailure", ({ message }) => Console.log(`${name}: ${message}\n`)))

const radeon = "rx-7900-xtx-windows-rebar"

await Effect.runPromise(
  Effect.all([
    show("forgottenFlush", forgottenFlush, radeon, "intel-bay-trail-mesa"),
    show("wrongKind", wrongKind, radeon, "mali-g52"),
    show("leakOnFallback", leakOnFallback, radeon, "apple-m1"),
    show("missingFormat", missingFormat, "rtx-4090-rebar", radeon)
  ])
)
