/** Reads a command's options and argument back from its definition, for the help and for the checks before parsing. */
import * as CliConfig from "@effect/cli/CliConfig"
import * as Command from "@effect/cli/Command"
import type * as HelpDoc from "@effect/cli/HelpDoc"
import type { Span } from "@effect/cli/HelpDoc/Span"

/** An option or an argument. */
export interface Parameter {
  /** Such as `--output` and `-o`. An argument has none. */
  readonly flags: ReadonlyArray<string>
  /** What stands for its value, such as `FILE`. A switch has none. */
  readonly placeholder: string | undefined
  readonly description: string
  readonly required: boolean
}

/** What a command's help says beyond its parameters. */
export interface Manual {
  readonly summary: string
  readonly usage: string
  readonly examples: ReadonlyArray<string>
  /** The options whose value is a list with commas. They may be given several times. */
  readonly lists?: ReadonlyArray<string>
}

/** Everything that is known of a command before it runs. */
export interface Syntax extends Manual {
  readonly name: string
  readonly parameters: ReadonlyArray<Parameter>
}

const spanText = (span: Span): string =>
  span._tag === "Sequence"
    ? spanText(span.left) + spanText(span.right)
    : typeof span.value === "string"
      ? span.value
      : spanText(span.value)

const parts = (doc: HelpDoc.HelpDoc): Array<HelpDoc.HelpDoc> =>
  doc._tag === "Sequence" ? [...parts(doc.left), ...parts(doc.right)] : [doc]

/** The text of each paragraph. */
export const paragraphs = (doc: HelpDoc.HelpDoc): Array<string> =>
  parts(doc).flatMap((part) => (part._tag === "Paragraph" ? [spanText(part.value)] : []))

/** The library describes a parameter by its type, then by our description, then by its default. */
const parameterOf = ([term, doc]: readonly [Span, HelpDoc.HelpDoc]): Parameter => {
  const words = spanText(term).match(/[\w-]+/g) ?? []
  return {
    flags: words.filter((word) => word.startsWith("-")),
    placeholder: words.find((word) => !word.startsWith("-")),
    description: paragraphs(doc)[1]!,
    required: paragraphs(doc).length === 2
  }
}

/** The syntax of a command. Each of its parameters must have a description. */
export const syntaxOf = <Name extends string, R, E, A>(
  command: Command.Command<Name, R, E, A>,
  manual: Manual
): Syntax => ({
  ...manual,
  name: [...Command.getNames(command)][0]!,
  parameters: parts(Command.getHelp(command, CliConfig.make({ showBuiltIns: false }))).flatMap((part) =>
    part._tag === "DescriptionList" ? part.definitions.map(parameterOf) : []
  )
})
