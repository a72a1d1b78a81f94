/** A replay's results, for a terminal and for a page. */
import { HeapFlag } from "@heapwright/core"
import { quote, showBytes } from "@heapwright/core/internal/show"
import type { Own, Run } from "../input/run.js"
import { type Emphasis, section, table } from "../layout.js"
import { counted, showCount, showShare } from "../numbers.js"
import type { Figure, History, Page } from "../page/data.js"
import type { HeapSummary } from "./HeapMeter.js"
import type { Outcome } from "./replay.js"
import { verdictOf } from "./verdict.js"

const paragraphs = (lines: ReadonlyArray<string>): Array<string> => table(lines.map((line) => [line]))

const ownFigures = ({ allocateCalls, peakBlockCount, peakReservedBytes }: Own): string =>
  `${showBytes(peakReservedBytes)} reserved at the peak; at most ${counted(peakBlockCount, "block")}; ` +
  `${counted(allocateCalls, "call")} to allocate`

const heapRow = (heap: HeapSummary): Array<string | number> => [
  heap.heapIndex,
  showBytes(heap.peakLiveBytes),
  `${showBytes(heap.peakReservedBytes)} (${showShare(heap.peakReservedBytes, heap.size)})`,
  `${showBytes(heap.budget)}${heap.budgetSource === "estimate" ? " (estimate)" : ""}`,
  showBytes(heap.size),
  HeapFlag.format(heap.flags)
]

/** The account of one device. */
export const describeOne = (
  title: string,
  run: Run,
  outcome: Outcome,
  page: string | undefined,
  bold: Emphasis
): Array<string> => {
  const { profile, summary } = outcome
  const { failedRequests, frames, operations, peakLiveBytes, peakReservedBytes, requests, wasteBytes } = summary
  return [
    bold(`${quote(title)} on ${profile.name}`),
    ...paragraphs(verdictOf(outcome, true)),
    "",
    ...table([
      ["Operations", `${showCount(operations)} in ${counted(frames, "frame")}`],
      [
        "Requests",
        `${showCount(requests)}${failedRequests === 0 ? "" : `, of which ${showCount(failedRequests)} failed`}`
      ],
      ["Peak live", `${showBytes(peakLiveBytes)}, at line ${summary.peakLiveLine}`],
      ["Peak reserved", showBytes(peakReservedBytes)],
      ["Waste", `${showBytes(wasteBytes)}, ${showShare(wasteBytes, peakReservedBytes)} of the reserved`],
      [
        "Most at once",
        `${counted(summary.peakAllocationCount, "allocation")}; ${counted(summary.peakBlockCount, "block")}`
      ],
      ["Device calls", `${showCount(summary.allocateCalls)} to allocate, ${showCount(summary.freeCalls)} to free`],
      ...(run.program === undefined ? [] : [["Its own allocator", ownFigures(run.program)]]),
      ...(page === undefined ? [] : [["Page", page]])
    ]),
    ...section(
      bold("Heaps"),
      table([["heap", "peak live", "peak reserved", "budget", "size", "flags"], ...summary.heaps.map(heapRow)])
    ),
    ...section(bold("Assumed"), paragraphs(run.assumptions)),
    ...section(bold("Notices on the device"), paragraphs(profile.notices ?? []))
  ]
}

const fullness = ({ budget, peakReservedBytes }: HeapSummary): number => peakReservedBytes / Math.max(budget, 1)

const surveyRow = ({ id, summary }: Outcome): Array<string> => {
  const heap = summary.heaps.reduce((fullest, next) => (fullness(next) > fullness(fullest) ? next : fullest))
  return [
    id,
    summary.verdict,
    showBytes(summary.peakReservedBytes),
    summary.spilledRequests === 0 ? "-" : showBytes(summary.peakSpilledBytes),
    summary.failedRequests === 0 ? "-" : showCount(summary.failedRequests),
    `${heap.heapIndex}: ${showBytes(heap.peakReservedBytes)} of ${showBytes(heap.size)}` +
      (summary.heaps.some(({ overBudgetBytes }) => overBudgetBytes > 0) ? ", over budget" : "")
  ]
}

/** One row for each device. */
export const describeAll = (
  title: string,
  run: Run,
  outcomes: ReadonlyArray<Outcome>,
  bold: Emphasis
): Array<string> => {
  const tally = ["fits", "spills", "fails"].flatMap((verdict) => {
    const count = outcomes.filter(({ summary }) => summary.verdict === verdict).length
    return count === 0 ? [] : [`${verdict} on ${count}`]
  })
  return [
    bold(`${quote(title)} on ${counted(outcomes.length, "GPU")}`),
    `  It ${tally.join(", ")}.`,
    "",
    ...table([["device", "verdict", "peak reserved", "spilled", "failed", "fullest heap"], ...outcomes.map(surveyRow)]),
    ...section(bold("Its own allocator"), paragraphs(run.program === undefined ? [] : [ownFigures(run.program)])),
    ...section(bold("Assumed"), paragraphs(run.assumptions))
  ]
}

/** The page of one device. */
export const pageOf = (title: string, run: Run, outcome: Outcome, history: History): Page => {
  const { profile, summary } = outcome
  const { allocateCalls, frames, freeCalls, peakBlockCount, peakLiveBytes, peakReservedBytes, requests, wasteBytes } =
    summary
  const { program } = run
  const figures: Array<Figure> = [
    ["Peak live", showBytes(peakLiveBytes), `${counted(requests, "request")}, ${counted(frames, "frame")}`],
    ["Peak reserved", showBytes(peakReservedBytes), `at most ${counted(peakBlockCount, "block")}`],
    ["Waste", showBytes(wasteBytes), `${showShare(wasteBytes, peakReservedBytes)} of the reserved`],
    ["Device allocations", showCount(allocateCalls), `${showCount(freeCalls)} given back`]
  ]
  if (program !== undefined) {
    figures.push([
      "Its own allocator",
      showBytes(program.peakReservedBytes),
      `at most ${counted(program.peakBlockCount, "block")}`
    ])
  }
  return {
    title,
    subject: program === undefined ? "replay" : "replay of a capture",
    device: profile.name,
    figures,
    verdict: { word: summary.verdict, lines: verdictOf(outcome, false) },
    notes: run.assumptions,
    history
  }
}
