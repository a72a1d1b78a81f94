/** The text of `--help`. */
import { type Emphasis, section, table } from "./layout.js"
import type { Parameter, Syntax } from "./syntax.js"

const width = 100

const wrap = (text: string, columns: number): Array<string> =>
  text.match(new RegExp(`\\S.{0,${columns - 1}}(?=\\s|$)|\\S+`, "g")) ?? []

const termOf = ({ flags, placeholder = "" }: Parameter): string => `${flags.join(", ")} ${placeholder}`.trim()

const parameterTable = (parameters: ReadonlyArray<Parameter>): Array<string> => {
  const columns = width - 4 - Math.max(...parameters.map((parameter) => termOf(parameter).length))
  return table(
    parameters.flatMap((parameter) =>
      wrap(parameter.description, columns).map((line, index) => [index === 0 ? termOf(parameter) : "", line])
    )
  )
}

const examples = (lines: ReadonlyArray<string>, bold: Emphasis): Array<string> =>
  section(bold("Examples"), table(lines.map((line) => [line])))

/** The list of commands. */
export const overview = (commands: ReadonlyArray<Syntax>, bold: Emphasis): Array<string> => [
  "See how Vulkan memory is chosen and packed, on GPUs that you don't own.",
  "",
  `${bold("Usage:")} heapwright COMMAND [OPTIONS]`,
  ...section(bold("Commands"), table(commands.map(({ name, summary }) => [name, summary]))),
  ...section(
    bold("Options"),
    table([
      ["-h, --help", "Show this help, or a command's"],
      ["--version", "Show the version"]
    ])
  ),
  ...examples(
    commands.map((command) => command.examples[0]!),
    bold
  )
]

/** One command's help. */
export const helpOf = (command: Syntax, bold: Emphasis): Array<string> => [
  `${command.summary}.`,
  "",
  `${bold("Usage:")} heapwright ${command.name} ${command.usage}`,
  "",
  ...parameterTable(command.parameters),
  ...examples(command.examples, bold)
]
