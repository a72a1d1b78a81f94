/**
 * Runs a trace on any device. On the device that it was recorded on, every placement comes out the same, unless the
 * driver refused memory or a map during the recording, or it was recorded under another block policy.
 */
import type { InvalidRequest, InvalidTrace, Trace } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Either from "effect/Either"
import * as Layer from "effect/Layer"
import type { Allocation } from "./Allocation.js"
import { type AllocateError, type Request, type Services, servicesOf } from "./Allocator.js"
import { Device } from "./Device.js"
import { printsAs } from "./internal/base/printing.js"
import { attempt, toEither } from "./internal/effects/attempt.js"
import { Player } from "./internal/observe/Player.js"
import { policyVersion } from "./internal/observe/Recorder.js"
import { totals } from "./internal/observe/statistics.js"
import { openAlone } from "./internal/service/lifecycle.js"
import type { Totals } from "./Statistics.js"

/** The service. It is synchronous, since a trace may have millions of lines. */
export interface Replay {
  /**
   * Applies the operation on a line, and gives the allocations that it made. After a failure to allocate the replay
   * can go on; `InvalidTrace` means that the line contradicts those before it.
   */
  readonly unsafeApply: (
    operation: Trace.Operation,
    line: number
  ) => Either.Either<ReadonlyArray<Allocation>, InvalidTrace | AllocateError<Request>>
  /** As `Statistics.totals`. */
  readonly unsafeTotals: () => Totals
  /** Call it after the last line: it fails if the trace stopped in the middle of a batch. */
  readonly finish: Effect.Effect<void, InvalidTrace>
}

/** The tag of the service. */
export const Replay: Context.Tag<Replay, Replay> = Context.GenericTag<Replay>("heapwright/Replay")

const checkHeader = (header: Trace.Header): InvalidRequest | undefined =>
  Field.checkFields("header", header, { heapwrightTrace: Field.required(Field.oneOf([1])) })

/** A new allocator with the options in a trace's header, and a `Replay` on it. Closing it frees what is still live. */
export const layer = (header: Trace.Header): Layer.Layer<Replay | Services, InvalidRequest, Device> =>
  Layer.scopedContext(
    Effect.gen(function* () {
      yield* attempt(() => checkHeader(header))
      const { profile } = yield* Device
      const {
        device = profile.name,
        framesInUse,
        heapLimits,
        keepEmptyFrames,
        margin,
        maxBlockSize,
        minBlockSize
      } = header
      const atHome = device === profile.name
      const debug = margin ? { margin, origins: false } : false
      const options = {
        framesInUse,
        heapLimits: atHome ? heapLimits : undefined,
        debug,
        minBlockSize,
        maxBlockSize,
        keepEmptyFrames
      }
      const parts = yield* openAlone(options, false)
      const isExact = header.device === profile.name && header.policy === policyVersion
      if (parts.debug !== undefined) parts.debug.paints = false
      parts.empties.mindsBudget = !isExact
      const player = new Player(parts, atHome, header.device === profile.name && !isExact)
      function unsafeApply(operation: Trace.Operation, line: number): ReturnType<Replay["unsafeApply"]>
      function unsafeApply(operation: Trace.Operation, line: number): Either.Either<unknown, Error> {
        return toEither(player.apply(operation, line))
      }
      return Context.add(servicesOf(parts), Replay, {
        unsafeApply,
        unsafeTotals: () => totals(parts.blocks, parts.lists, parts.resources.register, parts.waiters.queue.size),
        finish: Effect.suspend(() => player.unfinished() ?? Effect.void),
        ...printsAs(() => ({ _id: "Replay", device: profile.name }))
      })
    })
  )
