/** The `heapwright` command, on the process's own arguments, streams and signals. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { setFlagsFromString } from "node:v8"
import { main } from "./main.js"
import { ofProcess, Stdio } from "./Stdio.js"

// By default V8 lets garbage pile up to four times what is live, so a long replay would take more than a short one.
setFlagsFromString("--heap-growing-percent=30")

const fiber = main(process.argv.slice(2)).pipe(
  Effect.provideService(Stdio, ofProcess()),
  Effect.map((exitCode) => (process.exitCode = exitCode)),
  Effect.runFork
)

// The signal is raised again after the finalizers, so that a shell sees how the process ended.
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => {
    void Effect.runPromise(Fiber.interrupt(fiber)).then(() => process.kill(process.pid, signal))
  })
}
