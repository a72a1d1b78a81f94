/** `heapwright inspect`. */
import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import { Conformance, type DeviceProfile, Format, HeapFlag, ImageUsage, MemoryProperty } from "@heapwright/core"
import { flagNames, formatFlags } from "@heapwright/core/internal/flagNames"
import { missingFeatures } from "@heapwright/core/internal/formatSupport"
import { showBytes } from "@heapwright/core/internal/show"
import { parseBytes } from "@heapwright/core/internal/sizes"
import { Traits } from "@heapwright/device-sim"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { refusal } from "../CommandError.js"
import { imageUsages } from "../imageUsages.js"
import { everyTrait, loadDevice } from "../input/device.js"
import { type Emphasis, emphasis, section, table } from "../layout.js"
import { counted, showCount } from "../numbers.js"
import { plain } from "../plain.js"
import { print, printJson } from "../Stdio.js"
import { syntaxOf } from "../syntax.js"
import { device, gpu, json, optional, toggle } from "./options.js"

const orNone = (lines: ReadonlyArray<string>): ReadonlyArray<string> => (lines.length > 0 ? lines : ["  none"])

const queueBits = {
  GRAPHICS: 1,
  COMPUTE: 2,
  TRANSFER: 4,
  SPARSE_BINDING: 8,
  PROTECTED: 16,
  VIDEO_DECODE: 32,
  VIDEO_ENCODE: 64
}

/** A size is exact, since a limit that is rounded up would mislead. */
const showLimit = (name: string, value: number): string => {
  if (name.endsWith("SampleCounts")) return [1, 2, 4, 8, 16, 32, 64].filter((count) => value & count).join(", ")
  if (!/(Size|Granularity|Alignment|Range)$/.test(name)) return showCount(value)
  return parseBytes(showBytes(value)) === value ? showBytes(value) : counted(value, "byte")
}

const isDepthOrStencil = (format: Format.Format): boolean => !("color" in Format.info(format).blockBytes)

const families: ReadonlyArray<readonly [name: string, pattern: RegExp]> = [
  ["BC", /^BC/],
  ["ETC2 and EAC", /^(ETC2|EAC)/],
  ["ASTC", /^ASTC/]
]

/** Transient attachments ask nothing of a format. */
const usages = [...imageUsages].filter(([, bit]) => bit !== ImageUsage.TransientAttachment)

const describeFormats = (profile: DeviceProfile.DeviceProfile, inFull: boolean): Array<string> => {
  if (profile.formats === undefined) return ["  not known"]
  const takes = (format: Format.Format, tiling: "linear" | "optimal", usage: number): boolean =>
    missingFeatures(profile, format, tiling, usage)!.length === 0
  if (inFull) {
    const list = (format: Format.Format, tiling: "linear" | "optimal"): string =>
      usages.flatMap(([name, bit]) => (takes(format, tiling, bit) ? [name] : [])).join(", ")
    return table(
      Format.all.flatMap((format) =>
        (["optimal", "linear"] as const).map((tiling) => [format, tiling, list(format, tiling)]).filter((row) => row[2])
      )
    )
  }
  const count = (formats: ReadonlyArray<Format.Format>, tiling: "linear" | "optimal", usage: number): string =>
    `${formats.filter((format) => takes(format, tiling, usage)).length} of ${formats.length}`
  const depth = Format.all.filter(
    (format) => isDepthOrStencil(format) && takes(format, "optimal", ImageUsage.DepthStencilAttachment)
  )
  const compressed = families.map(([name, pattern]) => {
    return `${name} ${count(
      Format.all.filter((format) => pattern.test(format)),
      "optimal",
      ImageUsage.Sampled
    )}`
  })
  return [
    ...table([
      ["usage", "optimal", "linear"],
      ...usages.map(([name, bit]) => [name, count(Format.all, "optimal", bit), count(Format.all, "linear", bit)])
    ]),
    `  Depth and stencil attachments: ${depth.join(", ") || "none"}`,
    `  Compressed, sampled: ${compressed.join("; ")}`,
    "  --formats lists each."
  ]
}

