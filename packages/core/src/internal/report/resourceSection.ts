/** The limits of buffers and images, and the queue families, in one GPU's part of `vulkaninfo`'s text. */
import * as Either from "effect/Either"
import type { QueueFamily } from "../../DeviceProfile.js"
import type { InvalidReport } from "../../Errors.js"
import { type ResourceLimit, resourceLimitNames } from "../profile.js"
import { show } from "../show.js"
import { FormatSection } from "./formatSection.js"
import { badValue } from "./memorySection.js"
import { attempt, refuse } from "./refusal.js"
import { maxQueueFamilies, type Part, type ResourceFacts } from "./resourceFacts.js"
import { queueBit, sampleBit } from "./resourceFlags.js"
import { toAmount, toUint32 } from "./values.js"

/** `name = value`, or the head of a list of sample counts, which has a count from 1.2. */
const limitLine = new RegExp(`^(${resourceLimitNames.join("|")})\\s*(?:=\\s*(.*)|(?::\\s*)?(?:count\\s*=\\s*(\\d+))?)$`)
const familyLine = /^(?:VkQueueFamilyProperties|queueProperties)\[(\d{1,9})\]\s*:?$/
const queueLine = /^(queueFlags|minImageTransferGranularity)\s*=\s*(.*)$/
const extentValue = /^\(\s*(\d{1,10})\s*,\s*(\d{1,10})\s*,\s*(\d{1,10})\s*\)$/
/** The first versions write graphics, compute and transfer as letters, such as `.CD`. */
const letters = /^[G.][C.][DT.][S.]?$/

const readQueueFlags = (value: string, line: number): number => {
  if (letters.test(value))
    return [...value].reduce((flags, letter, place) => flags | (letter === "." ? 0 : 1 << place), 0)
  return value
    .split(/[\s|]+/)
    .filter((name) => name !== "")
    .reduce(
      (flags, name) =>
        flags | (toUint32(name) ?? queueBit(name) ?? refuse("syntax", `${show(name)} is not a queue flag.`, line)),
      0
    )
}

const readExtent = (value: string, line: number): QueueFamily["minImageTransferGranularity"] => {
  const [, width, height, depth] = extentValue.exec(value) ?? badValue("minImageTransferGranularity", value, line)
  return [Number(width), Number(height), Number(depth)]
}

interface SampleList {
  readonly name: ResourceLimit
  readonly line: number
  readonly stated: number
  bits: number
  names: number
}

/** Takes every line of a GPU that is not in its memory section. */
export class ResourceSection {
  private readonly limits = new Map<ResourceLimit, Part<number>>()
  private samples: SampleList | undefined
  private readonly families: Array<{ -readonly [K in keyof QueueFamily]?: QueueFamily[K] }> = []
  private familiesRead: Either.Either<void, InvalidReport> = Either.void
  private readonly formats = new FormatSection()
  /** A surface has a `maxImageArrayLayers` of its own. */
  private inSurface = false

  read(text: string, line: number, terminated: boolean): void {
    if (this.formats.read(text, line) || !terminated) return
    if (text.startsWith("Vk")) this.inSurface = text.startsWith("VkSurface")
    if (familyLine.test(text) || queueLine.test(text)) {
      if (Either.isRight(this.familiesRead)) this.familiesRead = attempt(() => this.readFamily(text, line))
    } else if (!this.inSurface) this.readLimit(text, line)
  }

  finish(): ResourceFacts {
    this.closeSamples()
    const whole = ({ minImageTransferGranularity, queueFlags }: Partial<QueueFamily>, index: number): QueueFamily =>
      queueFlags === undefined || minImageTransferGranularity === undefined
        ? refuse("truncated", `Family ${index} is not whole.`)
        : { queueFlags, minImageTransferGranularity }
    return {
      limits: this.limits,
      queueFamilies: Either.flatMap(this.familiesRead, () =>
        attempt(() => (this.families.length === 0 ? undefined : this.families.map(whole)))
      ),
      formats: this.formats.finish()
    }
  }

  private readLimit(text: string, line: number): void {
    const bit = this.samples && sampleBit(text)
    if (this.samples !== undefined && bit !== undefined) {
      this.samples.bits |= bit
      if (bit !== 0) this.samples.names++
      return
    }
    const [, found, value, count] = limitLine.exec(text) ?? []
    // Other lists of sample counts, such as framebufferNoAttachmentsSampleCounts, end this one too.
    if (found !== undefined || /^\w+\s*(?:=|:?$|: count)/.test(text)) this.closeSamples()
    const name = found === undefined ? undefined : resourceLimitNames.find((limit) => limit === found)
    if (name === undefined) return
    if (value === undefined) this.samples = { name, line, stated: Number(count ?? 0), bits: 0, names: 0 }
    else this.state(name, () => toAmount(value.split("(")[0]) ?? toUint32(value) ?? badValue(name, value, line))
  }

  /** The first statement stands, unless it is the zero of a structure that the driver did not fill. */
  private state(name: ResourceLimit, read: () => number): void {
    const earlier = this.limits.get(name)
    if (earlier === undefined || Either.getOrUndefined(earlier) === 0) this.limits.set(name, attempt(read))
  }

  private closeSamples(): void {
    if (this.samples === undefined) return
    const { bits, line, name, names, stated } = this.samples
    this.state(name, () =>
      names < stated && bits !== 0 ? refuse("truncated", "It lacks some of its flags.", line) : bits
    )
    this.samples = undefined
  }

  private readFamily(text: string, line: number): void {
    const index = familyLine.exec(text)?.[1]
    if (index !== undefined) {
      if (Number(index) !== this.families.length || this.families.push({}) > maxQueueFamilies) {
        refuse("syntax", `Family ${index} is out of place.`, line)
      }
      return
    }
    const [, name, value = ""] = queueLine.exec(text)!
    const family = this.families.at(-1)
    if (family === undefined || name! in family) refuse("syntax", `This ${name} has no family of its own.`, line)
    if (name === "queueFlags") family.queueFlags = readQueueFlags(value, line)
    else family.minImageTransferGranularity = readExtent(value, line)
  }
}
