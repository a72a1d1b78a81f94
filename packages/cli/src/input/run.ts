/** Streams the operations of a trace or of a capture. */
import { InvalidTrace, Trace } from "@heapwright/core"
import { Importer } from "@heapwright/core/internal/capture/Importer"
import { toOperation } from "@heapwright/core/internal/capture/operations"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { CommandError } from "../CommandError.js"
import type { Stdio } from "../Stdio.js"
import { readCapture } from "./capture.js"
import { consume, failWith, type Fault } from "./consume.js"
import { type Line, LineReader } from "./LineReader.js"
import { Misspellings } from "./Misspellings.js"
import { type Source, unreadable, warningsOf } from "./source.js"

/** What takes the operations. */
export interface Player {
  readonly start: (header: Trace.Header, line: number) => Effect.Effect<void, Fault>
  /** `subject` has a captured resource's name, which the program may set long after this. */
  readonly apply: (operation: Trace.Operation, line: number, subject?: Subject) => Fault | undefined
}

/** Something with a name. */
export interface Subject {
  readonly name?: string | undefined
}

/** What a captured program's own allocator did. */
export interface Own {
  readonly peakReservedBytes: number
  readonly peakBlockCount: number
  readonly allocateCalls: number
}

/** What is known of a run once it has been read. */
export interface Run {
  readonly name: string | undefined
  /** Only for a capture. */
  readonly program: Own | undefined
  readonly assumptions: ReadonlyArray<string>
  readonly warnings: ReadonlyArray<string>
  readonly isCut: boolean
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

/** Whether a line opens an object and stops before it closes. */
const isUnfinished = (text: string): boolean => {
  let [depth, inString] = [0, false]
  for (let at = 0; at < text.length; at++) {
    if (text[at] === "\\") at++
    else if (text[at] === '"') inString = !inString
    else if (!inString && text[at] === "{") depth++
    else if (!inString && text[at] === "}" && --depth === 0) return false
  }
  return /^\s*\{/.test(text)
}

const playTrace = (source: Source, player: Player): Effect.Effect<Run, CommandError, Stdio> =>
  Effect.gen(function* () {
    const reader = new LineReader()
    const misspellings = new Misspellings()
    const state: { header?: Trace.Header; cutLine?: number } = {}
    const play = (lines: ReadonlyArray<Line>): Fault | undefined => {
      for (const line of lines) {
        const parsed = Trace.parseOperation(line.text, line.number)
        if (Either.isRight(parsed)) {
          misspellings.check(line, parsed.right)
          const fault = player.apply(parsed.right, line.number)
          if (fault !== undefined) return fault
        } else if (line.number > reader.count && isUnfinished(line.text)) state.cutLine = line.number
        else return parsed.left
      }
      return undefined
    }
    yield* consume(
      source,
      () => reader.count,
      (chunk) =>
        Effect.gen(function* () {
          const lines = yield* chunk === undefined ? reader.end() : reader.push(chunk)
          const first = state.header === undefined ? lines.shift() : undefined
          if (first !== undefined) {
            state.header = yield* readHeader(first)
            misspellings.check(first, state.header)
            yield* player.start(state.header, first.number)
          }
          yield* failWith(play(lines))
        })
    )
    const { cutLine, header } = state
    if (header === undefined) {
      return yield* unreadable(source)({ message: `It is empty. A trace starts with {"heapwrightTrace":1}.` })
    }
    return {
      name: header.name,
      program: undefined,
      assumptions: [],
      warnings: [...misspellings.notices, ...warningsOf(source, { guessed: reader.guessed, cutLine })],
      isCut: cutLine !== undefined || source.isCut()
    }
  })

const playCapture = (source: Source, player: Player): Effect.Effect<Run, CommandError, Stdio> =>
  Effect.gen(function* () {
    const importer = new Importer((event) => {
      const operation = toOperation(event)
      const subject = event.type === "bind" ? event.binding.resource : undefined
      return operation && { operation, line: event.line, subject }
    })
    yield* Effect.mapError(player.start({ heapwrightTrace: 1 }, 1), unreadable(source))
    const warnings = yield* readCapture(source, importer, (steps) => {
      for (const { line, operation, subject } of steps) {
        const fault = player.apply(operation, line, subject)
        if (fault !== undefined) return Effect.fail(fault)
      }
      return Effect.void
    })
    const { allocateCalls, name, peakBlockCount, peakReservedBytes } = importer.program
    return {
      name,
      program: { peakReservedBytes, peakBlockCount, allocateCalls },
      assumptions: importer.assumptions(),
      warnings,
      isCut: importer.cutLine !== undefined || source.isCut()
    }
  })

/** Reads to the end, or to the first fault. Its memory does not depend on the length. */
export const playRun = (source: Source, player: Player): Effect.Effect<Run, CommandError, Stdio> =>
  (source.isCapture ? playCapture : playTrace)(source, player)
