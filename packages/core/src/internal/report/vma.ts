/** The device of a dump: VMA's from version 1 to 3, and ours. */
import type { MemoryType } from "../../DeviceProfile.js"
import { isCount } from "../arithmetic.js"
import { resourceLimitNames } from "../profile.js"
import { show } from "../show.js"
import type { Gpu } from "./gpu.js"
import { checkCount, isNode, type Node, readAmount, readFlags, readLimits, readName, readNode } from "./jsonFields.js"
import { refuse } from "./refusal.js"
import { heapBit, propertyBit, toDeviceType } from "./values.js"

/** Whether an object is a dump. Version 3 has its heaps under `MemoryInfo`, and the earlier ones at the top. */
export const isDump = (node: Node): boolean => isNode(node["MemoryInfo"]) || isNode(node["Heap 0"])

/** The members that list blocks and allocations. They are nearly all of a large dump, and say nothing of its device. */
export const dumpLists: ReadonlySet<string> = new Set([
  "DefaultPools",
  "CustomPools",
  "Suballocations",
  "DedicatedAllocations"
])

/** The members called `Heap 0`, `Heap 1` and so on, each with its index. */
const numbered = (node: Node, noun: "Heap" | "Type"): Array<readonly [number, Node]> =>
  Object.keys(node)
    .filter((key) => key.startsWith(noun) && /^ \d{1,9}$/.test(key.slice(noun.length)))
    .map((key) => [Number(key.slice(noun.length)), readNode(key, node[key])])

/** Puts entries in the order of their indices, which must run from 0 with no gap and no repeat. */
const inOrder = <A>(noun: string, entries: Array<readonly [number, A]>): Array<A> =>
  entries
    .sort(([a], [b]) => a - b)
    .map(([index, entry], place) => {
      if (index < place) refuse("unusable", `The dump lists ${noun} ${index} twice.`)
      if (index > place) refuse("truncated", `The dump lists ${noun} ${index} but not ${noun} ${place}.`)
      return entry
    })

/** Reads a dump's heaps, types and limits. */
export const readDump = (dump: Node): Gpu => {
  const general = isNode(dump["General"]) ? dump["General"] : {}
  if (general["API"] !== undefined && general["API"] !== "Vulkan") {
    refuse("unrecognised", `This dump is for the API ${show(general["API"])}, and only Vulkan's can be read.`)
  }
  const heaps = inOrder("Heap", numbered(isNode(dump["MemoryInfo"]) ? dump["MemoryInfo"] : dump, "Heap"))
  const types = heaps.flatMap((heap, heapIndex) =>
    numbered(isNode(heap["MemoryPools"]) ? heap["MemoryPools"] : heap, "Type").map(
      ([index, type]): readonly [number, MemoryType] => [
        index,
        { propertyFlags: readFlags(`Type ${index}.Flags`, type["Flags"], propertyBit), heapIndex }
      ]
    )
  )
  checkCount("memoryHeapCount", general["memoryHeapCount"], heaps.length)
  checkCount("memoryTypeCount", general["memoryTypeCount"], types.length)
  const stated = resourceLimitNames.map((name) => [name, general[name]] as const).filter(([, value]) => isCount(value))
  return {
    name: readName(general["GPU"]),
    deviceType: toDeviceType(general["deviceType"]),
    memoryHeaps: heaps.map((heap, index) => ({
      size: readAmount(`Heap ${index}.Size`, heap["Size"]),
      flags: readFlags(`Heap ${index}.Flags`, heap["Flags"], heapBit)
    })),
    memoryTypes: inOrder("Type", types),
    limits: { ...readLimits((name) => general[name]), ...Object.fromEntries(stated) }
  }
}
