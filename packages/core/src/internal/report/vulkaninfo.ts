/** The GPUs of `vulkaninfo`'s text, and of its HTML, which is the same lines in tags. */
import * as Either from "effect/Either"
import type { DeviceType, Limits } from "../../DeviceProfile.js"
import { opensFormats } from "./formatSection.js"
import { addGpu, type Gpu } from "./gpu.js"
import { badValue, type Ending, MemorySection, opensSection, startsSectionWord } from "./memorySection.js"
import { advice, attempt, refuse } from "./refusal.js"
import { withReportedFacts } from "./resourceFacts.js"
import { ResourceSection } from "./resourceSection.js"
import { limitNames, toAmount, toDeviceType } from "./values.js"

/** What has been read of one GPU. */
interface Draft {
  name?: string | undefined
  deviceType?: DeviceType | undefined
  readonly limits: { -readonly [K in keyof Limits]?: number }
  /** Whether it has the heading of a full listing, which `--summary` lacks. */
  full: boolean
  memory?: Gpu
  readonly resources: ResourceSection
}

const newDraft = (): Draft => ({ limits: {}, full: false, resources: new ResourceSection() })

/** No line that matters is near this long. Skipping longer ones bounds the work of every pattern. */
const longestLine = 1024

const markup = /<\/?(?:details|summary|div|span|h1)\b[^<>]*>/g
/** Markdown's quotation marks, and the time stamps of a CI log. */
const margin = /^(?:>\s*|\d{4}-\d\d-\d\dT[\d:.]+Z\s*|\[[\d\s:.-]+\]\s*)+/
const banner = /^(?:VULKAN ?INFO$|Vulkan (?:API|Instance) Version)/
const gpuHeading = /^GPU ?\d+\s*:?$/
const gpuMention = /^GPU id\s*[:=]\s*(\d{1,4})\b/
const structureHeading = /^Vk[A-Z]\w+(?:\[\d+\])?\s*:?$/
const factLine = new RegExp(`^(deviceName|deviceType|${limitNames.join("|")})\\s*=\\s*(.*)$`)

class Reader {
  private readonly gpus: Array<Gpu> = []
  private draft = newDraft()
  private section: MemorySection | undefined
  /** How the last line of the open section ended, and whether any other line has followed it. */
  private ending: Ending = "newline"
  private followed = false
  /** Whether the text has vulkaninfo's first lines, and so is not an excerpt. */
  private whole = false
  private mentioned = 0

  read(text: string, line: number, terminated: boolean): void {
    if (text === "") {
      this.followed ||= terminated
      return
    }
    const heading = structureHeading.test(text) || gpuHeading.test(text) || opensFormats(text)
    if (heading || this.section?.repeats(text) === true) this.closeSection("report")
    if (/^VkPhysicalDeviceMemoryProperties\s*:?$/.test(text) || (this.section === undefined && opensSection(text))) {
      if (this.draft.memory !== undefined) this.nextGpu()
      this.section = new MemorySection(line)
    }
    if (this.section !== undefined && this.readSection(this.section, text, line, terminated)) return
    if (gpuHeading.test(text)) this.nextGpu()
    else if (/^VkPhysicalDeviceProperties\s*:?$/.test(text)) {
      if (this.draft.full) this.nextGpu()
      this.draft.full = true
    } else if (banner.test(text)) this.whole = true
    else this.readFact(text, line, terminated)
    this.draft.resources.read(text, line, terminated)
  }

  finish(line: number): Array<Gpu> {
    const { section } = this
    this.closeSection(this.ending)
    if (this.whole && !this.followed) section?.cutOff("the report ends inside it")
    if (this.draft.full && this.draft.memory === undefined) {
      const reason = `vulkaninfo's output is cut off before the memory section of its last GPU. ${advice}`
      refuse(this.gpus.length > 0 ? "truncated" : "no-memory", reason, line)
    }
    this.nextGpu()
    if (this.gpus.length >= this.mentioned) return this.gpus
    const notice = `the report mentions ${this.mentioned} GPUs but describes ${this.gpus.length}`
    return this.gpus.map((gpu) => ({ ...gpu, notices: [...(gpu.notices ?? []), notice] }))
  }

  private readSection(section: MemorySection, text: string, line: number, terminated: boolean): boolean {
    const cutOff = (): never => section.cutOff("it ends inside a line", line)
    // A fault in a last line that has no end is most likely a cut.
    const known = terminated
      ? section.read(text, line)
      : Either.getOrElse(
          attempt(() => section.read(text, line)),
          cutOff
        )
    if (known) this.ending = terminated ? "newline" : "nothing"
    else if (!terminated && !this.followed && startsSectionWord(text)) cutOff()
    this.followed = !known
    return known
  }

  private readFact(text: string, line: number, terminated: boolean): void {
    this.mentioned = Math.max(this.mentioned, Number(gpuMention.exec(text)?.[1] ?? -1) + 1)
    const [, name, value = ""] = factLine.exec(text) ?? []
    if (name === undefined) return
    this.closeSection("newline")
    const { draft } = this
    if (
      draft.memory !== undefined &&
      (name === "deviceName" ? draft.name : name === "deviceType" && draft.deviceType)
    ) {
      this.nextGpu()
    }
    const limit = limitNames.find((limitName) => limitName === name)
    if (limit !== undefined) {
      if (!terminated) refuse("truncated", `The file ends inside the value of ${limit}. ${advice}`, line)
      this.draft.limits[limit] ||= toAmount(value.split("(")[0]) ?? badValue(limit, value, line)
    } else if (name === "deviceName") this.draft.name = value || undefined
    else this.draft.deviceType = toDeviceType(value)
  }

  private closeSection(ending: Ending): void {
    if (this.section === undefined) return
    this.draft.memory = this.section.finish(ending)
    this.section = undefined
  }

  private nextGpu(): void {
    const { deviceType, full, limits, memory, name, resources } = this.draft
    if (memory !== undefined)
      addGpu(this.gpus, withReportedFacts({ name, deviceType, limits, ...memory }, resources.finish()))
    else if (full) addGpu(this.gpus, { name, ...noMemory })
    this.draft = newDraft()
  }
}

const noMemory: Gpu = { memoryHeaps: [], memoryTypes: [] }

/** Every GPU that is listed in full, in the file's order. None if the text is something else. */
export const readVulkaninfo = (text: string): Array<Gpu> => {
  const reader = new Reader()
  let line = 0
  for (let start = 0; start < text.length;) {
    const newline = text.indexOf("\n", start)
    const end = newline < 0 ? text.length : newline
    const content = end - start > longestLine ? "" : text.slice(start, end)
    reader.read(content.replace(markup, "").trim().replace(margin, ""), ++line, newline >= 0)
    start = end + 1
  }
  return reader.finish(line)
}
