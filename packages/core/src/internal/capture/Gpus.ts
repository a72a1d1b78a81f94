/** Gathers what a capture says about each physical device. */
import type { DeviceProfile, Features, MemoryHeap, MemoryType } from "../../DeviceProfile.js"
import * as Format from "../../Format.js"
import { findUnusable, resourceLimitNames } from "../profile.js"
import { toProfiles } from "../report/gpu.js"
import { JsonBudget } from "../report/jsonBudget.js"
import { isNode, member, type Node, readAmount, readFlags, readName } from "../report/jsonFields.js"
import { readJsonReport } from "../report/jsonReport.js"
import { advice, refuse } from "../report/refusal.js"
import { heapBit, limitNames, propertyBit } from "../report/values.js"
import { show } from "../show.js"
import { chained, type Handle, isTrue, readHandle, readStructure, readStructures } from "./values.js"

const maxGpus = 32
const maxQueueFamilies = 256

/** A GPU's heaps and types. */
export interface Layout {
  readonly memoryHeaps: ReadonlyArray<MemoryHeap>
  readonly memoryTypes: ReadonlyArray<MemoryType>
}

/** A value that is small enough to keep. */
const scalar = (value: unknown): unknown =>
  typeof value === "number" || (typeof value === "string" && value.length <= 4096) ? value : undefined

const pick = (node: Node, fields: ReadonlyArray<string>): Node =>
  Object.fromEntries(fields.map((field) => [field, scalar(node[field])]))

/** A call with a 2 in its name wraps the structure that the first version gives. */
const unwrap = (node: Node, field: string): Node => (isNode(node[field]) ? node[field] : node)

/** One physical device, as far as the program asked about it. */
export class CapturedGpu {
  name: string | undefined
  layout: Layout | undefined
  /** Whether the program made a device of it. */
  used = false
  private deviceType: unknown
  private limits: Node | undefined
  private readonly laterLimits: Record<string, unknown> = {}
  private queueFamilies: ReadonlyArray<Node> | undefined
  private readonly formats = new Map<string, Node>()
  private features: Features | undefined

  setProperties(outer: Node): void {
    const properties = unwrap(outer, "properties")
    this.name = readName(scalar(member(properties, "deviceName")))
    this.deviceType = scalar(member(properties, "deviceType"))
    if (isNode(properties["limits"])) this.limits = pick(properties["limits"], [...limitNames, ...resourceLimitNames])
    for (const name of ["maxMemoryAllocationSize", "maxBufferSize"]) {
      this.laterLimits[name] ||= scalar(chained(outer, name))
    }
  }

  /** Some versions name the command and leave out its lists. */
  setMemory(outer: Node): void {
    const memory = unwrap(outer, "memoryProperties")
    const list = (name: string): Array<Node> => {
      const entries = readStructures({ [`${name}s`]: member(memory, `${name}s`) }, `${name}s`)
      return entries.slice(0, readAmount(`${name}Count`, memory[`${name}Count`] ?? entries.length))
    }
    const layout: Layout = {
      memoryHeaps: list("memoryHeap").map((heap) => ({
        size: readAmount("size", heap["size"]),
        flags: readFlags("flags", heap["flags"], heapBit)
      })),
      memoryTypes: list("memoryType").map((type) => ({
        propertyFlags: readFlags("propertyFlags", member(type, "propertyFlags"), propertyBit),
        heapIndex: readAmount("heapIndex", member(type, "heapIndex"))
      }))
    }
    if (layout.memoryHeaps.length + layout.memoryTypes.length === 0) return
    const unusable = findUnusable(layout)
    if (unusable !== undefined) refuse("unusable", `${unusable.field} (${unusable.value}) ${unusable.reason}.`)
    this.layout = layout
  }

  /** A trimmed capture invents families of no queues, and a program may ask for the first few only. */
  setQueueFamilies(list: ReadonlyArray<Node>): void {
    const families = list.map((entry) => unwrap(entry, "queueFamilyProperties"))
    if (families.length > maxQueueFamilies)
      refuse("too-large", `There are more than ${maxQueueFamilies} queue families.`)
    if (families.length <= (this.queueFamilies?.length ?? 0) || families.some(({ queueCount }) => queueCount === 0))
      return
    this.queueFamilies = families.map((family) => ({
      queueFlags: scalar(family["queueFlags"]),
      minImageTransferGranularity: pick(unwrap(family, "minImageTransferGranularity"), ["width", "height", "depth"])
    }))
  }

