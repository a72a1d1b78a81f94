/**
 * The GPUs of a JSON report. Every tool but VMA writes Vulkan's own structures under their own field names, and they
 * differ only in where they put them. So this looks for the structures, and needs no list of versions.
 */
import type { Features } from "../../DeviceProfile.js"
import { isObject } from "../fields.js"
import { resourceLimitNames } from "../profile.js"
import { addGpu, type Gpu } from "./gpu.js"
import type { Document } from "./json.js"
import { costs, type JsonBudget } from "./jsonBudget.js"
import {
  badField,
  checkCount,
  isNode,
  member,
  type Node,
  readAmount,
  readFlags,
  readLimits,
  readName,
  readNode,
  spellings
} from "./jsonFields.js"
import { readResources } from "./jsonResources.js"
import { refuse } from "./refusal.js"
import { noFacts, withFacts, withReportedFacts } from "./resourceFacts.js"
import { heapBit, limitNames, propertyBit, toAmount, toDeviceType } from "./values.js"
import { isDump, readDump } from "./vma.js"

/** Where a device keeps its `VkPhysicalDeviceMemoryProperties`. */
const memoryKeys = [
  "VkPhysicalDeviceMemoryProperties", // vulkaninfo, device simulation, Vulkan Profiles
  "VkPhysicalDeviceMemoryProperties2",
  "VkPhysicalDeviceMemoryProperties2KHR",
  "memory", // Caps Viewer, vkjson
  "memoryProperties" // Caps Viewer before 2017
]

const isMemory = (value: unknown): value is Node =>
  isNode(value) && (member(value, "memoryTypes") ?? member(value, "memoryHeaps")) !== undefined

const memoryOf = (device: Node): Node | undefined => {
  for (const key of memoryKeys) {
    const value = member(device, key)
    const memory = isNode(value) ? (value["memoryProperties"] ?? value) : undefined
    if (isMemory(memory)) return memory
  }
  return undefined
}

/** A serialiser may write Vulkan's fixed-size arrays whole, with zeros after the count. */
const isPadding = (entry: Node): boolean => Object.values(entry).every((value) => toAmount(value) === 0)

/** The longest list of heaps, types or notices that is worth reading. */
const longestList = 1024

const checkLength = (name: string, { length }: ReadonlyArray<unknown>): void => {
  if (length > longestList) refuse("unusable", `No device has ${length} ${name}.`)
}

const readList = (memory: Node, name: "memoryHeap" | "memoryType", list: unknown): Array<Node> => {
  if (!Array.isArray(list)) return badField(`${name}s`, list, "an array")
  checkLength(`${name}s`, list)
  const entries = list.map((entry, index) => readNode(`${name}s[${index}]`, entry))
  const stated = member(memory, `${name}Count`)
  const count = toAmount(stated) ?? entries.length
  const used = entries.slice(count).every(isPadding) ? entries.slice(0, count) : entries
  checkCount(`${name}Count`, stated, used.length)
  return used
}

const readMemory = (memory: Node): Gpu => ({
  memoryHeaps: readList(memory, "memoryHeap", member(memory, "memoryHeaps") ?? memory["heaps"]).map((heap, index) => ({
    size: readAmount(`memoryHeaps[${index}].size`, heap["size"]),
    flags: readFlags(`memoryHeaps[${index}].flags`, heap["flags"], heapBit)
  })),
  memoryTypes: readList(memory, "memoryType", member(memory, "memoryTypes")).map((type, index) => ({
    propertyFlags: readFlags(`memoryTypes[${index}].propertyFlags`, member(type, "propertyFlags"), propertyBit),
    heapIndex: readAmount(`memoryTypes[${index}].heapIndex`, member(type, "heapIndex"))
  }))
})

const factNames = new Map(
  ["deviceName", "deviceType", ...limitNames, ...resourceLimitNames].flatMap((name) =>
    spellings(name).map((key) => [key, name] as const)
  )
)

/** A surface has a `maxImageArrayLayers` of its own, and the formats are most of a report. */
const holdsNoFacts = /^(?:surface|formats$|ArrayOfVkFormat)/i

/** The name, type and limits anywhere under `scopes`. The least deeply nested statement of each wins. */
const findFacts = (scopes: ReadonlyArray<Node>): Map<string, unknown> => {
  const facts = new Map<string, unknown>()
  const note = (key: unknown, value: unknown): void => {
    const name = typeof key === "string" ? factNames.get(key) : undefined
    if (name === undefined || value === null) return
    if (isObject(value) && !(Array.isArray(value) && name.endsWith("SampleCounts"))) return
    // A tool leaves zeros in a structure that the driver did not fill.
    if (!facts.has(name) || (/^max(?:MemoryAllocation|Buffer)Size$/.test(name) && toAmount(facts.get(name)) === 0)) {
      facts.set(name, value)
    }
  }
  for (const scope of scopes) {
    const queue: Array<Node> = [scope]
    for (const node of queue) {
      // Caps Viewer lists the properties of extensions as pairs.
      if (node["value"] !== undefined) note(node["name"], node["value"])
      if (Array.isArray(node)) {
        for (const value of node) if (isObject(value)) queue.push(value)
        continue
      }
      for (const key in node) {
        const value = node[key]
        note(key, value)
        if (isObject(value) && !holdsNoFacts.test(key)) queue.push(value)
      }
    }
  }
  return facts
}

