/** Says in words whether a run fits, spills or fails. */
import type { Trace } from "@heapwright/core"
import { show, showBytes } from "@heapwright/core/internal/show"
import { counted, showCount } from "../numbers.js"
import type { Outcome } from "./replay.js"
import type { Summary } from "./Trial.js"

/** What `--fail-on` takes. */
export const conditions = ["spill", "budget"] as const

/** Something that fails the command only when asked. */
export type Condition = (typeof conditions)[number]

const subjectOf = (operation: Trace.Operation): string => {
  if (operation.op === "open-pool") return `the pool ${show(operation.name ?? operation.id)}`
  if (operation.op !== "allocate") return operation.op
  const { failed, id, name, pool, size, usage } = operation
  const facts = [
    showBytes(size),
    usage,
    pool !== undefined && `in the pool ${show(pool)}`,
    failed === true && "it failed when recorded, too"
  ].filter(Boolean)
  return `the allocation ${show(name ?? id)} (${facts.join(", ")})`
}

const first = ({ frame, line, operation }: { frame: number; line: number; operation: Trace.Operation }): string =>
  `The first is on line ${line}, in frame ${frame}: ${subjectOf(operation)}`

const failure = ({ failedRequests, firstFailure, requests }: Summary): Array<string> =>
  firstFailure === null
    ? []
    : [
        `${showCount(failedRequests)} of ${counted(requests, "request")} failed. ${first(firstFailure)}.`,
        ...firstFailure.message.split("\n")
      ]

const spill = ({
  profile,
  summary: { firstSpill, peakSpilledBytes, requests, spilledRequests }
}: Outcome): Array<string> => {
  if (firstSpill === null) return []
  const place = (type: number): string => `type ${type} in heap ${profile.memoryTypes[type]!.heapIndex}`
  return [
    `${showCount(spilledRequests)} of ${counted(requests, "request")} missed their best memory type, ` +
      `with up to ${showBytes(peakSpilledBytes)} at once.`,
    `${first(firstSpill)}, which got ${place(firstSpill.memoryTypeIndex)} and not ${place(firstSpill.bestMemoryTypeIndex)}.`
  ]
}

const overBudget = (heaps: Summary["heaps"]): Array<string> =>
  heaps
    .filter(({ overBudgetBytes }) => overBudgetBytes > 0)
    .map(
      ({ budget, heapIndex, overBudgetBytes }) =>
        `Heap ${heapIndex} goes ${showBytes(overBudgetBytes)} over its budget of ${showBytes(budget)}.`
    )

/** The verdict and its reasons. `brief` leaves out the allocator's own account of a failure. */
export const verdictOf = (outcome: Outcome, brief: boolean): Array<string> => {
  const { summary } = outcome
  const allWell = summary.requests === 0 ? "it asks for no memory at all." : "every request got its best memory type."
  const [head = allWell, ...rest] = [...failure(summary).slice(0, brief ? 1 : undefined), ...spill(outcome)]
  return [`It ${summary.verdict}: ${head}`, ...rest, ...overBudget(summary.heaps)]
}

/** Why the command fails for this outcome, if it does. A budget from the command line always counts. */
export const objections = (outcome: Outcome, failOn: ReadonlyArray<Condition>): Array<string> => [
  ...failure(outcome.summary),
  ...(failOn.includes("spill") ? spill(outcome) : []),
  ...overBudget(
    outcome.summary.heaps.filter(({ budgetSource }) => failOn.includes("budget") || budgetSource === "option")
  )
]