  setFormat(format: unknown, outer: Node): void {
    const name = typeof format === "string" ? format.replace(/^VK_FORMAT_/, "") : undefined
    if (!Format.isFormat(name)) return
    this.formats.set(name, pick(unwrap(outer, "formatProperties"), ["linearTilingFeatures", "optimalTilingFeatures"]))
  }

  use(createInfo: Node): void {
    this.used = true
    const enabled = ["deviceCoherentMemory", "protectedMemory"].filter((name) => isTrue(chained(createInfo, name)))
    if (enabled.length > 0) this.features = Object.fromEntries(enabled.map((name) => [name, true]))
  }

  /** The calls whose answers a profile needs and the capture lacks. */
  lacks(): Array<string> {
    return [
      ...(this.layout === undefined ? ["memory types (vkGetPhysicalDeviceMemoryProperties)"] : []),
      ...(this.limits === undefined ? ["limits (vkGetPhysicalDeviceProperties)"] : [])
    ]
  }

  /** The facts go through the reader of reports, as one. A part of the formats would deny the others, so it is all or none. */
  toProfile(): DeviceProfile {
    const asked = this.formats.size
    const report = {
      properties: { deviceName: this.name, deviceType: this.deviceType },
      limits: Object.fromEntries(
        [this.limits, this.laterLimits]
          .flatMap((limits) => Object.entries(limits ?? {}))
          .filter(([, value]) => value !== undefined)
      ),
      memory: this.layout,
      queueFamilies: this.queueFamilies,
      formats: asked === Format.all.length ? Object.fromEntries(this.formats) : undefined
    }
    const gpu = readJsonReport([{ value: report, excerpt: false, budget: new JsonBudget("") }])[0]!
    const partial = `the program asked about ${asked} of ${Format.all.length} formats, which is too few for a table`
    const notices = [...(asked > 0 && report.formats === undefined ? [partial] : []), ...(gpu.notices ?? [])]
    return toProfiles([{ ...gpu, features: this.features, notices }])[0]!
  }
}

/** The physical devices, by handle. */
export class Gpus {
  private readonly all = new Map<Handle, CapturedGpu>()

  /** The one that a call's arguments name. */
  of(args: Node): CapturedGpu {
    const handle = readHandle(args, "physical_device_id" in args ? "physical_device_id" : "physicalDevice")
    const gpu = this.all.get(handle) ?? new CapturedGpu()
    if (this.all.set(handle, gpu).size > maxGpus) refuse("too-large", `There are more than ${maxGpus} GPUs.`)
    return gpu
  }

  /** Those that the program used, or failing that, those that it describes. One that is not whole is refused. */
  profiles(): Array<DeviceProfile> {
    const all = [...this.all.values()]
    const used = all.filter((gpu) => gpu.used)
    const whole = (used.length > 0 ? used : all).filter((gpu) => gpu.lacks().length === 0)
    if (whole.length > 0) return whole.map((gpu) => gpu.toProfile())
    const gpu = used[0] ?? all[0] ?? new CapturedGpu()
    const subject = gpu.name === undefined ? "its GPU" : show(gpu.name)
    return refuse(
      "no-memory",
      `The capture does not state the ${gpu.lacks().join(" or the ")} of ${subject}. ${advice}`
    )
  }

  /** The calls that describe a GPU, by their names without version or vendor. */
  readonly calls: Readonly<Record<string, (args: Node) => void>> = {
    vkGetPhysicalDeviceProperties: (args) => this.of(args).setProperties(readStructure(args, "pProperties")),
    vkGetPhysicalDeviceMemoryProperties: (args) => this.of(args).setMemory(readStructure(args, "pMemoryProperties")),
    vkGetPhysicalDeviceQueueFamilyProperties: (args) =>
      this.of(args).setQueueFamilies(readStructures(args, "pQueueFamilyProperties")),
    vkGetPhysicalDeviceFormatProperties: (args) =>
      this.of(args).setFormat(args["format"], readStructure(args, "pFormatProperties")),
    SetDevicePropertiesCommand: (args) => this.of(args).setProperties(args),
    SetDeviceMemoryPropertiesCommand: (args) => this.of(args).setMemory(args)
  }
}
