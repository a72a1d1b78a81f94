/** `heapwright replay`. */
import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { CommandError, exitCodes, refusal } from "../CommandError.js"
import { type Device, isBuiltIn, isSurvey, loadDevices } from "../input/device.js"
import { isStdin, openSource, titled } from "../input/source.js"
import { emphasis } from "../layout.js"
import { counted } from "../numbers.js"
import { reserveDestination } from "../page/destination.js"
import { renderPage } from "../page/html.js"
import { clip } from "../plain.js"
import { describeAll, describeOne, pageOf } from "../replay/describe.js"
import { type Outcome, replay } from "../replay/replay.js"
import type { Target } from "../replay/Trial.js"
import { type Condition, conditions, objections } from "../replay/verdict.js"
import { complain, print, printJson } from "../Stdio.js"
import { syntaxOf } from "../syntax.js"
import { type HeapSize, heapSizes, sizesByHeap } from "./heapSizes.js"
import { device, gpu, json, listOf, oneOf, optional, parsed, valued } from "./options.js"

const trace = Args.text({ name: "TRACE" }).pipe(
  Args.withDescription("A trace, or a capture from gfxrecon-convert; gzipped or not; - for standard input")
)
const report = optional(valued("report", "PAGE", "Also write an HTML page, with a timeline and the map at any moment"))
const limits = parsed("heap-limit", "SIZES", "Shrink a heap, as 0=512M, or every device-local one, as 512M", heapSizes)
const budgets = parsed(
  "budget",
  "SIZES",
  "As --heap-limit, but set a budget, and exit with 1 if a peak passes it",
  heapSizes
)
const failOn = parsed(
  "fail-on",
  "WHAT",
  "spill, budget or both: also exit with 1 if a request misses its best type, or a peak passes any budget",
  listOf(oneOf(conditions))
)

/** A heap that only some of several devices have is passed over on the others. */
const targetsOf = (
  devices: ReadonlyArray<Device>,
  limits: ReadonlyArray<HeapSize>,
  budgets: ReadonlyArray<HeapSize>
): Either.Either<Array<Target>, CommandError> => {
  const heapCount = Math.max(...devices.map(({ profile }) => profile.memoryHeaps.length))
  const stray = [...limits, ...budgets].find(({ heapIndex = 0 }) => heapIndex >= heapCount)
  if (stray !== undefined)
    return Either.left(refusal(`There is no heap ${stray.heapIndex}. The last is ${heapCount - 1}.`))
  return Either.right(
    devices.map(({ id, profile }) => {
      const sizes = sizesByHeap(profile, limits)
      const memoryHeaps = profile.memoryHeaps.map(({ flags, size }, index) => ({
        size: Math.min(size, sizes[index] ?? size),
        flags
      }))
      return { id, profile: { ...profile, memoryHeaps }, budgets: sizesByHeap(profile, budgets) }
    })
  )
}

const complaintOf = (
  outcomes: ReadonlyArray<Outcome>,
  failOn: ReadonlyArray<Condition>,
  survey: boolean
): Array<string> => {
  if (!survey) return objections(outcomes[0]!, failOn)
  const lines = outcomes.flatMap((outcome) =>
    objections(outcome, failOn)
      .slice(0, 1)
      .map((line) => `  ${outcome.id}: ${line}`)
  )
  return lines.length === 0
    ? []
    : [`It does not pass on ${lines.length} of ${counted(outcomes.length, "GPU")}.`, ...lines]
}

/** A failed request does not stop it: the results are written, and then it fails. */
export const command = Command.make(
  "replay",
  { trace, device, gpu, limits, budgets, failOn, report, json },
  ({ budgets = [], device, failOn = [], gpu, json, limits = [], report, trace }) =>
    Effect.gen(function* () {
      if (isStdin(device) && isStdin(trace))
        return yield* refusal("The device and the trace cannot both be standard input.")
      if (report === "-") return yield* refusal("--report needs a file, since standard output has the results.")
      const survey = isSurvey(device, gpu)
      if (survey && report !== undefined)
        return yield* refusal(`--report draws one GPU, and --device ${device} names several.`)
      const source = yield* openSource(trace)
      const save =
        report === undefined
          ? undefined
          : yield* reserveDestination(report, isBuiltIn(device) ? [trace] : [trace, device])
      const targets = yield* targetsOf(yield* loadDevices(device, gpu), limits, budgets)
      const { outcomes, run } = yield* replay(source, targets, save !== undefined)
      yield* Effect.forEach(run.warnings, complain)
      const title = clip(run.name ?? source.title)
      const only = outcomes[0]!
      if (save !== undefined && only.history !== undefined) {
        const page = pageOf(title, run, only, only.history)
        yield* save(yield* renderPage({ ...page, notes: [...(page.notes ?? []), ...run.warnings.map(titled(source))] }))
      }
      if (json) {
        const { assumptions, name = null, program = null, warnings } = run
        const results = survey
          ? { devices: outcomes.map(({ id, profile, summary }) => ({ id, device: profile.name, ...summary })) }
          : { device: only.profile.name, ...only.summary }
        yield* printJson({ trace: name, ...results, program, assumptions, warnings })
      } else {
        const bold = yield* emphasis
        yield* print(survey ? describeAll(title, run, outcomes, bold) : describeOne(title, run, only, report, bold))
      }
      const complaint = complaintOf(outcomes, failOn, survey)
      if (complaint.length > 0)
        yield* new CommandError({ message: complaint.join("\n"), exitCode: exitCodes.requestFailed })
    }).pipe(Effect.scoped)
)

/** Its help. */
export const syntax = syntaxOf(command, {
  summary: "Say whether a trace or a capture fits on a device, or on many: heaps, peaks and waste",
  usage: "--device DEVICE [OPTIONS] TRACE",
  lists: ["--heap-limit", "--budget", "--fail-on"],
  examples: [
    "heapwright replay --device steam-deck-radv --report page.html game.jsonl",
    "heapwright replay --device all capture.json.gz",
    "heapwright replay --device vulkaninfo.txt --heap-limit 1g --fail-on spill,budget game.jsonl"
  ]
})
