/** Streams a run through an allocator on each device, in one pass. */
import { InvalidTrace } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Scope from "effect/Scope"
import type { CommandError } from "../CommandError.js"
import { playRun, type Run } from "../input/run.js"
import { type Source, unreadable } from "../input/source.js"
import { lackOfMemory } from "../memory.js"
import type { History } from "../page/data.js"
import type { Stdio } from "../Stdio.js"
import { type Summary, type Target, Trial } from "./Trial.js"

/** What a replay found on one device. */
export interface Outcome extends Target {
  readonly summary: Summary
  /** Only if it was asked for. */
  readonly history: History | undefined
}

/** A batch is placed in one step, so the memory for it is made sure of first. This covers one allocation. */
const bytesPerAllocation = 600

/** A line's memory is small, except where it makes many blocks. */
const linesPerCheck = 256

/** Replays to the end, past requests that fail. It stops at a bad line. With `draw`, it also gathers what a page shows. */
export const replay = (
  source: Source,
  targets: ReadonlyArray<Target>,
  draw: boolean
): Effect.Effect<{ readonly run: Run; readonly outcomes: ReadonlyArray<Outcome> }, CommandError, Stdio> =>
  Effect.gen(function* () {
    const scope = yield* Effect.scope
    const trials: Array<Trial> = []
    let lines = 0
    let batch = { count: 0, read: 0 }
    const run = yield* playRun(source, {
      start: (header, line) =>
        Effect.forEach(targets, (target) =>
          Trial.open(target, header, line, draw).pipe(
            Effect.map((trial) => trials.push(trial)),
            Effect.mapError(({ message }) => {
              const reason = targets.length > 1 ? `on ${target.id}: ${message}` : message
              return new InvalidTrace({ line, reason })
            })
          )
        ).pipe(Effect.asVoid, Scope.extend(scope)),
      apply: (operation, line, subject) => {
        if (operation.op === "batch") batch = { count: operation.count, read: 0 }
        const waiting = batch.read++ <= batch.count ? batch.read : 0
        const due = ++lines % linesPerCheck === 0 || (operation.op === "open-pool" && (operation.minBlocks ?? 0) > 1)
        const lack = due ? lackOfMemory(waiting * trials.length * bytesPerAllocation) : undefined
        if (lack !== undefined) return lack
        for (const trial of trials) {
          const fault = trial.apply(operation, line, subject)
          if (fault !== undefined) return fault
        }
        return undefined
      }
    })
    // A crash may have cut a batch short.
    if (!run.isCut) yield* Effect.mapError(trials[0]!.session.finish, unreadable(source))
    const outcomes = yield* Effect.forEach(trials, (trial) =>
      Effect.map(trial.summary(), (summary) => ({ ...trial.target, summary, history: trial.history() }))
    )
    return { run, outcomes }
  }).pipe(Effect.scoped)
