/** Chooses the reader for a text, and explains a file in which none finds memory. */
import * as Either from "effect/Either"
import type { Gpu } from "./gpu.js"
import { readDocuments } from "./json.js"
import { readJsonReport } from "./jsonReport.js"
import { type DamagedSection, findDamage } from "./jsonSalvage.js"
import { advice, attempt, refuse } from "./refusal.js"
import { dumpLists } from "./vma.js"
import { readVulkaninfo } from "./vulkaninfo.js"

/** Words of vulkaninfo's text that JSON has only with a quote after them. */
const textWords = /VkPhysicalDevice(?:Memory)?Properties[ \t]*(?:[:<]|$)|memory(?:Heap|Type)(?:s\[|s: count|Count +=)/m

const profilesSign = /"capabilities"\s*:|schema\.khronos\.org\/vulkan\/profiles/
const profilesReason =
  "This Vulkan Profiles file, like those that `vulkaninfo --json` writes since version 1.3, describes no memory."

/** The files that people take for a report, though they describe no memory. The first match stands. */
const lookalikes: ReadonlyArray<readonly [sign: RegExp, reason: string]> = [
  [/"heapwrightTrace"/, "This is a trace, which describes no device."],
  [profilesSign, profilesReason],
  [
    /ERROR_INCOMPATIBLE_DRIVER|ERROR_INITIALIZATION_FAILED|Cannot create Vulkan instance/,
    "vulkaninfo failed before it described any memory, so the Vulkan driver needs repair first."
  ],
  [
    /Vulkan (?:API|Instance) Version|VULKAN ?INFO|\bdeviceName\s*=/,
    "This output of vulkaninfo describes no memory: it is from `vulkaninfo --summary`, or only a part."
  ],
  [/"(?:VkPhysicalDevice\w{1,99}|device[nN]ame|devices|ArrayOfVk\w{1,99})"\s*:/, "This report describes no memory."]
]

/** The GPUs of a text whose only invalid JSON is in their lists of formats. */
const salvage = (text: string): Array<Gpu> | undefined => {
  let damaged: ReadonlyArray<DamagedSection> = []
  const findGaps = (mended: string): ReadonlyArray<DamagedSection> =>
    (damaged = findDamage(mended)).length > 0 ? damaged : refuse("syntax", "The fault is elsewhere.")
  const gpus = Either.getOrUndefined(
    attempt(() => readJsonReport(readDocuments(text, { findGaps, unbuilt: dumpLists })))
  )
  return damaged.every((section) => section.claimed) ? gpus : undefined
}

const readJson = (text: string): Array<Gpu> =>
  Either.match(
    attempt(() => readDocuments(text, { unbuilt: dumpLists })),
    {
      onRight: readJsonReport,
      onLeft: ({ line, problem, reason }) => {
        // Several versions of vulkaninfo write invalid Profiles files, and mending one would be wasted work.
        const useless = problem === "syntax" && profilesSign.test(text) && !text.includes("memoryHeaps")
        const salvaged = problem === "too-large" || useless ? undefined : salvage(text)
        return salvaged ?? refuse(problem, useless ? `${reason} ${profilesReason} ${advice}` : reason, line)
      }
    }
  )

/** The GPUs of a decoded text, in any format. There is at least one. */
export const readGpus = (text: string): Array<Gpu> => {
  const listed = textWords.test(text) ? readVulkaninfo(text) : []
  const gpus = listed.length > 0 ? listed : readJson(text)
  if (gpus.length > 0) return gpus
  const lookalike = lookalikes.find(([sign]) => sign.test(text))
  if (lookalike !== undefined) refuse("no-memory", `${lookalike[1]} ${advice}`)
  const reason = text.trim() === "" ? "The file is empty." : "This is not a device report, a dump or a profile."
  return refuse("unrecognised", `${reason} ${advice}`)
}