/** A report says which features the device supports and not which are enabled, so it gives no `features`. */
const readStated = (memory: Node, facts: ReadonlyMap<string, unknown>): Gpu => ({
  name: readName(facts.get("deviceName")),
  deviceType: toDeviceType(facts.get("deviceType")),
  ...readMemory(memory),
  limits: readLimits((name) => facts.get(name))
})

/** `holders` are the objects that may list the device's queues and formats. */
const readDevice = (memory: Node, scopes: ReadonlyArray<Node>, holders = scopes): Gpu => {
  const facts = findFacts(scopes)
  return withReportedFacts(
    readStated(memory, facts),
    readResources((name) => facts.get(name), holders)
  )
}

const readFeatures = (features: Node): Features =>
  Object.fromEntries(
    ["deviceCoherentMemory", "protectedMemory"].flatMap((name) => {
      const value = features[name]
      if (value === undefined) return []
      return [[name, typeof value === "boolean" ? value : badField(`features.${name}`, value, "true or false")]]
    })
  )

/** One of our profiles, or a memory section by itself. */
const readProfile = (profile: Node): Gpu => {
  const { deviceType, features, limits, name, notices, source } = profile
  const facts = findFacts([profile])
  const stated = readStated(profile, facts)
  if (Array.isArray(notices)) checkLength("notices", notices)
  const ours = isNode(features) && !("robustBufferAccess" in features)
  if (limits !== undefined) readNode("limits", limits)
  if (typeof deviceType === "string" && stated.deviceType === undefined) {
    badField("deviceType", deviceType, "discrete, integrated, virtual, cpu or other")
  }
  const gpu: Gpu = {
    ...stated,
    name: readName(name) ?? stated.name,
    features: ours ? readFeatures(features) : undefined,
    source: typeof source === "string" ? source : undefined,
    notices: Array.isArray(notices) ? notices.filter((notice) => typeof notice === "string") : undefined
  }
  return withFacts(
    gpu,
    readResources((limit) => facts.get(limit), [profile], true)
  )
}

/** A Vulkan Profiles file may spread one device over several capabilities. */
const readCapabilities = (capabilities: Node): Gpu | undefined => {
  const holders = Object.values(capabilities).flatMap((capability) => {
    const properties = isNode(capability) ? capability["properties"] : undefined
    const memory = isNode(properties) ? memoryOf(properties) : undefined
    return memory === undefined || !isNode(properties) ? [] : [{ memory, properties }]
  })
  const [only] = holders
  if (only === undefined || holders.length > 1) return undefined
  return readDevice(only.memory, [only.properties, capabilities], Object.values(capabilities).filter(isNode))
}

const readGpu = (node: Node): Gpu | undefined => {
  if (isDump(node)) return withReportedFacts(readDump(node), noFacts)
  const memory = memoryOf(node)
  if (memory !== undefined) return readDevice(memory, [node])
  if (isMemory(node)) return readProfile(node)
  const { properties } = node
  // One capability of a Vulkan Profiles file that has several devices.
  const own = isNode(properties) ? memoryOf(properties) : undefined
  if (isNode(properties) && own !== undefined) return readDevice(own, [properties], [properties, node])
  return isNode(node["capabilities"]) ? readCapabilities(node["capabilities"]) : undefined
}

/** Only a collection is refused here: the limit leaves room for the profile of any one GPU. */
const charged = (gpu: Gpu, budget: JsonBudget): Gpu => {
  const excess = budget.excess()
  if (excess !== undefined) refuse("too-large", `The JSON ${excess}.`)
  const parts = [Object.keys(gpu.formats ?? {}), gpu.queueFamilies ?? [], gpu.notices ?? []]
  budget.bytes += parts.reduce((sum, { length }) => sum + length * costs.part, costs.gpu)
  return gpu
}

const collect = (value: unknown, gpus: Array<Gpu>, budget: JsonBudget): void => {
  if (!isObject(value)) return
  const gpu = isNode(value) ? readGpu(value) : undefined
  if (gpu !== undefined) addGpu(gpus, charged(gpu, budget))
  else for (const child of Array.isArray(value) ? value : Object.values(value)) collect(child, gpus, budget)
}

/** Every GPU that has a memory section, in the file's order. */
export const readJsonReport = (documents: ReadonlyArray<Document>): Array<Gpu> => {
  const gpus: Array<Gpu> = []
  for (const { budget, excerpt, value } of documents) {
    if (excerpt && isNode(value) && Object.keys(value).at(-1)?.startsWith("Heap ") === true) {
      refuse("truncated", "This part of a dump does not say how many heaps there are. Use the whole file.")
    }
    collect(value, gpus, budget)
  }
  return gpus
}
