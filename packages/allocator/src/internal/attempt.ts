/** Carries the engine's results, which are values or errors, into Effect. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type { Engine } from "./engine/Engine.js"

export type Outcome<T, R = never> = Effect.Effect<Exclude<T, Error>, Extract<T, Error>, R>

export function toExit<T>(result: T): Exit.Exit<Exclude<T, Error>, Extract<T, Error>>
export function toExit(result: unknown): Exit.Exit<unknown, unknown> {
  return result instanceof Error ? Exit.fail(result) : Exit.succeed(result)
}

export const attempt = <T>(run: () => T): Outcome<T> => Effect.suspend(() => toExit(run()))

/** Every service is a face of one engine. */
export interface Service {
  readonly engine: Engine
}

/** Reads the service straight from the fiber: a step of Effect's costs more than most of what runs here. */
export const withEngine = <I, S extends Service, A, E, R>(
  tag: Context.Tag<I, S>,
  use: (engine: Engine) => Effect.Effect<A, E, R>
): Effect.Effect<A, E, I | R> =>
  Effect.withFiberRuntime<A, E, I | R>((fiber) => use(Context.unsafeGet(fiber.currentContext, tag).engine))

export const attemptWith = <I, S extends Service, T>(
  tag: Context.Tag<I, S>,
  run: (engine: Engine) => T
): Outcome<T, I> => withEngine(tag, (engine) => toExit(run(engine)))

/** For a failure that no caller can handle, such as a flush while a scope closes. */
export const dieOn = (failure: unknown): Effect.Effect<void> => (failure === undefined ? Exit.void : Exit.die(failure))
