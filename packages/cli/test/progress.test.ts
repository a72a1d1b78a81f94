import { describe, expect, it } from "@effect/vitest"
import { Effect, TestClock } from "effect"
import { progress } from "../src/input/progress.js"
import { Stdio } from "../src/Stdio.js"
import { capture } from "./run.js"

/** What is written by a replay that reads 1,000 lines and 10 bytes each second. */
const watch = (seconds: number, size: number | undefined, terminal: boolean) => {
  const { stdio, written } = capture("", terminal)
  return Effect.gen(function* () {
    const show = yield* progress(size)
    for (let second = 0; second <= seconds; second++) {
      yield* show(1000 * second, 10 * second)
      yield* TestClock.adjust("1 second")
    }
  }).pipe(Effect.scoped, Effect.provideService(Stdio, stdio), Effect.as(written))
}

describe("progress", () => {
  it.effect("says nothing of a short replay", () =>
    Effect.map(watch(0, 100, true), (written) => expect(written).toEqual({ stdout: "", stderr: "" }))
  )

  it.effect("rewrites one line on a terminal, and erases it at the end", () =>
    Effect.map(watch(2, 100, true), ({ stderr }) =>
      expect(stderr.split("\r\x1b[K")).toEqual(["", "Read 1,000 lines (10%)", "Read 2,000 lines (20%)", ""])
    )
  )

  it.effect("gives no share of a pipe, whose size is unknown", () =>
    Effect.map(watch(1, undefined, true), ({ stderr }) => expect(stderr).toBe("\r\x1b[KRead 1,000 lines\r\x1b[K"))
  )

  it.effect("writes nothing to a log, however long it takes", () =>
    Effect.map(watch(60, 1000, false), (written) => expect(written).toEqual({ stdout: "", stderr: "" }))
  )
})
