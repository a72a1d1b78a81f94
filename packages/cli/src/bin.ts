/** The `heapwright` command, on the process's own arguments, streams and signals. */
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { main } from "./main.js"
import { ofProcess, Stdio } from "./Stdio.js"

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
