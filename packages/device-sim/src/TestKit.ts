/**
 * Tests a program on GPUs that you do not own. Each run gets a new simulator, a new allocator and a `Scope`, and is
 * checked for hazards, broken rules and leaks. These are plain Effects, so any test runner will do.
 *
 * The program runs on the live clock, so its sleeps and timeouts pass even where the test has a `TestClock`.
 *
 * @example
 * it.effect("uploads on every GPU", () => TestKit.run(upload, "all"))
 * it.effect("cleans up after any fault", () => TestKit.sweep(upload, Profiles.maliG720))
 */
import type { Allocator, Device } from "@heapwright/allocator"
import type { DeviceProfile, InvalidProfile, InvalidRequest } from "@heapwright/core"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Scope from "effect/Scope"
import type * as DeviceSim from "./DeviceSim.js"
import { injectionsFor } from "./internal/kit/injection.js"
import { checkRunOptions, checkSweepOptions } from "./internal/kit/options.js"
import { named, targetsOf } from "./internal/kit/targets.js"
import { type Trial, trial } from "./internal/kit/trial.js"
import type * as Profiles from "./Profiles.js"
import { TestFailure } from "./TestFailure.js"
import type { ResourceTrait, Trait } from "./Traits.js"

export { type FailedRun, type Problem, type ProblemKind, TestFailure } from "./TestFailure.js"

/** Where to run: on every built-in profile, on those with a trait, or on those given, each as a profile or an id. */
export type Devices =
  "all" | Trait | ResourceTrait | Profiles.Id | DeviceProfile.Input | ReadonlyArray<DeviceProfile.Input | Profiles.Id>

/** What each run provides. */
export type Services = Allocator.Services | Device.Device | DeviceSim.DeviceSim | Scope.Scope

/** How each run is set up. */
export interface Options {
  readonly simulator?: DeviceSim.Options | undefined
  /** Here `debug` is `{ margin: 0, fill: false, origins: true }` by default, which places nothing differently. */
  readonly allocator?: Allocator.Options | undefined
  /** How long one run may take before it counts as a hang. Default 3 seconds. */
  readonly timeout?: Duration.DurationInput | undefined
}

/**
 * What a sweep does at a call. A `Failure` is that one call's result. `"exhaustion"` fails an `allocateMemory` and all
 * later ones with `OutOfDeviceMemory`, since the allocator gets round a single refusal. `"interruption"` lets the call
 * finish, and interrupts the program before its next step.
 */
export type Fault = Device.Failure | "exhaustion" | "interruption"

/** One run of a sweep. */
export interface Injection {
  /** The id of a built-in profile, or else the profile's name. */
  readonly device: string
  readonly call: DeviceSim.CallName | DeviceSim.FallibleQuery
  /** The optional call that is struck. `call` is then just the one that it is most like. */
  readonly via?: DeviceSim.OptionalCall | undefined
  /** Which call of that kind, from 1. */
  readonly nth: number
  readonly fault: Fault
  /**
   * The driver goes on refusing: the call's heap has no more room than is held, or no more can be mapped than is. It
   * relents in the end, so that a program may try until it succeeds.
   */
  readonly lasting?: boolean | undefined
}

/** The options of a sweep. */
export interface SweepOptions extends Options {
  /**
   * The faults to try, each at every call that can have it. Default: all. Beside `"exhaustion"`, `"OutOfDeviceMemory"`
   * and `"MemoryMapFailed"` are also tried as lasting refusals.
   */
  readonly faults?: ReadonlyArray<Fault> | undefined
  /** Make this run alone. Each failed run prints the value that repeats it. */
  readonly only?: Injection | undefined
}

/** How a test can fail: it found something, or its own arguments are wrong. */
export type TestError = TestFailure | InvalidRequest | InvalidProfile

type Verdict = Pick<Trial<unknown>, "device" | "injection" | "problems">

/** Each hang takes the whole timeout, so with two of them the runner's own would hide the report. */
const hung = ({ problems }: Pick<Verdict, "problems">): boolean => problems.some(({ kind }) => kind === "hang")

const judge = (verdicts: ReadonlyArray<Verdict>): Effect.Effect<void, TestFailure> => {
  const failed = verdicts
    .filter(({ problems }) => problems.length > 0)
    .map(({ device, injection, problems }) => ({ device, injection, problems }))
  return failed.length === 0 ? Effect.void : Effect.fail(new TestFailure({ runs: verdicts.length, failed }))
}

/** Runs the program once on each device, and gives its results. A failure does not stop the other runs, unless it is a hang. */
export const run = <A, E, R>(
  program: Effect.Effect<A, E, R>,
  devices: Devices,
  options: Options = {}
): Effect.Effect<ReadonlyArray<{ readonly device: string; readonly value: A }>, TestError, Exclude<R, Services>> =>
  Effect.gen(function* () {
    yield* checkRunOptions(program, options)
    const trials: Array<Trial<A>> = []
    for (const target of yield* targetsOf(devices)) {
      const result = yield* trial(program, target, options)
      trials.push(result)
      if (hung(result)) break
    }
    yield* judge(trials)
    return trials.flatMap(({ device, exit }) => (Exit.isSuccess(exit) ? [{ device, value: exit.value }] : []))
  })

/**
 * Runs the program as `run` does, then again for each device call that it made: once for each way in which that call
 * can fail, and once interrupted there. In those runs it may fail, but not leak, die, hang, break a rule or cause a
 * hazard. It must make the same calls each time. Gives the injections that were tried.
 */
export const sweep = <A, E, R>(
  program: Effect.Effect<A, E, R>,
  devices: Devices,
  options: SweepOptions = {}
): Effect.Effect<ReadonlyArray<Injection>, TestError, Exclude<R, Services>> =>
  Effect.gen(function* () {
    yield* checkSweepOptions(program, options)
    const { faults, only } = options
    const targets = yield* targetsOf(devices)
    if (only !== undefined) {
      yield* judge([yield* trial(program, yield* named(targets, only.device), options, only)])
      return [only]
    }
    const verdicts: Array<Verdict> = []
    for (const target of targets) {
      if (verdicts.some(hung)) break
      const clean = yield* trial(program, target, options)
      verdicts.push(clean)
      if (clean.problems.length > 0) continue
      for (const injection of injectionsFor(target.device, clean.calls, faults)) {
        const { device, problems } = yield* trial(program, target, options, injection)
        verdicts.push({ device, injection, problems })
        if (hung({ problems })) break
      }
    }
    yield* judge(verdicts)
    return verdicts.flatMap(({ injection }) => injection ?? [])
  })
