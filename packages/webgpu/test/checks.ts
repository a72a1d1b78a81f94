/** What the contract is written with. It runs in a browser too, so it uses neither Node nor vitest. */
import { Effect, type Scope } from "effect"
import type { YieldWrap } from "effect/Utils"
import type { BufferPool } from "heapwright/allocator"

export const KiB = 2 ** 10
export const MiB = 2 ** 20

export type Pool = BufferPool.Of<unknown, Error>
export type Slice = { readonly buffer: unknown; readonly offset: number; readonly size: number }
export type Usage = "storage" | "uniform" | "vertex"

/** An API and a device. */
export interface Target {
  open(usage: Usage, options?: Partial<BufferPool.PoolOptions>): Effect.Effect<Pool, Error, Scope.Scope>
  /** From the device's own limits. */
  readonly limits: Record<"storage" | "uniform", { readonly alignment: number; readonly range: number }>
  /** Encodes work that sets a slice's whole words to zero. It runs at the next `submit`. */
  encodeClear(slice: Slice): void
  /** Runs the encoded work, and tells every pool that the device is done. */
  readonly submit: Effect.Effect<void>
}

export type Case = (target: Target) => Generator<YieldWrap<Effect.Effect<unknown, unknown, Scope.Scope>>, void, never>

export const run = (body: Case, target: Target) => Effect.scoped(Effect.gen(() => body(target)))

export const check = (holds: boolean, what: string) => {
  if (!holds) throw new Error(`This does not hold: ${what}`)
}

export const same = (actual: unknown, expected: unknown, what = "the values are equal") =>
  check(JSON.stringify(actual) === JSON.stringify(expected), `${what}: ${JSON.stringify({ actual, expected })}`)

/** What lies past the expected bytes is padding. */
export const sameBytes = (actual: Uint8Array, expected: Uint8Array) => {
  const at = expected.findIndex((byte, index) => byte !== actual[index])
  check(at === -1 && actual.length < expected.length + 4, `equal bytes, at ${at} of ${expected.length}`)
}

/** It has no zeros. */
export const pattern = (length: number, seed: number) =>
  new Uint8Array(length).map((_, index) => 1 + ((index * 7 + seed) % 251))

export const overlap = (a: Slice, b: Slice) =>
  a.buffer === b.buffer && a.offset < b.offset + b.size && b.offset < a.offset + a.size

export const fails = <E extends { _tag?: string; field?: string }, R>(
  tag: string,
  effect: Effect.Effect<unknown, E, R>,
  field?: string
) =>
  Effect.map(Effect.match(effect, { onFailure: (error) => error, onSuccess: () => undefined }), (error) => {
    same([error?._tag, field && error?.field], [tag, field], "it fails as it should")
    return error
  })

/** Seeded whole numbers below a bound. */
export const randomFrom = (seed: number) => (bound: number) => {
  seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0
  return Math.floor((seed / 2 ** 32) * bound)
}
