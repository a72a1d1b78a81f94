/** `heapwright report`. */
import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import * as Options from "@effect/cli/Options"
import { decodeText } from "@heapwright/core/internal/report/text"
import { showBytes } from "@heapwright/core/internal/show"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Path from "node:path"
import { refusal } from "../CommandError.js"
import { parseDump } from "../input/dump.js"
import { guessedEncoding, isStdin, openSource, readWhole, unreadable } from "../input/source.js"
import { emphasis, table } from "../layout.js"
import { counted } from "../numbers.js"
import { reserveDestination } from "../page/destination.js"
import { renderPage } from "../page/html.js"
import { complain, print, printJson } from "../Stdio.js"
import { syntaxOf } from "../syntax.js"
import { json, optional, valued } from "./options.js"

const dump = Args.text({ name: "DUMP" }).pipe(
  Args.withDescription("The JSON of Statistics.dump or vmaBuildStatsString, or - for standard input")
)
const output = optional(
  Options.withAlias(
    valued("output", "PAGE", "The page's file, or - for standard output. Default: the dump's name with .html"),
    "o"
  )
)

/** It writes the page, and prints the dump's totals. */
export const command = Command.make("report", { dump, output, json }, ({ dump, json, output }) =>
  Effect.gen(function* () {
    const page = output ?? `${isStdin(dump) ? "report" : Path.parse(dump).name}.html`
    if (page === "-" && json) return yield* refusal("The page and the JSON cannot both go to standard output.")
    const source = yield* openSource(dump)
    const save = page === "-" ? undefined : yield* reserveDestination(page, [dump])
    const bytes = yield* readWhole(source)
    const blame = Either.mapLeft(unreadable(source))
    const { guessed, text } = yield* blame(decodeText(bytes))
    const { device, map } = yield* blame(parseDump(text))
    const html = yield* renderPage({ title: source.title, device, moments: [{ label: "Dump", map }] })
    if (guessed) yield* complain(guessedEncoding(source))
    yield* Effect.forEach(map.notices, complain)
    if (save === undefined) return yield* print([html])
    yield* save(html)
    const { detailed, total } = map
    if (json) return yield* printJson({ device: device ?? null, ...total, detailed, page })
    yield* print([
      (yield* emphasis)(device ?? source.title),
      ...table([
        ["Live", `${showBytes(total.usedBytes)} in ${counted(total.allocationCount, "allocation")}`],
        ["Reserved", `${showBytes(total.reservedBytes)} in ${counted(total.blockCount, "block")}`],
        ["Page", page]
      ])
    ])
  }).pipe(Effect.scoped)
)

/** Its help. */
export const syntax = syntaxOf(command, {
  summary: "Draw a dump, Heapwright's or VMA's, as an HTML page",
  usage: "[--output PAGE] [--json] DUMP",
  examples: ["heapwright report dump.json", "heapwright report --output map.html --json vma-stats.json"]
})
