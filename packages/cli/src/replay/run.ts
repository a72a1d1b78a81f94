/** Streams a trace through an allocator. Its memory depends on what is live, never on the trace's length. */
import { type DeviceProfile, InvalidTrace, Trace } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { CommandError } from "../CommandError.js"
import { type Line, LineReader } from "../input/LineReader.js"
import { guessedEncoding, type Source, unreadable } from "../input/source.js"
import type { Moment, Timeline } from "../page/data.js"
import { complain, type Stdio } from "../Stdio.js"
import { Follower } from "./Follower.js"
import { Meter, type Summary } from "./Meter.js"
import { progress } from "./progress.js"
import { Sampler } from "./Sampler.js"
import { openSession, type Session } from "./Session.js"

/** What a replay found. */
export interface Outcome {
  readonly header: Trace.Header
  readonly summary: Summary
  /** Only if they were asked for. */
  readonly pictures: { readonly timeline: Timeline; readonly moments: ReadonlyArray<Moment> } | undefined
}

/** A replay whose header has been read. */
interface Run {
  readonly header: Trace.Header
  readonly session: Session
  readonly meter: Meter
  readonly drawing: { readonly sampler: Sampler; readonly follower: Follower } | undefined
}

/** A dump in the place of a trace and a trace that was indented or made an array all start with a bracket. */
const spreadJson = /^\s*(\[|\{\s*$)/

const readHeader = ({ number, text }: Line): Either.Either<Trace.Header, InvalidTrace> => {
  const reason =
    `a trace has one whole JSON object on each line, and starts with {"heapwrightTrace":1}. ` +
    "If this is a dump, draw it with `heapwright report`."
  return spreadJson.test(text)
    ? Either.left(new InvalidTrace({ line: number, reason }))
    : Trace.parseHeader(text, number)
}

const start = (
  line: Line,
  profile: DeviceProfile.DeviceProfile,
  draw: boolean
): Effect.Effect<Run, InvalidTrace, Scope.Scope> =>
  Effect.gen(function* () {
    const header = yield* readHeader(line)
    const open = Effect.mapError(
      openSession(profile, header),
      ({ message }) => new InvalidTrace({ line: line.number, reason: message })
    )
    const meter = new Meter(line.number)
    const drawing = draw ? { sampler: new Sampler(), follower: new Follower(yield* open, meter.landmarks) } : undefined
    return { header, session: yield* open, meter, drawing }
  })

const play = ({ drawing, meter, session }: Run, lines: ReadonlyArray<Line>): InvalidTrace | undefined => {
  for (const line of lines) {
    const parsed = Trace.parseOperation(line.text, line.number)
    if (Either.isLeft(parsed)) return parsed.left
    const result = session.unsafeApply(parsed.right, line.number)
    const error = Either.isLeft(result) ? result.left : undefined
    if (error?._tag === "InvalidTrace") return error
    const totals = session.unsafeTotals()
    meter.add(parsed.right, line.number, totals, error)
    drawing?.sampler.add(line.number, totals.frame, totals.usedBytes, totals.reservedBytes)
    drawing?.follower.add(parsed.right, line, totals.allocationCount + totals.blockCount)
  }
  return undefined
}

/** Replays to the end, past requests that fail. It stops at a bad line. With `draw`, it also gathers what a page shows. */
export const replayTrace = (
  source: Source,
  profile: DeviceProfile.DeviceProfile,
  draw: boolean
): Effect.Effect<Outcome, CommandError, Stdio> =>
  Effect.gen(function* () {
    const blame = unreadable(source)
    const reader = new LineReader()
    const state: { run?: Run; bytes: number } = { bytes: 0 }
    const feed = (read: Either.Either<Array<Line>, Error>): Effect.Effect<void, CommandError, Scope.Scope> =>
      Effect.gen(function* () {
        const lines = yield* read
        if (lines.length === 0) return
        state.run ??= yield* start(lines.shift()!, profile, draw)
        yield* play(state.run, lines) ?? Effect.void
      }).pipe(Effect.mapError(blame))

    const scope = yield* Effect.scope
    yield* Effect.scoped(
      Effect.flatMap(progress(source.size), (show) =>
        Stream.runForEach(source.chunks, (chunk) =>
          Scope.extend(feed(reader.push(chunk)), scope).pipe(
            Effect.andThen(() => show(reader.count, (state.bytes += chunk.length)))
          )
        )
      )
    )
    yield* feed(reader.end())
    if (state.run === undefined)
      return yield* blame({ message: `It is empty. A trace starts with {"heapwrightTrace":1}.` })
    const { drawing, header, meter, session } = state.run
    yield* Effect.mapError(session.finish, blame)
    if (reader.guessed) yield* complain(guessedEncoding(source))
    return {
      header,
      summary: meter.summary(session.unsafeTotals(), yield* session.counters),
      pictures: drawing && {
        timeline: { stride: drawing.sampler.stride, samples: drawing.sampler.samples },
        moments: drawing.follower.moments()
      }
    }
  }).pipe(Effect.scoped)
