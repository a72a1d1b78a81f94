/** One run on one device. */
import type { InvalidProfile, InvalidRequest, InvalidTrace, Trace } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import { Recorder } from "../history/Recorder.js"
import type { Device } from "../input/device.js"
import type { Subject } from "../input/run.js"
import type { History, Verdict } from "../page/data.js"
import { outlineOf } from "../page/outline.js"
import { HeapMeter, type HeapSummary } from "./HeapMeter.js"
import { type Figures, Meter } from "./Meter.js"
import { openSession, type Session } from "./Session.js"
import { type Spills, Tracker } from "./Tracker.js"

/** A device to try, with the budgets that the command line states, by heap index. */
export interface Target extends Device {
  readonly budgets: ReadonlyArray<number | undefined>
}

/** The results, as `--json` prints them. */
export interface Summary extends Figures, Spills {
  readonly verdict: Verdict
  readonly heaps: ReadonlyArray<HeapSummary>
}

/** A replay whose header has been read. */
export class Trial {
  private allocationCount = 0

  private constructor(
    readonly target: Target,
    readonly session: Session,
    private readonly atHome: boolean,
    private readonly meter: Meter,
    private readonly tracker: Tracker,
    private readonly recorder: Recorder | undefined
  ) {}

  /** With `draw`, it also gathers what a page shows. */
  static open(
    target: Target,
    header: Trace.Header,
    line: number,
    draw: boolean
  ): Effect.Effect<Trial, InvalidProfile | InvalidRequest, Scope.Scope> {
    const { budgets, profile } = target
    const atHome = (header.device ?? profile.name) === profile.name
    const recorder = draw ? new Recorder() : undefined
    const tracker = new Tracker(profile, atHome, recorder)
    return Effect.map(openSession(profile, header, tracker), (session) => {
      tracker.heaps = session.unsafeHeaps().map((status, index) => new HeapMeter(status, budgets[index]))
      return new Trial(target, session, atHome, new Meter(line), tracker, recorder)
    })
  }

  /** It goes on past a request that fails, and gives an error only for a line that contradicts those before it. */
  apply(operation: Trace.Operation, line: number, subject: Subject | undefined): InvalidTrace | undefined {
    const { recorder, session, tracker } = this
    tracker.before(operation)
    const result = session.unsafeApply(operation, line)
    const error = Either.isLeft(result) ? result.left : undefined
    if (error?._tag === "InvalidTrace") return error
    const totals = session.unsafeTotals()
    const { allocationCount, frame } = totals
    this.meter.add(operation, line, totals, error)
    const made = Either.isRight(result) ? result.right : []
    tracker.after(operation, { line, frame }, made, allocationCount - this.allocationCount, subject)
    this.allocationCount = allocationCount
    if (operation.op === "budget" && this.atHome) {
      tracker.heaps[operation.heapIndex]?.adopt(session.unsafeHeaps()[operation.heapIndex]!)
    }
    if (error !== undefined) recorder?.markFirst("First failure")
    recorder?.step(line, frame)
    return undefined
  }

  /** The results after the last line. */
  summary(): Effect.Effect<Summary> {
    return Effect.map(this.session.counters, (counters) => {
      const figures = this.meter.figures(this.session.unsafeTotals(), counters)
      const spills = this.tracker.spills()
      const verdict = figures.failedRequests > 0 ? "fails" : spills.spilledRequests > 0 ? "spills" : "fits"
      return { verdict, ...figures, ...spills, heaps: this.tracker.heaps.map((heap) => heap.summary()) }
    })
  }

  /** What a page shows, if it was gathered. */
  history(): History | undefined {
    const heaps = outlineOf(this.target.profile).map((heap, index) => {
      const { budget, size } = this.tracker.heaps[index]!.summary()
      return { ...heap, size, budget }
    })
    return this.recorder?.history(heaps)
  }
}
