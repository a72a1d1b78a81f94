/** Chooses the reader for a text, and explains a file in which none finds memory. */
import type { Gpu } from "./gpu.js"
import { readDocuments } from "./json.js"
import { readJsonReport } from "./jsonReport.js"
import { advice, refuse } from "./refusal.js"
import { readVulkaninfo } from "./vulkaninfo.js"

/** Words of vulkaninfo's text that JSON has only with a quote after them. */
const textWords = /VkPhysicalDevice(?:Memory)?Properties[ \t]*(?:[:<]|$)|memory(?:Heap|Type)(?:s\[|s: count|Count +=)/m

/** The files that people take for a report, though they describe no memory. The first match stands. */
const lookalikes: ReadonlyArray<readonly [sign: RegExp, reason: string]> = [
  [/"heapwrightTrace"/, "This is a trace, which describes no device."],
  [
    /"capabilities"\s*:|schema\.khronos\.org\/vulkan\/profiles/,
    "This Vulkan Profiles file, like those that `vulkaninfo --json` writes since version 1.3, describes no memory."
  ],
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

/** The GPUs of a decoded text, in any format. There is at least one. */
export const readGpus = (text: string): Array<Gpu> => {
  const listed = textWords.test(text) ? readVulkaninfo(text) : []
  const gpus = listed.length > 0 ? listed : readJsonReport(readDocuments(text))
  if (gpus.length > 0) return gpus
  const lookalike = lookalikes.find(([sign]) => sign.test(text))
  if (lookalike !== undefined) refuse("no-memory", `${lookalike[1]} ${advice}`)
  const reason = text.trim() === "" ? "The file is empty." : "This is not a device report, a dump or a profile."
  return refuse("unrecognised", `${reason} ${advice}`)
}
