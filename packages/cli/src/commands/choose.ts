/** `heapwright choose`. */
import * as Command from "@effect/cli/Command"
import { type DeviceProfile, MemoryProperty, MemoryRequest, MemorySelection } from "@heapwright/core"
import { checkSelection } from "@heapwright/core/internal/request"
import { showBytes } from "@heapwright/core/internal/show"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import { CommandError, exitCodes, refusal } from "../CommandError.js"
import { isSurvey, loadDevicesOrAll } from "../input/device.js"
import { type Emphasis, emphasis, section, table } from "../layout.js"
import { print, printJson } from "../Stdio.js"
import { syntaxOf } from "../syntax.js"
import { device, gpu, json, optional } from "./options.js"
import { request } from "./request.js"

const { format } = MemoryProperty

/** The answer on one device. */
interface Choice {
  /** The value of `--device` that names it. */
  readonly device: string
  readonly profile: DeviceProfile.DeviceProfile
  readonly explanation: MemorySelection.Explanation
}

const reasonOf = (verdict: MemorySelection.Verdict, { ranking, verdicts }: MemorySelection.Explanation): string => {
  if (verdict._tag === "Rejected") return verdict.reason
  const { cost, memoryTypeIndex, missingFlags, unwantedFlags } = verdict
  const winner = verdicts[ranking[0]!]!
  const ties = winner._tag === "Candidate" && winner.cost === cost && winner.memoryTypeIndex !== memoryTypeIndex
  const reasons = [
    missingFlags !== 0 && `lacks the preferred ${format(missingFlags)}`,
    unwantedFlags !== 0 && `has the avoided ${format(unwantedFlags)}`,
    ties && `ties with type ${winner.memoryTypeIndex}, which comes first`
  ]
  return reasons.filter(Boolean).join("; ") || "has all that is asked for"
}

const toJson = ({ device, explanation, profile }: Choice): object => ({
  device,
  name: profile.name,
  memoryTypeIndex: explanation.ranking[0] ?? null,
  ranking: explanation.ranking,
  requiredFlags: explanation.requiredFlags,
  preferredFlags: explanation.preferredFlags,
  avoidedFlags: explanation.avoidedFlags,
  memoryTypes: explanation.verdicts.map((verdict, index) => ({
    ...profile.memoryTypes[index],
    cost: verdict._tag === "Candidate" ? verdict.cost : null,
    reason: reasonOf(verdict, explanation)
  }))
})

const heapOf = ({ memoryHeaps, memoryTypes }: DeviceProfile.DeviceProfile, type: number): string => {
  const { heapIndex } = memoryTypes[type]!
  return `${heapIndex} (${showBytes(memoryHeaps[heapIndex]!.size)})`
}

const describeOne = ({ explanation, profile }: Choice, bold: Emphasis): Array<string> => {
  const { avoidedFlags, preferredFlags, ranking, requiredFlags, verdicts } = explanation
  const rows = (chosen: ReadonlyArray<MemorySelection.Verdict>): Array<string> =>
    chosen.flatMap((verdict) => [
      `  type ${verdict.memoryTypeIndex}, heap ${heapOf(profile, verdict.memoryTypeIndex)}: ${format(verdict.propertyFlags)}`,
      `    ${verdict._tag === "Candidate" ? `cost ${verdict.cost}: ` : ""}${reasonOf(verdict, explanation)}`
    ])
  const candidates = ranking.map((index) => verdicts[index]!)
  return [
    bold(`${profile.name}: ${ranking.length === 0 ? "no type" : `type ${ranking[0]}`}`),
    ...table([
      ["requires", format(requiredFlags)],
      ["prefers", format(preferredFlags)],
      ["avoids", format(avoidedFlags)]
    ]),
    ...section(bold("Chosen"), rows(candidates.slice(0, 1))),
    ...section(bold("Fallbacks, in order"), rows(candidates.slice(1))),
    ...section(bold("Ruled out"), rows(verdicts.filter(({ _tag }) => _tag === "Rejected")))
  ]
}

const describeAll = (choices: ReadonlyArray<Choice>): Array<string> => [
  ...table([
    ["device", "type", "heap", "flags"],
    ...choices.map(({ device, explanation: { ranking, verdicts }, profile }) => {
      const type = ranking[0]
      return type === undefined
        ? [device, "-", "-", "no type suits"]
        : [device, type, heapOf(profile, type), format(verdicts[type]!.propertyFlags)]
    })
  ]),
  "",
  "Name one with --device to see why each other type lost."
]

/** The library names fields as a program spells them. */
const asOptions = (message: string): string =>
  message.replace(/\b[a-z]+(?:[A-Z][a-z]+)+/g, (field) => `--${field.replace(/[A-Z]/g, "-$&").toLowerCase()}`)

/** Without `--device`, it answers for every built-in profile. */
export const command = Command.make(
  "choose",
  { device: optional(device), gpu, request, json },
  ({ device, gpu, json, request }) =>
    Effect.gen(function* () {
      const conflict = checkSelection(request)
      if (conflict !== undefined) return yield* refusal(asOptions(conflict.message))
      const selection = Schema.decodeSync(MemoryRequest.Selection)(request)
      const devices = yield* loadDevicesOrAll(device, gpu)
      const choices = yield* Effect.forEach(devices, ({ id: device, profile }) =>
        Effect.map(Effect.orDie(MemorySelection.explain(profile, selection)), (explanation) => ({
          device,
          profile,
          explanation
        }))
      )
      if (json) yield* printJson({ devices: choices.map(toJson) })
      else
        yield* print(
          device === undefined || isSurvey(device, gpu)
            ? describeAll(choices)
            : describeOne(choices[0]!, yield* emphasis)
        )
      if (choices.every(({ explanation }) => explanation.ranking.length === 0)) {
        yield* new CommandError({ message: "No memory type suits the request.", exitCode: exitCodes.requestFailed })
      }
    })
)

/** Its help. */
export const syntax = syntaxOf(command, {
  summary: "Show the memory type that a request gets, on one device or on all, and why",
  usage: "[--device DEVICE] [OPTIONS]",
  examples: [
    "heapwright choose --usage cpu-to-gpu",
    "heapwright choose --device mali-g720 --usage auto --host-access random",
    "heapwright choose --device steam-deck-radv --required-flags host-visible,device-local"
  ]
})
