import { describe, expect, it } from "@effect/vitest"
import { Effect, TestClock } from "effect"
import { progress } from "../src/replay/progress.js"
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
      expect(stderr.split("\r\x1b[K")).toEqual(["", "Replayed 1,000 lines (10%)", "Replayed 2,000 lines (20%)", ""])
    )
  )

  it.effect("writes a plain line now and then to a log", () =>
    Effect.map(watch(11, undefined, false), (written) =>
      expect(written).toEqual({ stdout: "", stderr: "Replayed 5,000 lines\nReplayed 10,000 lines\n" })
    )
  )
})
