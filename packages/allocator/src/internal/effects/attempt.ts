/** Carries the engine's results, which are values or errors, into Effect. */
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Exit from "effect/Exit"

export type Outcome<T, R = never> = Effect.Effect<Exclude<T, Error>, Extract<T, Error>, R>

export function toExit<T>(result: T): Exit.Exit<Exclude<T, Error>, Extract<T, Error>>
export function toExit(result: unknown): Exit.Exit<unknown, unknown> {
  return result instanceof Error ? Exit.fail(result) : Exit.succeed(result)
}

/** Makes what `Either.right` does. That uses `Object.create`, which V8 does not inline. */
const Right = function (this: { right: unknown }, value: unknown): void {
  this.right = value
} as unknown as new <A>(value: A) => Either.Either<A>
Right.prototype = Reflect.getPrototypeOf(Either.void)

export const right = <A>(value: A): Either.Either<A> => new Right(value)

export function toEither<T>(result: T): Either.Either<Exclude<T, Error>, Extract<T, Error>>
export function toEither(result: unknown): Either.Either<unknown, unknown> {
  return result instanceof Error ? Either.left(result) : right(result)
}

export const attempt = <T>(run: () => T): Outcome<T> => Effect.suspend(() => toExit(run()))

/** For a failure that no caller can handle, such as a flush while a scope closes. */
export const dieOn = (failure: unknown): Effect.Effect<void> => (failure === undefined ? Exit.void : Exit.die(failure))
