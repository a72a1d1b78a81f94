/** `heapwright replay`. */
import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import { quote, showBytes } from "@heapwright/core/internal/show"
import * as Effect from "effect/Effect"
import { CommandError, exitCodes, refusal } from "../CommandError.js"
import { isBuiltIn, loadDevice } from "../input/device.js"
import { isStdin, openSource } from "../input/source.js"
import { type Emphasis, emphasis, section, table } from "../layout.js"
import { counted, showCount, showShare } from "../numbers.js"
import { reserveDestination } from "../page/destination.js"
import { renderPage } from "../page/html.js"
import { explainFailure, type Summary } from "../replay/Meter.js"
import { replayTrace } from "../replay/run.js"
import { print, printJson } from "../Stdio.js"
import { syntaxOf } from "../syntax.js"
import { device, gpu, json, optional, valued } from "./options.js"

const trace = Args.text({ name: "TRACE" }).pipe(Args.withDescription("A trace file, or - for standard input"))
const report = optional(valued("report", "PAGE", "Also write an HTML page, with a timeline and the map at the peak"))

const describe = (title: string, summary: Summary, page: string | undefined, bold: Emphasis): Array<string> => {
  const { failedRequests, frames, operations, peakLiveBytes, peakReservedBytes, requests, wasteBytes } = summary
  return [
    bold(title),
    ...table([
      ["Operations", `${showCount(operations)} in ${counted(frames, "frame")}`],
      [
        "Requests",
        `${showCount(requests)}, of which ${failedRequests === 0 ? "none" : showCount(failedRequests)} failed`
      ],
      ["Peak live", `${showBytes(peakLiveBytes)}, at line ${summary.peakLiveLine}`],
      ["Peak reserved", showBytes(peakReservedBytes)],
      ["Waste", `${showBytes(wasteBytes)}, ${showShare(wasteBytes, peakReservedBytes)} of the reserved`],
      [
        "Most at once",
        `${counted(summary.peakAllocationCount, "allocation")}; ${counted(summary.peakBlockCount, "block")}`
      ],
      ["Device calls", `${showCount(summary.allocateCalls)} to allocate, ${showCount(summary.freeCalls)} to free`],
      ...(page === undefined ? [] : [["Page", page]])
    ])
  ]
}

/** A failed request does not stop it: the results are written, and then it fails. */
export const command = Command.make(
  "replay",
  { trace, device, gpu, report, json },
  ({ device, gpu, json, report, trace }) =>
    Effect.gen(function* () {
      if (isStdin(device) && isStdin(trace))
        return yield* refusal("The device and the trace cannot both be standard input.")
      if (report === "-") return yield* refusal("--report needs a file, since standard output has the results.")
      const source = yield* openSource(trace)
      const save =
        report === undefined
          ? undefined
          : yield* reserveDestination(report, isBuiltIn(device) ? [trace] : [trace, device])
      const profile = yield* loadDevice(device, gpu)
      const { header, pictures, summary } = yield* replayTrace(source, profile, save !== undefined)
      const title = header.name ?? source.title
      const failure = explainFailure(summary)
      if (save !== undefined && pictures !== undefined) {
        const { moments, timeline } = pictures
        yield* save(
          yield* renderPage({ title, device: profile.name, moments, replay: { ...summary, failure, timeline } })
        )
      }
      if (json) yield* printJson({ trace: header.name ?? null, device: profile.name, ...summary })
      else {
        const bold = yield* emphasis
        yield* print([
          ...describe(`${quote(title)} on ${profile.name}`, summary, report, bold),
          ...section(bold("Notices on the device"), table((profile.notices ?? []).map((notice) => [notice])))
        ])
      }
      if (failure !== undefined) yield* new CommandError({ message: failure, exitCode: exitCodes.requestFailed })
    }).pipe(Effect.scoped)
)

/** Its help. */
export const syntax = syntaxOf(command, {
  summary: "Run a trace on a simulated device: peaks, waste, device calls and the first failure",
  usage: "--device DEVICE [--gpu GPU] [--report PAGE] [--json] TRACE",
  examples: [
    "heapwright replay --device steam-deck-radv --report page.html game.jsonl",
    "zcat game.jsonl.gz | heapwright replay --device vulkaninfo.txt --json -"
  ]
})
