/** Puts failed runs into words, with each problem once and the devices that had it. */
import { quote } from "@heapwright/core/internal/show"
import type { FailedRun, Problem } from "../../TestFailure.js"

const mostProblemsShown = 5

/** Problems that the same runs had, with the same injection. */
interface Finding {
  /** Indices into the failed runs, in order. */
  readonly runs: ReadonlyArray<number>
  readonly problems: Array<Problem>
}

/** Where in memory it happened differs from device to device, and does not make it another problem. */
const essence = ({ kind, message }: Problem): string => {
  const placed = kind === "hazard" || kind === "leak"
  const unplaced = placed ? message.replace(/; bytes \[\d+, \d+\) of memory|(,| in) type \d+/g, "") : message
  return `${kind} ${unplaced.replace(/\b0x[\da-f]{11,}\b/g, "")}`
}

const findingsOf = (failed: ReadonlyArray<FailedRun>): Array<Finding> => {
  const seen = new Map<string, Map<number, Problem>>()
  for (const [run, { injection, problems }] of failed.entries()) {
    for (const problem of problems) {
      const key = `${JSON.stringify({ ...injection, device: undefined })} ${essence(problem)}`
      const byRun = seen.get(key) ?? new Map<number, Problem>()
      seen.set(key, byRun.has(run) ? byRun : byRun.set(run, problem))
    }
  }
  const findings = new Map<string, Finding>()
  for (const byRun of seen.values()) {
    const all = [...byRun.keys()]
    // A finding has one line that repeats a run. With just two runs there is room to give each its own.
    const apart = all.length === 2 && failed[all[0]!]!.injection !== undefined
    for (const runs of apart ? all.map((run) => [run]) : [all]) {
      const finding = findings.get(runs.join()) ?? { runs, problems: [] }
      finding.problems.push(byRun.get(runs[0]!)!)
      findings.set(runs.join(), finding)
    }
  }
  return [...findings.values()].sort((a, b) => a.runs[0]! - b.runs[0]!)
}

const showFinding = (runs: ReadonlyArray<FailedRun>, problems: ReadonlyArray<Problem>): string => {
  const devices = runs.map(({ device }) => quote(device)).join(", ")
  const lines = problems
    .slice(0, mostProblemsShown)
    .map(({ kind, message }) => `  - ${kind}: ${message.replaceAll("\n", "\n    ")}`)
  if (problems.length > mostProblemsShown) lines.push(`  - and ${problems.length - mostProblemsShown} more`)
  const { device, injection } = runs[0]!
  if (injection === undefined) return [`On ${devices}:`, ...lines].join("\n")
  const { call, fault, lasting, nth, via } = injection
  const more = (via === undefined ? "" : `, via: "${via}"`) + (lasting === true ? ", lasting: true" : "")
  return [
    `On ${devices}, with ${fault} ${lasting === true ? "from" : "at"} call ${nth} of ${via ?? call}:`,
    ...lines,
    `  Repeat it with the option only: { device: ${quote(device)}, call: "${call}", nth: ${nth}, fault: "${fault}"${more} }`
  ].join("\n")
}

export const showFailures = (failed: ReadonlyArray<FailedRun>): Array<string> =>
  findingsOf(failed).map(({ problems, runs }) =>
    showFinding(
      runs.map((run) => failed[run]!),
      problems
    )
  )
