/**
 * A recorded run, as JSON Lines: a header, then one operation on each line. `allocate`, `free` and `frame` are all
 * that a hand-written trace needs; a recorder adds the rest so that a replay can repeat every placement.
 */
import * as Either from "effect/Either"
import type * as ParseResult from "effect/ParseResult"
import * as Schema from "effect/Schema"
import { InvalidTrace } from "./Errors.js"
import { isObject } from "./internal/fields.js"
import { excessOf } from "./internal/jsonLimits.js"
import { checkAllocation } from "./internal/request.js"
import { Fields } from "./internal/requestFields.js"
import { show } from "./internal/show.js"
import { usageOfVma } from "./internal/vmaNames.js"
import type * as MemoryRequest from "./MemoryRequest.js"

/** The first line. */
export interface Header {
  readonly heapwrightTrace: 1
  readonly name?: string | undefined
  /** The name of the device that it was recorded on. Limits, budgets and moves are replayed only on that device. */
  readonly device?: string | undefined
  readonly framesInUse?: number | undefined
  /** In bytes, by heap index. */
  readonly heapLimits?: { readonly [heapIndex: string]: number | undefined } | undefined
  /** The guard margin of debug mode. */
  readonly margin?: number | undefined
  /** Which block policy placed it: 1 if absent. The blocks that a trace names are that policy's. */
  readonly policy?: number | undefined
  readonly minBlockSize?: number | undefined
  readonly maxBlockSize?: number | undefined
  readonly keepEmptyFrames?: number | undefined
}

/** Names an allocation or a pool while it lives. */
export type Id = number | string

/** A line that asks for memory. */
export interface Allocate extends MemoryRequest.Encoded {
  readonly op: "allocate"
  readonly id: Id
  readonly pool?: Id | undefined
  readonly fromTop?: boolean | undefined
  /** It failed when recorded, so a replay keeps nothing even where it succeeds. */
  readonly failed?: boolean | undefined
  /** With `failed`: a later line tries it again, so a replay does not report the lack of room. */
  readonly retried?: boolean | undefined
}

/** A line that makes a pool. On another device, `propertyFlags` chooses the memory type. */
export interface OpenPool {
  readonly op: "open-pool"
  readonly id: Id
  readonly memoryTypeIndex: number
  readonly propertyFlags?: number | undefined
  readonly algorithm?: "general" | "linear" | undefined
  readonly blockSize?: number | undefined
  readonly minBlocks?: number | undefined
  readonly maxBlocks?: number | undefined
  readonly priority?: number | undefined
  readonly name?: string | undefined
}

/** Any line after the first. */
export type Operation =
  | Allocate
  | OpenPool
  | { readonly op: "free" | "touch" | "close-pool"; readonly id: Id }
  | { readonly op: "frame" }
  /** Empty blocks were given back: all, or the one with this number. */
  | { readonly op: "trim"; readonly block?: number | undefined }
  /** The next `count` allocations are all or nothing. */
  | { readonly op: "batch"; readonly count: number }
  /** These cannot be evicted by the next request. */
  | { readonly op: "in-use"; readonly ids: ReadonlyArray<Id> }
  /** A heap's budget, and the bytes that the driver counted against it beyond the allocator's own. */
  | { readonly op: "budget"; readonly heapIndex: number; readonly budget: number; readonly otherBytes: number }
  /** Defragmentation set a destination aside, in a new block if `blockSize` is given. */
  | {
      readonly op: "reserve"
      readonly id: Id
      readonly for: Id
      readonly block: number
      readonly offset: number
      readonly blockSize?: number | undefined
    }
  /** An allocation traded places with its destination. */
  | { readonly op: "move"; readonly id: Id; readonly to: Id }

const Id = Schema.Union(Schema.Number, Schema.String)
const Count = Schema.NonNegativeInt
const optionalCount = Schema.optional(Count)
const optionalText = Schema.optional(Schema.String)

/** The schema of the first line. */
export const Header: Schema.Schema<Header> = Schema.Struct({
  heapwrightTrace: Schema.Literal(1),
  name: optionalText,
  device: optionalText,
  framesInUse: optionalCount,
  heapLimits: Schema.optional(Schema.Record({ key: Schema.String, value: Schema.UndefinedOr(Count) })),
  margin: optionalCount,
  policy: optionalCount,
  minBlockSize: optionalCount,
  maxBlockSize: optionalCount,
  keepEmptyFrames: optionalCount
})

