/** A pool's operations as Effects, the same on every API. */
import { DeviceLost, InvalidHandle, InvalidRequest, OutOfDeviceMemory } from "@heapwright/core"
import type { Range } from "@heapwright/core/internal/arithmetic"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type * as Scope from "effect/Scope"
import type { BufferPool } from "../../shapes/bufferPools.js"
import type { SliceOptions } from "../../shapes/slices.js"
import { printsAs } from "../base/printing.js"
import { dieOn, right, toExit } from "../effects/attempt.js"
import { scoped } from "../effects/Leases.js"
import { compact, makeRooms } from "./compaction.js"
import { Problem } from "./problems.js"
import { type Chunk, SliceRecord } from "./records.js"
import type { Slices } from "./Slices.js"

/** The part of the seam that takes time. */
export interface Waiting<B> {
  write(slice: SliceRecord<B>, bytes: Uint8Array, offset: number): Effect.Effect<void, Error>
  read(slices: ReadonlyArray<SliceRecord<B>>): Effect.Effect<Array<Uint8Array>, Error>
  /** The wait for the device's word on a new buffer, or for what the pool has submitted for it, if there is any. */
  settle(chunk: Chunk<B>, span?: Range): Effect.Effect<void> | undefined
}

export const toError = <E>(
  failure: E | Problem
): E | InvalidRequest | InvalidHandle | OutOfDeviceMemory | DeviceLost => {
  if (!(failure instanceof Problem)) return failure
  const { facts } = failure
  if (facts._tag === "InvalidRequest") return new InvalidRequest(facts)
  if (facts._tag === "InvalidHandle") return new InvalidHandle(facts)
  if (facts._tag === "DeviceLost") return new DeviceLost(facts)
  const { budget, requestedBytes } = facts
  const limit = budget === undefined ? {} : { limit: { name: "budget", bytes: budget } }
  return new OutOfDeviceMemory({ call: "createBuffer", requestedBytes, attempts: [], ...limit })
}

/** Ends the pool, and raises what its recorder threw. */
export const closePool = (slices: Slices<unknown, Error>): Effect.Effect<void> =>
  Effect.suspend(() => {
    slices.close()
    return dieOn(slices.traceFailure?.cause)
  })

/** The first signature says which errors an API has. The engine knows them only as errors. */
export function poolOver<B, E>(slices: Slices<B, Error>, waiting: Waiting<B>): BufferPool<B, E>
export function poolOver<B>(
  slices: Slices<B, Error>,
  waiting: Waiting<B>
): Record<keyof BufferPool<B, never>, unknown> {
  const fail = (failure: Error): Effect.Effect<never, Error> => Effect.fail(toError(failure))
  const settleAll = (chunks: Iterable<Chunk<B>>): Effect.Effect<void> =>
    Effect.all(
      [...new Set(chunks)].flatMap((chunk) => waiting.settle(chunk) ?? []),
      { discard: true }
    )

  /** Uses slices that stay in place meanwhile. One whose buffer is new is looked at again once the device has spoken. */
  const using = <A>(
    find: () => ReadonlyArray<SliceRecord<B>> | Error,
    use: (found: ReadonlyArray<SliceRecord<B>>) => Effect.Effect<A, Error>
  ): Effect.Effect<A, Error> =>
    Effect.uninterruptibleMask((restore) =>
      Effect.suspend(() => {
        const found = find()
        if (found instanceof Error) return fail(found)
        const unsure = found.map(({ chunk }) => chunk).filter((chunk) => chunk.verdict === "open")
        if (unsure.length > 0) return restore(Effect.zipRight(settleAll(unsure), using(find, use)))
        const letGo = slices.hold(found)
        return Effect.ensuring(
          restore(
            Effect.mapError(
              Effect.suspend(() => use(found)),
              toError
            )
          ),
          Effect.sync(letGo)
        )
      })
    )

  /** A buffer that the device refuses late gives way to a smaller one, or to one more try after a trim. */
  const allocate = (size: number, options?: SliceOptions<B>): Effect.Effect<unknown, Error, Scope.Scope> =>
    Effect.flatMap(
      scoped((kept) => {
        const slice = slices.allocate(size, options)
        if (slice instanceof Error) return toError(slice)
        kept.push({
          get spent(): boolean {
            return slice.freed
          },
          end: () => slices.free(slice)
        })
        return slice
      }),
      (slice) => {
        const { chunk } = slice
        const wait = chunk.verdict === "open" || options?.zeroed === true ? waiting.settle(chunk, slice) : undefined
        if (wait === undefined) return Effect.succeed(slice)
        chunk.awaitedSlices++
        return Effect.flatMap(wait, () => {
          const mayHelp = chunk.verdict === "failed" && (chunk.madeRoom || chunk.size > slice.size)
          if (mayHelp) return allocate(size, options)
          const result = slices.problem() ?? slices.resolve("slice", slice)
          return result instanceof Error ? fail(result) : Effect.succeed(slice)
        })
      }
    )

  const unsafeFree = (slice: unknown): Either.Either<void, Error> => {
    const problem = slices.free(slice)
    return problem === undefined ? Either.void : Either.left(toError(problem))
  }

  return {
    allocate,
    unsafeAllocate: (size: number, options?: SliceOptions<B>) => {
      const slice = slices.allocate(size, options)
      return slice instanceof SliceRecord ? right(slice) : Either.left(toError(slice))
    },
    free: (slice: unknown) => Effect.suspend(() => unsafeFree(slice)),
    unsafeFree,
    write: (slice: unknown, data: unknown, offset = 0) => {
      let bytes: Uint8Array
      const find = (): ReadonlyArray<SliceRecord<B>> | Error => {
        const write = slices.resolveWrite(slice, data, offset)
        if (!(write instanceof Error)) bytes = write[1]
        return write instanceof Error ? write : [write[0]]
      }
      return using(find, ([found]) => waiting.write(found!, bytes, offset))
    },
    read: (wanted: unknown) =>
      using(
        () => slices.problem() ?? slices.resolveAll("slices", wanted),
        (found) => waiting.read(found)
      ),
    compact: Effect.gen(function* () {
      const rooms = makeRooms(slices)
      yield* settleAll(rooms.values())
      const moves = slices.problem() ?? compact(slices, rooms)
      if (moves instanceof Error) return yield* fail(moves)
      // The slices have moved, so their owners must get to hear of it.
      const arrivals = moves.flatMap(({ slice }) => (slices.owns(slice) ? [slice.chunk] : []))
      return yield* Effect.as(settleAll(arrivals), moves)
    }).pipe(Effect.uninterruptible),
    trim: Effect.sync(() => slices.chunks.trim()),
    statistics: Effect.sync(() => slices.statistics()),
    buffers: Effect.sync(() => slices.buffers()),
    ...printsAs(() => ({ _id: "BufferPool", ...slices.statistics() }))
  }
}

export const checked = <A>(result: A | Problem): Effect.Effect<Exclude<A, Error>, InvalidRequest> =>
  result instanceof Problem && result.facts._tag === "InvalidRequest"
    ? Effect.fail(new InvalidRequest(result.facts))
    : Effect.orDie(toExit(result))
