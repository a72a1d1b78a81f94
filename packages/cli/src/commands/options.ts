/** The options that several commands have, and the means to define others. */
import * as HelpDoc from "@effect/cli/HelpDoc"
import * as Options from "@effect/cli/Options"
import * as ValidationError from "@effect/cli/ValidationError"
import { quote } from "@heapwright/core/internal/show"
import * as Either from "effect/Either"
import * as Option from "effect/Option"
import { didYouMean } from "../nearest.js"

/** An option with a value, shown in the help as `--name PLACEHOLDER`. */
export const valued = (name: string, placeholder: string, description: string): Options.Options<string> =>
  Options.text(name).pipe(Options.withPseudoName(placeholder), Options.withDescription(description))

/** An option without a value. */
export const toggle = (name: string, description: string): Options.Options<boolean> =>
  Options.boolean(name).pipe(Options.withDescription(description))

/** Makes an option `undefined` when it is absent. */
export const optional = <A>(option: Options.Options<A>): Options.Options<A | undefined> =>
  Options.map(Options.optional(option), Option.getOrUndefined)

/** Gives an option's value, or what is wrong with its text. */
export type Reader<A> = (text: string) => Either.Either<A, string>

/** An optional option whose text is read. */
export const parsed = <A>(
  name: string,
  placeholder: string,
  description: string,
  read: Reader<A>
): Options.Options<A | undefined> =>
  optional(
    Options.mapEffect(valued(name, placeholder, description), (text) =>
      Either.mapLeft(read(text), (reason) => ValidationError.invalidValue(HelpDoc.p(`--${name}: ${reason}`)))
    )
  )

/** What to say of a word that is none of these. */
export const notAmong = (text: string, words: ReadonlyArray<string>): string =>
  `${quote(text)} is not one of ${words.join(", ")}.${didYouMean(text, words)}`

/** Reads one of these words. */
export const oneOf =
  <Word extends string>(words: ReadonlyArray<Word>): Reader<Word> =>
  (text) =>
    Either.fromNullable(
      words.find((word) => word === text),
      () => notAmong(text, words)
    )

/** Reads words that are parted by commas, spaces, `|` or `+`. */
export const listOf =
  <A>(read: Reader<A>): Reader<Array<A>> =>
  (text) =>
    Either.all(
      text
        .trim()
        .split(/[\s,|+]+/)
        .map(read)
    )

/** `--device`. */
export const device = valued(
  "device",
  "DEVICE",
  "A built-in profile's name, a trait or all; a GPU of this machine; a report file such as vulkaninfo's, a capture, or - for standard input"
)

/** `--gpu`. */
export const gpu = optional(valued("gpu", "GPU", "One of several GPUs in the file: its index, or a part of its name"))

/** `--json`. */
export const json = toggle("json", "Print JSON, and nothing else, to standard output")
