/** What the test kit found. */
import * as Data from "effect/Data"
import { showFailures } from "./internal/kit/findings.js"
import type { Injection } from "./TestKit.js"

/**
 * - `hazard`: a legal call that gives wrong bytes on some GPU.
 * - `violation`: a broken Vulkan rule, even if the program swallowed it.
 * - `leak`: something was still live after the program and its scope had ended.
 * - `failure`: with no fault injected, the program failed or interrupted itself.
 * - `defect`: it died, as it does when an assertion throws.
 * - `hang`: it did not end in time.
 * - `missed`: it never made the call that a sweep had chosen, so that run tested nothing.
 */
export type ProblemKind = "hazard" | "violation" | "leak" | "failure" | "defect" | "hang" | "missed"

/** One thing that went wrong in a run. */
export interface Problem {
  readonly kind: ProblemKind
  readonly message: string
  /** The `Hazard`, the `RuleViolation`, what leaked, or the program's error or defect. */
  readonly cause: unknown
}

/** One run that went wrong. */
export interface FailedRun {
  /** The id of a built-in profile, or else the profile's name. */
  readonly device: string
  /** The fault that a sweep injected. As its option `only`, it repeats this run. */
  readonly injection: Injection | undefined
  readonly problems: ReadonlyArray<Problem>
}

/** Some runs went wrong. The message gives equal problems once, with their devices. */
export class TestFailure extends Data.TaggedError("TestFailure")<{
  /** How many runs there were in all. */
  readonly runs: number
  readonly failed: ReadonlyArray<FailedRun>
}> {
  override get message(): string {
    const summary = this.runs === 1 ? "The run failed." : `${this.failed.length} of ${this.runs} runs failed.`
    return [summary, ...showFailures(this.failed)].join("\n\n")
  }

  /** Just the message. Test runners print this, and the causes are long and hold handles that JSON cannot. */
  override toJSON(): unknown {
    return { _tag: this._tag, message: this.message }
  }
}
