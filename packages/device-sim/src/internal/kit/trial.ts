/** One run of a program: on a new device and allocator, with at most one injection, and within a time limit. */
import { Allocator, Device } from "@heapwright/allocator"
import type { InvalidProfile, InvalidRequest } from "@heapwright/core"
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Scope from "effect/Scope"
import * as DeviceSim from "../../DeviceSim.js"
import type { FailedRun } from "../../TestFailure.js"
import type { Injection, Options, Services } from "../../TestKit.js"
import { makeControls } from "../controls.js"
import { makeDevice } from "../device.js"
import { openState } from "../state.js"
import { intercept, type SeenCall } from "./injection.js"
import { Interrupter } from "./Interrupter.js"
import * as Problems from "./problems.js"
import { squeeze } from "./squeeze.js"
import type { Target } from "./targets.js"

export interface Trial<A> extends FailedRun {
  readonly exit: Exit.Exit<A, unknown>
  readonly calls: ReadonlyArray<SeenCall>
}

/** Margins would change the placement, and fills would add calls and hide unwritten bytes from the program. */
const debug = { margin: 0, fill: false, origins: true }

/** `None` is a hang. The fiber is a daemon, so that one which cannot be interrupted does not hang the test too. */
const within = <A, E, R>(
  timeout: Duration.DurationInput,
  effect: Effect.Effect<A, E, R>
): Effect.Effect<Option.Option<Exit.Exit<A, E>>, never, R> =>
  Effect.acquireUseRelease(
    Effect.forkDaemon(Effect.interruptible(effect)),
    (fiber) => Effect.timeoutOption(Effect.interruptible(Fiber.await(fiber)), timeout),
    (fiber) =>
      fiber.unsafePoll() === null
        ? Effect.timeoutOption(Effect.interruptible(Fiber.interrupt(fiber)), timeout)
        : Effect.void
  )

const causeOf = <E>(ending: Option.Option<Exit.Exit<unknown, E>>): Cause.Cause<E> =>
  Option.getOrElse(Option.flatMap(ending, Exit.causeOption), () => Cause.empty)

/** The allocator destroys these at its close without naming them, since they hold no memory. */
const unbound = ({ buffers, images }: DeviceSim.Live, except: DeviceSim.Live): DeviceSim.Live => {
  const listed = new Set([...except.buffers, ...except.images].map(({ handle }) => handle))
  const keep = (it: { handle: Device.Handle; binding: unknown }): boolean => !it.binding && !listed.has(it.handle)
  return { memory: [], fences: [], buffers: buffers.filter(keep), images: images.filter(keep) }
}

export function trial<A, E, R>(
  program: Effect.Effect<A, E, R>,
  target: Target,
  options: Options,
  injection?: Injection
): Effect.Effect<Trial<A>, InvalidRequest | InvalidProfile, Exclude<R, Services>>
export function trial<A, E>(
  program: Effect.Effect<A, E, Services>,
  target: Target,
  { allocator = {}, simulator = {}, timeout = "3 seconds" }: Options,
  injection?: Injection
): Effect.Effect<Trial<A>, InvalidRequest | InvalidProfile> {
  const run = Effect.gen(function* () {
    // The close can hang too, so it has a scope of its own, and a time limit.
    const layers = yield* Effect.acquireRelease(Scope.make(), (scope) => within(timeout, Scope.close(scope, Exit.void)))
    const state = yield* Scope.extend(openState(target.profile, simulator), layers)
    const sim = makeControls(state)

    const calls: Array<SeenCall> = []
    const interrupter = new Interrupter()
    let running: Fiber.RuntimeFiber<unknown, unknown> | undefined
    let injected = false
    let relent: (() => void) | undefined
    const device = intercept(makeDevice(state), (call, nth, argument) => {
      if (injection === undefined) {
        const bare = call === "allocateMemory" && state.heaps.rooms.length === 1 && state.heaps.liveBytes === 0
        return void calls.push({ call, nth, interruptible: running !== undefined, bare })
      }
      relent?.()
      if (call !== (injection.via ?? injection.call) || nth !== injection.nth) return
      injected = true
      const { fault, lasting } = injection
      if (lasting === true) return void (relent = squeeze(state, argument, Duration.toMillis(timeout) / 6))
      if (fault === "interruption") return running && interrupter.interrupt(running)
      Effect.runSync(sim.failCall(fault === "exhaustion" ? { call, times: Infinity } : { call, failure: fault }))
    })

    // The kit's own allocator tells of its leaks here, and so must not tell the device too.
    const quiet = { ...device, diagnostics: { ...device.diagnostics!, reportLeaks: () => {} } }
    let leaks: ReadonlyArray<Allocator.Leak> = []
    const onLeak = (found: typeof leaks): Effect.Effect<void> => {
      leaks = found
      return allocator.onLeak?.(found) ?? Effect.void
    }
    const services = yield* Allocator.layer({ ...allocator, debug: allocator.debug ?? debug, onLeak }).pipe(
      Layer.provide(Layer.succeed(Device.Device, quiet)),
      Layer.provideMerge(
        Layer.succeedContext(Context.make(Device.Device, device).pipe(Context.add(DeviceSim.DeviceSim, sim)))
      ),
      Layer.buildWithScope(layers)
    )

    const ended = yield* within(
      timeout,
      Effect.withFiberRuntime<A, E>((fiber) => {
        running = fiber
        return program.pipe(Effect.scoped, Effect.provide(services), Effect.withScheduler(interrupter))
      })
    )
    running = undefined
    const beforeClose = yield* sim.live
    const closed = yield* within(timeout, Scope.close(layers, Exit.void))

    const live = yield* sim.live
    const violations = yield* sim.violations
    const hung = Option.isNone(ended) || Option.isNone(closed)
    const exit = Option.getOrElse(ended, () => Exit.failCause(Cause.empty))
    const problems = [
      ...violations.map(Problems.ofViolation),
      ...(yield* sim.hazards).map(Problems.ofHazard),
      ...Problems.ofDefects(Cause.sequential(causeOf(ended), causeOf(closed)), violations),
      ...(!injected && !hung && Exit.isFailure(exit) ? Problems.ofFailures(exit.cause) : []),
      ...(hung ? [Problems.ofHang(timeout)] : []),
      ...(injection === undefined || injected ? [] : [Problems.ofMiss(injection)]),
      ...[...state.leaks, ...leaks].map(Problems.ofLeak),
      ...Problems.ofLive(live),
      ...Problems.ofLive(unbound(beforeClose, live))
    ]
    return { device: target.device, injection, problems, exit, calls }
  })
  return run.pipe(Effect.scoped, Effect.withClock(Clock.make()))
}
