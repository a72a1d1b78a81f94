/**
 * What a report says about buffers and images: limits, queue families and formats. A profile is of use without them,
 * so a fault here leaves out the part that has it, with a notice, and never refuses the report.
 */
import * as Either from "effect/Either"
import type { Formats, QueueFamily } from "../../DeviceProfile.js"
import type { InvalidReport } from "../../Errors.js"
import * as Format from "../../Format.js"
import { TransferDst, TransferSrc } from "../../FormatFeature.js"
import type { ResourceLimit } from "../profile.js"
import type { Gpu } from "./gpu.js"
import { refuse } from "./refusal.js"

/** A part as it was read: whole, damaged, or `undefined` where the report lacks it. */
export type Part<A> = Either.Either<A | undefined, InvalidReport>

export interface ResourceFacts {
  readonly limits: ReadonlyMap<ResourceLimit, Part<number>>
  readonly queueFamilies: Part<ReadonlyArray<QueueFamily>>
  readonly formats: Part<Formats>
}

export const absent: Part<never> = Either.right(undefined)

export const noFacts: ResourceFacts = { limits: new Map(), queueFamilies: absent, formats: absent }

/** No device has a tenth of this. */
export const maxQueueFamilies = 256

type Features = readonly [linear: number, optimal: number]

/** Collects the formats that a tool lists. Those of extensions are passed over. */
export class FormatList {
  private readonly listed = new Map<Format.Format, Features>()

  add(name: string | undefined, features: Features, line?: number): void {
    if (!Format.isFormat(name)) return
    const earlier = this.listed.get(name)
    if (earlier !== undefined && (earlier[0] !== features[0] || earlier[1] !== features[1])) {
      refuse("syntax", `${name} is listed twice, with different features.`, line)
    }
    this.listed.set(name, features)
  }

  /** The table, unless no format has a feature. An `exhaustive` list names unsupported formats too. */
  finish(exhaustive: boolean): Formats | undefined {
    const missing = exhaustive ? Format.all.find((format) => !this.listed.has(format)) : undefined
    if (missing !== undefined) refuse("truncated", `${missing} is missing.`)
    const entries = Format.all.flatMap((format) => {
      const features = this.listed.get(format)
      return features?.some((mask) => mask !== 0) === true ? [[format, features] as const] : []
    })
    return entries.length === 0 ? undefined : Object.fromEntries(entries)
  }
}

const Transfer = TransferSrc | TransferDst

/** The transfer bits came with VK_KHR_maintenance1. Before it, every format that a device had could be copied. */
const predatesTransferBits = (formats: Formats): boolean =>
  Object.values(formats).every((features) => !features?.some((mask) => mask & Transfer))

const withTransferBits = (formats: Formats): Formats => {
  const copied = (mask: number): number => (mask === 0 ? 0 : (mask | Transfer) >>> 0)
  return Object.fromEntries(
    Object.entries(formats).map(([format, features]) => [
      format,
      features && [copied(features[0]), copied(features[1])]
    ])
  )
}

const assumption = "the simulator assumes what it does for any unknown GPU"
const remedy = "`vulkaninfo --show-formats > vulkaninfo.txt` lists this GPU's"

/** One notice names every damaged part, with the cause of the first. */
const damage = ({ formats, limits, queueFamilies }: ResourceFacts): Array<string> => {
  const parts: Array<readonly [string, Part<unknown>]> = [
    ["formats", formats],
    ["queue families", queueFamilies],
    ...limits
  ]
  const faults = parts.flatMap(([name, part]) => (Either.isLeft(part) ? [{ name, cause: part.left.message }] : []))
  const names = faults.map(({ name }) => name).join(", ")
  return faults
    .slice(0, 1)
    .map(({ cause }) => `the report's ${names} cannot be read (${cause}); ${assumption}. ${remedy}`)
}

/** Adds the parts that are whole to one of our own profiles, which needs no advice on those that it lacks. */
export const withFacts = (gpu: Gpu, facts: ResourceFacts): Gpu => ({
  ...gpu,
  limits: {
    ...gpu.limits,
    ...Object.fromEntries([...facts.limits].map(([name, part]) => [name, Either.getOrUndefined(part)]))
  },
  queueFamilies: Either.getOrUndefined(facts.queueFamilies),
  formats: Either.getOrUndefined(facts.formats),
  notices: [...(gpu.notices ?? []), ...damage(facts)]
})

/** Adds the parts that are whole to a GPU of another tool's report, and says how to get the others. */
export const withReportedFacts = (stated: Gpu, facts: ResourceFacts): Gpu => {
  const { formats, notices = [], ...gpu } = withFacts(stated, facts)
  const isAbsent = (part: Part<unknown>): boolean => Either.isRight(part) && part.right === undefined
  const lacking = [
    ...(isAbsent(facts.formats) ? ["formats"] : []),
    ...(isAbsent(facts.queueFamilies) ? ["queue families"] : []),
    ...(facts.limits.size === 0 ? ["limits of buffers and images"] : [])
  ]
  const early = formats !== undefined && predatesTransferBits(formats)
  return {
    ...gpu,
    formats: early ? withTransferBits(formats) : formats,
    notices: [
      ...notices,
      ...(early ? ["no format has a transfer bit, as in Vulkan 1.0; assuming that each can be copied"] : []),
      ...(lacking.length === 0 ? [] : [`the report has no ${lacking.join(", no ")}; ${assumption}. ${remedy}`])
    ]
  }
}
