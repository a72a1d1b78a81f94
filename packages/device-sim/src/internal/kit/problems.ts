/** Puts what a run left behind into words. */
import type { Allocator } from "@heapwright/allocator"
import { quote, show, showBytes } from "@heapwright/core/internal/show"
import * as Cause from "effect/Cause"
import * as Duration from "effect/Duration"
import * as Inspectable from "effect/Inspectable"
import type { Hazard, Live } from "../../shapes/memory.js"
import { RuleViolation } from "../../RuleViolation.js"
import type { Problem } from "../../TestFailure.js"
import type { Injection } from "../../TestKit.js"
import { plain } from "../hazards.js"

const foreignFrame = /node_modules|\bnode:|\b(core|allocator|device-sim)[\\/](src[\\/])?internal[\\/]/

/** The innermost frame that is the program's own. An error that is made while an Effect runs may have none. */
const whereThrown = ({ message, stack = "" }: Error): string => {
  const lines = stack.replace(message, "").split("\n")
  const frame = lines.find((line) => /^\s+at .*:\d+:\d+\)?$/.test(line) && !foreignFrame.test(line))
  return frame === undefined ? "" : `\n${frame.trim()}`
}

const showThrown = (thrown: unknown): string => {
  const text =
    thrown instanceof Error
      ? `${thrown.name}${thrown.message === "" ? "" : `: ${thrown.message}`}${whereThrown(thrown)}`
      : typeof thrown === "object"
        ? Inspectable.toStringUnknown(thrown, 0)
        : show(thrown)
  return text.split("\n").map(plain).join("\n")
}

export const ofHazard = (hazard: Hazard): Problem => ({ kind: "hazard", message: hazard.message, cause: hazard })

export const ofViolation = (cause: RuleViolation): Problem => ({ kind: "violation", message: showThrown(cause), cause })

/** The simulator lists the violations itself, swallowed ones too. */
export const ofDefects = (cause: Cause.Cause<unknown>, listed: ReadonlyArray<RuleViolation>): Array<Problem> =>
  [...Cause.defects(cause)]
    .filter((defect) => !(defect instanceof RuleViolation && listed.some(({ reason }) => reason === defect.reason)))
    .map((defect) => ({ kind: "defect", message: showThrown(defect), cause: defect }))

export const ofFailures = (cause: Cause.Cause<unknown>): Array<Problem> =>
  Cause.isInterruptedOnly(cause)
    ? [{ kind: "failure", message: "The program interrupted itself.", cause }]
    : Array.from(Cause.failures(cause), (error) => ({ kind: "failure", message: showThrown(error), cause: error }))

export const ofLeak = (leak: Allocator.Leak): Problem => {
  const subject = leak.name === undefined ? "An unnamed allocation" : `The allocation ${quote(leak.name)}`
  const origin = leak.origin === undefined ? "" : `, made at ${plain(leak.origin)},`
  const message = `${subject}${origin} was never freed: bytes [0, ${leak.size}), type ${leak.memoryTypeIndex}.`
  return { kind: "leak", message, cause: leak }
}

export const ofLive = ({ buffers, descriptors = [], fences, images, memory }: Live): Array<Problem> => {
  const leak = (what: string, cause: unknown): Problem => ({ kind: "leak", message: `${what} was left live.`, cause })
  return [
    ...memory.map((it) => leak(`A memory object of ${showBytes(it.size)} in type ${it.memoryTypeIndex}`, it)),
    ...buffers.map((it) => leak(`A buffer of ${showBytes(it.info.size)}`, it)),
    ...images.map((it) => leak(`An image of ${it.info.width} by ${it.info.height} in ${it.info.format}`, it)),
    ...fences.map((it) => leak("A fence", it)),
    ...descriptors.map((it) => leak("A descriptor of exported memory", it))
  ]
}

export const ofHang = (timeout: Duration.DurationInput): Problem => ({
  kind: "hang",
  message: `The run did not end within ${Duration.format(timeout)}. If it is only slow, raise the option timeout.`,
  cause: undefined
})

export const ofMiss = ({ call, nth, via }: Injection): Problem => ({
  kind: "missed",
  message: `The program never made call ${nth} of ${via ?? call}. A sweep needs it to make the same calls in each run.`,
  cause: undefined
})
