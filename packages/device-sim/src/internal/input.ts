/** Checks what a test hands to the simulator, and names the field at fault. */
import { InvalidRequest } from "@heapwright/core"
import * as Either from "effect/Either"
import * as ParseResult from "effect/ParseResult"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import { isCount } from "./numbers.js"

const show = (value: unknown): string =>
  typeof value === "string"
    ? JSON.stringify(value.slice(0, 80))
    : typeof value === "function"
      ? "a function"
      : Predicate.isObject(value)
        ? "an object"
        : String(value)

export const invalid = (field: string, value: unknown, reason: string): InvalidRequest =>
  new InvalidRequest({ field, value: show(value), reason })

/** A schema whose message is `reason`, whatever was wrong. */
export const rule = (reason: string, holds: (value: unknown) => boolean): Schema.Schema<unknown> =>
  Schema.Unknown.pipe(Schema.filter(holds, { message: () => reason }))

export const optional = (reason: string, holds: (value: unknown) => boolean): Schema.optional<Schema.Schema<unknown>> =>
  Schema.optional(rule(reason, (value) => value === undefined || holds(value)))

export const isAtLeast =
  (least: number) =>
  (value: unknown): boolean =>
    typeof value === "number" && isCount(value) && value >= least

export const oneOf = (values: ReadonlyArray<unknown>): Schema.optional<Schema.Schema<unknown>> =>
  optional(`it must be one of ${values.map(show).join(", ")}`, (value) => values.includes(value))

/** Unknown fields are refused, so that a misspelt one does not quietly weaken a test. */
export const check = <A, I>(name: string, schema: Schema.Schema<A, I>, input: unknown): InvalidRequest | undefined => {
  const result = Schema.validateEither(schema, { onExcessProperty: "error" })(input)
  if (Either.isRight(result)) return undefined
  const { _tag, message, path } = ParseResult.ArrayFormatter.formatErrorSync(result.left)[0]!
  const value = path.reduce((parent, key) => (Predicate.hasProperty(parent, key) ? parent[key] : undefined), input)
  const reason = _tag === "Type" ? "it has the wrong type" : message.startsWith("is ") ? `it ${message}` : message
  return invalid(path.map(String).join(".") || name, value, reason)
}
