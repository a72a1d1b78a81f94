/** `heapwright report`. */
import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import * as Options from "@effect/cli/Options"
import { Importer } from "@heapwright/core/internal/capture/Importer"
import { decodeText } from "@heapwright/core/internal/report/text"
import { showBytes } from "@heapwright/core/internal/show"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Path from "node:path"
import { type CommandError, refusal } from "../CommandError.js"
import { Captured } from "../history/Captured.js"
import { readCapture } from "../input/capture.js"
import { parseDump } from "../input/dump.js"
import { isStdin, openSource, readWhole, type Source, titled, unreadable, warningsOf } from "../input/source.js"
import { emphasis, section, table } from "../layout.js"
import { counted, showCount, showShare } from "../numbers.js"
import type { Counts, Page } from "../page/data.js"
import { reserveDestination } from "../page/destination.js"
import { renderPage } from "../page/html.js"
import { clip } from "../plain.js"
import { complain, print, printJson, type Stdio } from "../Stdio.js"
import { syntaxOf } from "../syntax.js"
import { json, optional, valued } from "./options.js"

const dump = Args.text({ name: "DUMP" }).pipe(
  Args.withDescription(
    "The JSON of Statistics.dump or vmaBuildStatsString, or a capture from gfxrecon-convert; - for standard input"
  )
)
const output = optional(
  Options.withAlias(
    valued("output", "PAGE", "The page's file, or - for standard output. Default: the dump's name with .html"),
    "o"
  )
)

/** An input that has been read. */
interface Drawing {
  readonly page: Page
  /** Of a capture, those at its peak of bound bytes. */
  readonly total: Counts
  readonly detailed: boolean
  readonly warnings: ReadonlyArray<string>
  /** Only for a capture. */
  readonly run?: {
    readonly frames: number
    readonly peakLiveBytes: number
    readonly peakReservedBytes: number
    readonly assumptions: ReadonlyArray<string>
  }
}

const drawDump = (source: Source): Effect.Effect<Drawing, CommandError> =>
  Effect.gen(function* () {
    const blame = Either.mapLeft(unreadable(source))
    const { guessed, text } = yield* blame(decodeText(yield* readWhole(source)))
    const { device, map } = yield* blame(parseDump(text))
    const { allocationCount, blockCount, reservedBytes, usedBytes } = map.total
    const free = reservedBytes - usedBytes
    const figures = [
      ["Live", showBytes(usedBytes), counted(allocationCount, "allocation")],
      ["Reserved", showBytes(reservedBytes), counted(blockCount, "block")],
      ["Free in blocks", showBytes(free), `${showShare(free, reservedBytes)} of the reserved`]
    ] as const
    return {
      page: { title: source.title, subject: "memory dump", device, figures, map },
      total: map.total,
      detailed: map.detailed,
      warnings: [...warningsOf(source, { guessed }), ...map.notices]
    }
  })

const drawCapture = (source: Source): Effect.Effect<Drawing, CommandError, Stdio> =>
  Effect.gen(function* () {
    const captured = new Captured()
    const importer = new Importer((event) => captured.apply(event))
    const warnings = yield* readCapture(source, importer)
    const { allocateCalls, hosts, name, peakBlockCount, peakReservedBytes } = importer.program
    const { frames, heaps, recorder } = captured
    const { allocationCount, usedBytes: peakLiveBytes } = recorder.atPeak
    const waste = Math.max(peakReservedBytes - peakLiveBytes, 0)
    const assumptions = importer.notices()
    const page: Page = {
      title: name ?? source.title,
      subject: "the program's own allocator, from a capture",
      device: [...hosts].flatMap((gpu) => gpu?.name ?? []).join(", ") || undefined,
      figures: [
        ["Peak live", showBytes(peakLiveBytes), `${counted(allocationCount, "resource")}, ${counted(frames, "frame")}`],
        ["Peak reserved", showBytes(peakReservedBytes), `at most ${counted(peakBlockCount, "block")}`],
        ["Waste", showBytes(waste), `${showShare(waste, peakReservedBytes)} of the reserved`],
        ["Device allocations", showCount(allocateCalls), "by the program"]
      ],
      notes: [...assumptions, ...warnings.map(titled(source))],
      history: recorder.history(heaps)
    }
    const run = { frames, peakLiveBytes, peakReservedBytes, assumptions }
    return { page, total: recorder.atPeak, detailed: true, warnings, run }
  })

/** It writes the page, and prints the totals. */
export const command = Command.make("report", { dump, output, json }, ({ dump, json, output }) =>
  Effect.gen(function* () {
    const path = output ?? `${isStdin(dump) ? "report" : Path.parse(dump.replace(/(?<=\.\w+)\.gz$/i, "")).name}.html`
    if (path === "-" && json) return yield* refusal("The page and the JSON cannot both go to standard output.")
    const source = yield* openSource(dump)
    const save = path === "-" ? undefined : yield* reserveDestination(path, [dump])
    const { detailed, page, run, total, warnings } = yield* (source.isCapture ? drawCapture : drawDump)(source)
    const html = yield* renderPage(page)
    yield* Effect.forEach(warnings, complain)
    if (save === undefined) return yield* print([html])
    yield* save(html)
    if (json) return yield* printJson({ device: page.device ?? null, ...total, detailed, page: path, ...run })
    const bold = yield* emphasis
    yield* print([
      bold(clip(page.device ?? page.title)),
      ...table([
        [
          run ? "Peak live" : "Live",
          `${showBytes(total.usedBytes)} in ${counted(total.allocationCount, "allocation")}`
        ],
        [
          run ? "Reserved then" : "Reserved",
          `${showBytes(total.reservedBytes)} in ${counted(total.blockCount, "block")}`
        ],
        ...(run ? [["Peak reserved", showBytes(run.peakReservedBytes)]] : []),
        ["Page", path]
      ]),
      ...section(bold("Assumed"), table((run?.assumptions ?? []).map((line) => [line])))
    ])
  }).pipe(Effect.scoped)
)

/** Its help. */
export const syntax = syntaxOf(command, {
  summary: "Draw a dump, Heapwright's or VMA's, or a captured program's own blocks, as an HTML page",
  usage: "[--output PAGE] [--json] DUMP",
  examples: [
    "heapwright report dump.json",
    "heapwright report capture.json.gz",
    "heapwright report --output map.html --json vma-stats.json"
  ]
})