const lines = {
  allocate: Schema.Struct({
    op: Schema.Literal("allocate"),
    id: Id,
    ...Fields.fields,
    pool: Schema.optional(Id),
    fromTop: Schema.optional(Schema.Boolean),
    failed: Schema.optional(Schema.Boolean),
    retried: Schema.optional(Schema.Boolean)
  }).pipe(Schema.filter((line) => checkAllocation(line)?.message)),
  free: Schema.Struct({ op: Schema.Literal("free"), id: Id }),
  frame: Schema.Struct({ op: Schema.Literal("frame") }),
  touch: Schema.Struct({ op: Schema.Literal("touch"), id: Id }),
  trim: Schema.Struct({ op: Schema.Literal("trim"), block: optionalCount }),
  batch: Schema.Struct({ op: Schema.Literal("batch"), count: Count.pipe(Schema.positive()) }),
  "in-use": Schema.Struct({ op: Schema.Literal("in-use"), ids: Schema.Array(Id) }),
  "open-pool": Schema.Struct({
    op: Schema.Literal("open-pool"),
    id: Id,
    memoryTypeIndex: Count,
    propertyFlags: optionalCount,
    algorithm: Schema.optional(Schema.Literal("general", "linear")),
    blockSize: optionalCount,
    minBlocks: optionalCount,
    maxBlocks: optionalCount,
    priority: Schema.optional(Schema.Number),
    name: optionalText
  }),
  "close-pool": Schema.Struct({ op: Schema.Literal("close-pool"), id: Id }),
  budget: Schema.Struct({ op: Schema.Literal("budget"), heapIndex: Count, budget: Count, otherBytes: Count }),
  reserve: Schema.Struct({
    op: Schema.Literal("reserve"),
    id: Id,
    for: Id,
    block: Count,
    offset: Count,
    blockSize: optionalCount
  }),
  move: Schema.Struct({ op: Schema.Literal("move"), id: Id, to: Id })
}

/** The schema of any later line. */
export const Operation: Schema.Schema<Operation> = Schema.Union(...Object.values(lines))

const decodeHeader = Schema.decodeUnknownEither(Header)
const decodeOperation = Schema.decodeUnknownEither(Operation)

/** The library's formatters would print the value, which may be huge or have a `toString` that is no function. */
const fieldAtFault = (issue: ParseResult.ParseIssue): PropertyKey | undefined => {
  if (issue._tag === "Pointer") return [issue.path].flat()[0]
  if (issue._tag === "Composite") return fieldAtFault([issue.issues].flat()[0]!)
  return issue._tag === "Refinement" ? fieldAtFault(issue.issue) : undefined
}

const describe = (value: Readonly<Record<string, unknown>>, error: ParseResult.ParseError): string => {
  const field = String(fieldAtFault(error.issue))
  return value[field] === undefined ? `${field} is missing.` : `${field} cannot be ${show(value[field])}.`
}

const parseObject = (text: string): Either.Either<Readonly<Record<string, unknown>>, string> => {
  const excess = excessOf(text)
  if (excess !== undefined) return Either.left(`it ${excess}.`)
  try {
    const value: unknown = JSON.parse(text)
    return isObject(value) && !Array.isArray(value) ? Either.right(value) : Either.left("it is not a JSON object.")
  } catch {
    return Either.left(`it is not valid JSON: ${show(text)}`)
  }
}

/** Other languages write `null` for what is absent, and know a usage by VMA's name. */
const normalise = (value: Readonly<Record<string, unknown>>): Readonly<Record<string, unknown>> => {
  const usage = usageOfVma(value.usage)
  const named = usage === undefined ? value : { ...value, usage }
  return Object.values(named).includes(null)
    ? Object.fromEntries(Object.entries(named).filter(([, field]) => field !== null))
    : named
}

const parseLine = <A>(
  text: string,
  line: number,
  decode: (value: Readonly<Record<string, unknown>>) => Either.Either<A, string>
): Either.Either<A, InvalidTrace> =>
  Either.mapLeft(
    Either.flatMap(parseObject(String(text).trim()), decode),
    (reason) => new InvalidTrace({ line, reason })
  )

/** Reads the first line that is not blank. `line` is its number, for the error. */
export const parseHeader = (text: string, line: number): Either.Either<Header, InvalidTrace> =>
  parseLine(text, line, (value) => {
    if (value.heapwrightTrace === undefined) return Either.left(`a trace starts with {"heapwrightTrace":1}.`)
    if (value.heapwrightTrace !== 1) {
      return Either.left(`this Heapwright reads traces of version 1, not ${show(value.heapwrightTrace)}.`)
    }
    return Either.mapLeft(decodeHeader(normalise(value)), (error) => describe(value, error))
  })

/**
 * Reads any later line that is not blank. Fields that it does not know are dropped, and `null` is taken as absent. A
 * line may have 16 MiB, 2,000,000 values, and 200,000 objects, arrays and keys.
 */
export const parseOperation = (text: string, line: number): Either.Either<Operation, InvalidTrace> =>
  parseLine(text, line, (value) => {
    if (typeof value.op !== "string" || !Object.hasOwn(lines, value.op)) {
      return Either.left(`op is ${show(value.op)}; it must be one of ${Object.keys(lines).join(", ")}.`)
    }
    const fields = normalise(value)
    return Either.mapLeft(
      decodeOperation(fields),
      (error) => (value.op === "allocate" ? checkAllocation(fields)?.message : undefined) ?? describe(value, error)
    )
  })
