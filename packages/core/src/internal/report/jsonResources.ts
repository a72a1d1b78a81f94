/** The limits of buffers and images, the queue families and the formats of a JSON report. */
import type { Formats, QueueFamily } from "../../DeviceProfile.js"
import * as Format from "../../Format.js"
import { type ResourceLimit, resourceLimitNames } from "../profile.js"
import { show } from "../show.js"
import { DamagedSection } from "./jsonSalvage.js"
import { badField, isNode, member, type Node, readAmount, readFlags, readNode } from "./jsonFields.js"
import { attempt, refuse } from "./refusal.js"
import { FormatList, maxQueueFamilies, type ResourceFacts } from "./resourceFacts.js"
import { featureBit, queueBit, sampleBit } from "./resourceFlags.js"
import { toAmount, toUint32 } from "./values.js"

/** The first of `names` that a node has. */
const firstOf = (node: Node, ...names: ReadonlyArray<string>): unknown =>
  names.reduce<unknown>((found, name) => found ?? member(node, name), undefined) ?? undefined

/** Some tools pass a limit through a signed integer of its width. */
const readLimit = (name: ResourceLimit, value: unknown): number => {
  if (name.endsWith("SampleCounts")) return readFlags(name, value, sampleBit)
  const unsigned =
    name === "maxBufferSize" ? (Number(value) < 0 ? 2 ** 64 + Number(value) : undefined) : toUint32(value)
  return toAmount(unsigned) ?? readAmount(name, value)
}

const readFamily = (entry: unknown, index: number): QueueFamily => {
  const path = `family ${index}`
  const outer = readNode(path, entry)
  const family = readNode(path, outer["VkQueueFamilyProperties"] ?? outer)
  const extent = member(family, "minImageTransferGranularity")
  const side = (name: string, place: number): number =>
    readAmount(
      `${path}.minImageTransferGranularity.${name}`,
      Array.isArray(extent) ? extent[place] : isNode(extent) ? extent[name] : undefined
    )
  return {
    queueFlags: readFlags(`${path}.queueFlags`, member(family, "queueFlags"), queueBit),
    minImageTransferGranularity: [side("width", 0), side("height", 1), side("depth", 2)]
  }
}

const readFamilies = (list: unknown): Array<QueueFamily> | undefined => {
  if (list === undefined) return undefined
  return Array.isArray(list) && list.length <= maxQueueFamilies
    ? list.map(readFamily)
    : badField("The list", list, `an array of at most ${maxQueueFamilies}`)
}

const byValue = new Map(Format.all.map((format) => [Format.info(format).value, format]))
/** The values of extensions' formats start here. */
const firstExtension = 1_000_000_000

/** The name of a format of Vulkan 1.0, from its value or its name. `undefined` for an extension's. */
const readFormat = (id: unknown): Format.Format | undefined => {
  const value = toAmount(id)
  const name = typeof id === "string" ? id.replace(/^(?:VK_)?FORMAT_/, "") : undefined
  if (Format.isFormat(name)) return name
  if (
    value === undefined
      ? name !== undefined && /^(?:UNDEFINED|[A-Z][A-Z\dx]*_[A-Z\dx_]+)$/.test(name)
      : value === 0 || value >= firstExtension
  ) {
    return undefined
  }
  return byValue.get(value ?? 0) ?? refuse("unusable", `${show(id)} is not a format.`)
}

/** A mask, or the low half of a `VkFormatFeatureFlags2`, which a number would round. */
const readFeatures = (path: string, value: unknown): number => {
  if (typeof value === "string" && /^(?:\d{1,20}|0x[\da-f]{1,16})$/i.test(value))
    return Number(BigInt.asUintN(32, BigInt(value)))
  if (typeof value === "number" && value > 0 && Number.isSafeInteger(value)) return value % 2 ** 32
  return value === "" ? badField(path, value, "a mask") : readFlags(path, value, featureBit)
}

