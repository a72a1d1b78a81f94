/** The files under fixtures/reports, which describe one made-up GPU in each tool's layout. */
import * as Either from "effect/Either"
import { DeviceReport } from "heapwright/core"
import { readdirSync, readFileSync } from "node:fs"

const folder = new URL("fixtures/reports/", import.meta.url)

export const report = (name: string) => readFileSync(new URL(name, folder), "utf8")
export const reportNames = readdirSync(folder).filter((name) => !name.includes("summary"))
export const textNames = reportNames.filter((name) => name.endsWith(".txt"))
export const jsonNames = reportNames.filter((name) => name.endsWith(".json"))

export const parse = (input: string | Uint8Array | ArrayBuffer) =>
  Either.getOrThrowWith(DeviceReport.parse(input), (error) => error)

/** These files describe only memory. The notice which says so is tested with the formats, and left out here. */
export const read = (input: string | Uint8Array | ArrayBuffer) =>
  parse(input).map((gpu) => {
    const notices = gpu.notices?.filter((notice) => !notice.startsWith("the report has no formats"))
    return { ...gpu, notices: notices?.length === 0 ? undefined : notices }
  })
export const refusal = (input: string | Uint8Array) =>
  Either.getOrThrowWith(Either.flip(DeviceReport.parse(input)), () => new Error("The report was accepted"))

export const memory = {
  memoryHeaps: [
    { size: 8 * 2 ** 30, flags: 1 },
    { size: 16 * 2 ** 30, flags: 0 }
  ],
  memoryTypes: [
    { propertyFlags: 1, heapIndex: 0 },
    { propertyFlags: 6, heapIndex: 1 },
    { propertyFlags: 14, heapIndex: 1 },
    { propertyFlags: 7, heapIndex: 0 }
  ]
}

/** Where each memory section of vulkaninfo's text starts, and where its last word ends. */
export const sections = (text: string) =>
  [...text.matchAll(/VkPhysicalDeviceMemoryProperties:[^]*?(?=\s*VkPhysicalDeviceFeatures)/g)].map((match) => ({
    start: match.index,
    end: match.index + match[0].length,
    text: match[0]
  }))
