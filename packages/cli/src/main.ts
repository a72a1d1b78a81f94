/** From a command line to an exit code. */
import * as Command from "@effect/cli/Command"
import * as ValidationError from "@effect/cli/ValidationError"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import * as NodeTerminal from "@effect/platform-node/NodeTerminal"
import { quote } from "@heapwright/core/internal/show"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { arrange } from "./arrange.js"
import { type CommandError, exitCodes, refusal } from "./CommandError.js"
import * as Choose from "./commands/choose.js"
import * as Devices from "./commands/devices.js"
import * as Inspect from "./commands/inspect.js"
import * as Replay from "./commands/replay.js"
import * as Report from "./commands/report.js"
import * as Supports from "./commands/supports.js"
import { helpOf, overview } from "./help.js"
import { emphasis } from "./layout.js"
import { didYouMean } from "./nearest.js"
import { complain, print, type Stdio } from "./Stdio.js"
import { paragraphs } from "./syntax.js"
import manifest from "../../../package.json" with { type: "json" }

const syntaxes = [Devices, Inspect, Choose, Supports, Replay, Report].map(({ syntax }) => syntax)

const parseAndRun = Command.make("heapwright").pipe(
  Command.withSubcommands([
    Devices.command,
    Inspect.command,
    Choose.command,
    Supports.command,
    Replay.command,
    Report.command
  ]),
  Command.run({ name: "heapwright", version: manifest.version })
)

/** The library prints a parse error in colour, wherever it goes, so its console is silenced. */
const execute = (words: ReadonlyArray<string>, usage: string): Effect.Effect<void, CommandError, Stdio> =>
  Console.consoleWith((console) =>
    parseAndRun(["node", "heapwright", ...words]).pipe(
      Console.withConsole({ ...console, error: () => Effect.void }),
      Effect.mapError((error) =>
        ValidationError.isValidationError(error) ? refusal(...paragraphs(error.error), usage) : error
      ),
      Effect.provide(Layer.mergeAll(NodeFileSystem.layer, NodePath.layer, NodeTerminal.layer))
    )
  )

const dispatch = (words: ReadonlyArray<string>): Effect.Effect<void, CommandError, Stdio> =>
  Effect.gen(function* () {
    const options = words.includes("--") ? words.slice(0, words.indexOf("--")) : words
    if (options.includes("--version")) return yield* print([manifest.version])
    const bold = yield* emphasis
    const [name, ...rest] = words[0] === "help" ? words.slice(1) : words
    const wantsHelp = words[0] === "help" || options.includes("--help") || options.includes("-h")
    if (name === undefined || (wantsHelp && name.startsWith("-"))) return yield* print(overview(syntaxes, bold))
    const syntax = syntaxes.find((command) => command.name === name)
    if (syntax === undefined) {
      const names = syntaxes.map((command) => command.name)
      return yield* refusal(
        name.startsWith("-")
          ? "The command comes before its options."
          : `There is no command ${quote(name)}.${didYouMean(name, names)}`,
        `The commands are ${names.join(", ")}.`
      )
    }
    if (wantsHelp) return yield* print(helpOf(syntax, bold))
    yield* execute([name, ...(yield* arrange(syntax, rest))], `Usage: heapwright ${name} ${syntax.usage}`)
  })

/** Runs the command line that follows the program's name. Every failure is explained on standard error. */
export const main = (words: ReadonlyArray<string>): Effect.Effect<number, never, Stdio> =>
  dispatch(words).pipe(
    Effect.as(exitCodes.done),
    Effect.catchAll(({ exitCode = exitCodes.badInput, message }) => Effect.as(complain(message), exitCode)),
    Effect.catchAllDefect((defect) =>
      Effect.as(complain(`This is a bug in Heapwright ${manifest.version}: ${String(defect)}`), exitCodes.bug)
    )
  )