const describe = (profile: DeviceProfile.DeviceProfile, allFormats: boolean, bold: Emphasis): Array<string> => {
  const { deviceType, features = {}, limits, memoryHeaps, memoryTypes, name, notices = [], source } = profile
  const heaps = memoryHeaps.map(({ flags, size }, index) => [index, showBytes(size), HeapFlag.format(flags)])
  const types = memoryTypes.map(({ heapIndex, propertyFlags }, index) => [
    index,
    heapIndex,
    MemoryProperty.format(propertyFlags)
  ])
  const limitRows = Object.entries(limits).map(([limit, value]: [string, number]) => [limit, showLimit(limit, value)])
  const queues = (profile.queueFamilies ?? []).map(({ minImageTransferGranularity, queueFlags }, index) => [
    index,
    minImageTransferGranularity.includes(0) ? "whole levels" : minImageTransferGranularity.join("×"),
    formatFlags(flagNames(queueBits, queueFlags))
  ])
  const enabled = Object.entries(features).flatMap(([feature, on]) => (on === true ? [[feature]] : []))
  const broken = Conformance.check(profile).map(({ message, rule }) => [rule, message])
  const traits = everyTrait(profile).flatMap((trait) => [`  ${trait}`, `    ${Traits.describe(trait)}`])
  return [
    `${bold(name)} (${deviceType})`,
    ...(source === undefined ? [] : [`From ${plain(source)}`]),
    ...section(bold("Heaps"), table([["heap", "size", "flags"], ...heaps])),
    ...section(bold("Memory types"), table([["type", "heap", "flags"], ...types])),
    ...section(bold("Limits"), table(limitRows)),
    ...section(
      bold("Queue families"),
      queues.length === 0 ? ["  not known"] : table([["family", "copies in", "flags"], ...queues])
    ),
    ...section(bold("Formats"), describeFormats(profile, allFormats)),
    ...section(bold("Enabled features"), table(enabled)),
    ...section(bold("Notices"), table(notices.map((notice) => [notice]))),
    ...section(bold("Broken rules"), orNone(table(broken))),
    ...section(bold("Traits that break programs"), orNone(traits))
  ]
}

const file = Args.text({ name: "FILE" }).pipe(Args.withDescription("The same as --device"), Args.optional)
const formats = toggle("formats", "List the usages of each format")

/** Its JSON is a profile too, so `--device` reads it back. */
export const command = Command.make(
  "inspect",
  { file, device: optional(device), gpu, formats, json },
  ({ device, file, formats, gpu, json }) =>
    Effect.gen(function* () {
      if (device !== undefined && Option.isSome(file)) return yield* refusal("Give a file or --device, and not both.")
      const wanted = device ?? Option.getOrUndefined(file)
      if (wanted === undefined)
        return yield* refusal("FILE or --device is missing.", `Usage: heapwright inspect ${usage}`)
      const profile = yield* loadDevice(wanted, gpu)
      if (!json) return yield* print(describe(profile, formats, yield* emphasis))
      yield* printJson({
        ...profile,
        violations: Conformance.check(profile),
        traits: Traits.of(profile),
        resourceTraits: Traits.ofResources(profile)
      })
    })
)

const usage = "[--gpu GPU] [--formats] [--json] (FILE | --device DEVICE)"

/** Its help. */
export const syntax = syntaxOf(command, {
  summary: "Show a device's heaps, types, limits, queues, formats, broken rules and traits",
  usage,
  examples: [
    "heapwright inspect vulkaninfo.txt",
    "heapwright inspect --device mali-g720",
    "vulkaninfo --show-formats | heapwright inspect - --gpu 0 --json > my-gpu.json"
  ]
})
