/** Wraps an `effect/Schema` as an `@effect/schema` one. Their syntax trees differ, so only values and issues cross. */
import type { AST, ParseOptions } from "@effect/schema/AST"
import * as LegacyResult from "@effect/schema/ParseResult"
import * as Legacy from "@effect/schema/Schema"
import * as Array from "effect/Array"
import * as Either from "effect/Either"
import * as ParseResult from "effect/ParseResult"
import * as Schema from "effect/Schema"

type Parser<A> = (input: unknown, options: ParseOptions) => Either.Either<A, ParseResult.ParseIssue>

/** Keeps each issue's path and message. */
const withLegacyIssues =
  <A>(parse: Parser<A>) =>
  (input: unknown, options: ParseOptions, ast: AST): Either.Either<A, LegacyResult.ParseIssue> =>
    Either.mapLeft(parse(input, options), (issue) => {
      const issues = ParseResult.ArrayFormatter.formatIssueSync(issue).map(({ message, path }) => {
        const leaf = new LegacyResult.Type(ast, input, message)
        return Array.isNonEmptyReadonlyArray(path) ? new LegacyResult.Pointer(path, input, leaf) : leaf
      })
      return Array.isNonEmptyArray(issues)
        ? new LegacyResult.Composite(ast, input, issues)
        : new LegacyResult.Type(ast, input)
    })

const side = <A>(identifier: string, schema: Schema.Schema<A>): Legacy.Schema<A> => {
  const parse = withLegacyIssues(ParseResult.decodeUnknownEither(schema))
  return Legacy.declare([], { decode: () => parse, encode: () => parse }, { identifier })
}

/** Each side is declared apart, so that `Schema.is` and `Schema.encodedSchema` tell an error from its JSON. */
export const toLegacy = <A, I>(identifier: string, schema: Schema.Schema<A, I>): Legacy.Schema<A, I> =>
  Legacy.transformOrFail(
    side(`${identifier} (encoded)`, Schema.encodedSchema(schema)),
    side(identifier, Schema.typeSchema(schema)),
    {
      strict: true,
      decode: withLegacyIssues(ParseResult.decodeUnknownEither(schema)),
      encode: withLegacyIssues(ParseResult.encodeUnknownEither(schema))
    }
  ).annotations({ identifier })