/** Caps Viewer and `vkjson` write pairs, device simulation objects with an id, and Vulkan Profiles a record. */
function* entriesOf(section: unknown): Iterable<readonly [id: unknown, properties: unknown]> {
  if (section instanceof DamagedSection) section.refuse()
  else if (isNode(section)) yield* Object.entries(section)
  else if (!Array.isArray(section)) badField("The list", section, "an array or an object")
  else {
    for (const entry of section as ReadonlyArray<unknown>) {
      if (Array.isArray(entry) && entry.length === 2) yield [entry[0], entry[1]]
      else yield [firstOf(readNode("An entry", entry), "formatID", "id", "format"), entry]
    }
  }
}

const structureNames = ["VkFormatProperties", "VkFormatProperties2", "VkFormatProperties3", "VkFormatProperties3KHR"]

/** A format's linear, optimal and buffer features. Vulkan Profiles leaves out those that it has none of. */
const readProperties = (format: string, value: unknown): readonly [number, number, number] => {
  const path = (name: string): string => `${format}.${name}`
  if (Array.isArray(value) && value.length === 2)
    return [readFeatures(path("0"), value[0]), readFeatures(path("1"), value[1]), 0]
  const outer = readNode(format, value)
  const structure = firstOf(outer, ...structureNames)
  const inner = readNode(format, structure ?? outer)
  const properties = readNode(format, inner["formatProperties"] ?? inner)
  const features = (name: string): number => {
    const stated = member(properties, name)
    return stated === undefined && (structure !== undefined || name === "bufferFeatures")
      ? 0
      : readFeatures(path(name), stated)
  }
  return [features("linearTilingFeatures"), features("optimalTilingFeatures"), features("bufferFeatures")]
}

/** A tool that lists this many formats as having nothing lists them all. A person who trims a list keeps fewer. */
const manyUnsupported = 10

/** The capabilities of a Vulkan Profiles file add up, so there may be several sections. */
const readFormats = (sections: ReadonlyArray<unknown>): Formats | undefined => {
  const sum: { [F in Format.Format]?: readonly [number, number] } = {}
  for (const section of sections) {
    const list = new FormatList()
    let unsupported = 0
    for (const [id, properties] of entriesOf(section)) {
      const format = readFormat(id)
      if (format === undefined) continue
      const [linear, optimal, buffer] = readProperties(format, properties)
      if ((linear | optimal | buffer) === 0) unsupported++
      list.add(format, [linear, optimal])
    }
    const table = list.finish(Array.isArray(section) && unsupported >= manyUnsupported) ?? {}
    for (const format of Object.keys(table).filter(Format.isFormat)) {
      const [[linear, optimal], earlier] = [table[format]!, sum[format] ?? [0, 0]]
      sum[format] = [(linear | earlier[0]) >>> 0, (optimal | earlier[1]) >>> 0]
    }
  }
  return Object.keys(sum).length === 0 ? undefined : sum
}

const isOwnTable = (section: unknown): section is Node =>
  isNode(section) && !(section instanceof DamagedSection) && Object.values(section).every(Array.isArray)

/** A name that is not a format is kept, so that `DeviceProfile.make` gives its notice. */
const readOwnTable = (table: Node): Formats =>
  Object.fromEntries(Object.entries(table).map(([name, pair]) => [name, readProperties(show(name), pair).slice(0, 2)]))

/** `holders` are the objects that may list queues and formats. A table of one of our `own` profiles stays as it is. */
export const readResources = (
  stated: (name: ResourceLimit) => unknown,
  holders: ReadonlyArray<Node>,
  own = false
): ResourceFacts => {
  const sections = (...names: ReadonlyArray<string>): Array<unknown> =>
    holders.map((holder) => firstOf(holder, ...names)).filter((section) => section !== undefined)
  const formats = sections("formats", "ArrayOfVkFormatProperties")
  const [queues] = sections("queueFamilies", "queues", "ArrayOfVkQueueFamilyProperties", "queueFamiliesProperties")
  const known = resourceLimitNames.filter((name) => stated(name) !== undefined && stated(name) !== "")
  return {
    limits: new Map(known.map((name) => [name, attempt(() => readLimit(name, stated(name)))])),
    queueFamilies: attempt(() =>
      !own && Array.isArray(queues) && queues.length === 0 ? undefined : readFamilies(queues)
    ),
    formats: attempt(() => (own && isOwnTable(formats[0]) ? readOwnTable(formats[0]) : readFormats(formats)))
  }
}
