/**
 * The formats in `vulkaninfo`'s text. Every layout gives the names of one or more formats, then their linear, optimal
 * and buffer features. It names the unsupported formats too, so a table is whole only if it has them all.
 *
 * - 1.0 and early 1.1, and all HTML: one format at a time. The first versions have no heading.
 * - from mid 2019: groups with equal features, then `Unsupported Formats`. Later ones count each list.
 */
import * as Either from "effect/Either"
import type { Formats } from "../../DeviceProfile.js"
import type { InvalidReport } from "../../Errors.js"
import * as Format from "../../Format.js"
import { show } from "../show.js"
import { attempt, refuse } from "./refusal.js"
import { absent, FormatList, type Part } from "./resourceFacts.js"
import { featureBit } from "./resourceFlags.js"

const opening = /^(?:Format Properties\s*:?|Common Format Group\[\d+\]\s*:?|FORMAT_UNDEFINED:)$/
const nameLine = /^(?:VK_)?FORMAT_(?!FEATURE_)(\w+)[:,]?$/
const listLine =
  /^(linearTiling|optimalTiling|buffer)(?:Features)?(?:\s+FormatFeatureFlags)?\s*(?::\s*)?(?:count\s*=\s*(\d+))?$/
const successors = new Map<string, string | undefined>(Format.all.map((name, index) => [name, Format.all[index + 1]]))
const listOrder = ["linearTiling", "optimalTiling", "buffer"]

/** Whether a line starts the formats, and so ends whatever came before. */
export const opensFormats = (text: string): boolean => opening.test(text)

interface FeatureList {
  /** A list with no count has at least one line, which may be `None`. */
  readonly stated: number
  bits: number
  lines: number
}

export class FormatSection {
  private list: FormatList | undefined
  private fault: InvalidReport | undefined
  /** The formats of Vulkan 1.0 in the group that is being read, and its lists so far. */
  private readonly names = new Set<string>()
  private features: Array<FeatureList> = []
  private unsupported = false
  private lastName = ""

  /** Takes a trimmed line, and tells whether the section has begun. It lasts to the end of its GPU. */
  read(text: string, line: number): boolean {
    if (this.list === undefined && !opensFormats(text)) return false
    const list = (this.list ??= new FormatList())
    this.fault ??= Either.getOrUndefined(Either.flip(attempt(() => this.readLine(list, text, line))))
    return true
  }

  finish(): Part<Formats> {
    const { fault, list } = this
    if (list === undefined) return absent
    return fault === undefined ? attempt(() => (this.closeGroup(list), list.finish(true))) : Either.left(fault)
  }

  private readLine(list: FormatList, text: string, line: number): void {
    const printed = nameLine.exec(text)?.[1]
    if (printed !== undefined) {
      // Until 2017 five formats had no name, but they stand in their places.
      const name = printed === "UNKNOWN_FORMAT" ? (successors.get(this.lastName) ?? printed) : printed
      this.lastName = name
      if (this.features.length > 0) this.closeGroup(list, line)
      if (this.unsupported) list.add(name, [0, 0], line)
      else if (Format.isFormat(name)) this.names.add(name)
    } else if (/^(?:Common Format Group|Formats\b|Unsupported [fF]ormats)/.test(text)) {
      this.closeGroup(list, line)
      this.unsupported = text.startsWith("Unsupported")
    } else this.readFeatures(text, line)
  }

  private readFeatures(text: string, line: number): void {
    const [, kind, count] = listLine.exec(text) ?? []
    if (kind !== undefined) {
      if (this.unsupported || kind !== listOrder[this.features.length])
        refuse("syntax", `${show(text)} is out of place.`, line)
      this.features.push({ stated: Number(count ?? 1), bits: 0, lines: 0 })
      return
    }
    // Only linear and optimal features matter, and a loader's warning has spaces.
    const current = this.features.length < listOrder.length ? this.features.at(-1) : undefined
    if (current === undefined || /\s/.test(text)) return
    current.bits |= featureBit(text) ?? refuse("syntax", `${show(text)} is not a feature.`, line)
    current.lines++
  }

  private closeGroup(list: FormatList, line?: number): void {
    const [linear, optimal, buffer] = this.features
    const whole = buffer !== undefined && [linear!, optimal!].every(({ lines, stated }) => lines >= stated)
    const pair = [linear?.bits ?? 0, optimal?.bits ?? 0] as const
    for (const name of this.names) {
      if (!whole) refuse("truncated", `The features of ${name} are not whole.`, line)
      list.add(name, pair, line)
    }
    this.names.clear()
    this.features = []
  }
}
