/** Reads a dump, ours or that of VMA 2 or 3, into the map that a page draws. */
import { HeapFlag, type InvalidReport, MemoryProperty } from "@heapwright/core"
import { maxMemoryHeaps, maxMemoryTypes } from "@heapwright/core/internal/profile"
import { parseJson } from "@heapwright/core/internal/report/json"
import { isNode, type Node, readAmount, readNode } from "@heapwright/core/internal/report/jsonFields"
import { attempt, refuse } from "@heapwright/core/internal/report/refusal"
import { isDump, readDump } from "@heapwright/core/internal/report/vma"
import * as Either from "effect/Either"
import { counted } from "../numbers.js"
import { heapSize } from "../memory.js"
import { add, countsOf, overlaps } from "../page/counts.js"
import type { Counts, Heap, MemoryMap, MemoryType } from "../page/data.js"
import { blocksByType } from "./dumpBlocks.js"

/** A dump's map, and the name of its GPU, which VMA 2 does not give. */
export interface Reading {
  readonly device: string | undefined
  readonly map: MemoryMap
}

/** VMA 2 has other names for the figures, and gives none for a type that is not in use. */
const readStats = (path: string, value: unknown): Counts => {
  if (value === undefined) return add([])
  const stats = readNode(path, value)
  const field = (name: string): number => readAmount(`${path}.${name}`, stats[name])
  return "UsedBytes" in stats
    ? {
        blockCount: field("Blocks"),
        reservedBytes: field("UsedBytes") + field("UnusedBytes"),
        allocationCount: field("Allocations"),
        usedBytes: field("UsedBytes")
      }
    : {
        blockCount: field("BlockCount"),
        reservedBytes: field("BlockBytes"),
        allocationCount: field("AllocationCount"),
        usedBytes: field("AllocationBytes")
      }
}

const readBudget = (path: string, budget: unknown): number | undefined => {
  const bytes = isNode(budget) ? (budget["BudgetBytes"] ?? budget["Budget"]) : undefined
  return bytes === undefined ? undefined : readAmount(path, bytes)
}

const inner = (node: Node, key: string): Node => (node[key] === undefined ? node : readNode(key, node[key]))

const readMap = (dump: Node): Reading => {
  const { memoryHeaps, memoryTypes, name } = readDump(dump)
  if (memoryHeaps.length > maxMemoryHeaps || memoryTypes.length > maxMemoryTypes) {
    refuse(
      "too-large",
      `It lists ${counted(memoryHeaps.length, "heap")} and ${counted(memoryTypes.length, "memory type")}. ` +
        `Vulkan's limits are ${maxMemoryHeaps} and ${maxMemoryTypes}.`
    )
  }
  const blocks = blocksByType(dump, memoryTypes.length)
  const detailed = blocks.some(({ length }) => length > 0)
  const notices: Array<string> = []
  const heaps = memoryHeaps.map(({ flags, size }, heapIndex): Heap => {
    const path = `Heap ${heapIndex}`
    const heap = readNode(path, inner(dump, "MemoryInfo")[path])
    const types = memoryTypes.flatMap((type, index): Array<MemoryType> => {
      if (type.heapIndex !== heapIndex) return []
      const key = `Type ${index}`
      const stated = readStats(`${path}.${key}.Stats`, readNode(key, inner(heap, "MemoryPools")[key])["Stats"])
      const listed = add(blocks[index]!.map(countsOf))
      if (detailed && (listed.reservedBytes !== stated.reservedBytes || listed.usedBytes !== stated.usedBytes)) {
        notices.push(`The totals of type ${index} differ from its list of blocks. The page shows the list.`)
      }
      if (blocks[index]!.some(overlaps)) notices.push(`Some allocations of type ${index} overlap.`)
      const flags = MemoryProperty.names(type.propertyFlags)
      return [{ index, flags, blocks: blocks[index]!, ...(detailed ? listed : stated) }]
    })
    const budget = readBudget(`${path}.Budget`, heap["Budget"])
    return { index: heapIndex, size, budget, flags: HeapFlag.names(flags), types, ...add(types) }
  })
  const total = add(heaps)
  const totalsOnly = !detailed && total.blockCount > 0
  if (totalsOnly)
    notices.push("The dump has totals only. For its blocks, call vmaBuildStatsString with detailedMap on.")
  return { device: name, map: { total, heaps, detailed: !totalsOnly, notices } }
}

const readMemoryMap = (dump: unknown): Either.Either<Reading, InvalidReport> =>
  attempt(() => {
    if (isNode(dump) && isDump(dump)) return readMap(dump)
    return refuse(
      "unrecognised",
      isNode(dump) && "heapwrightTrace" in dump
        ? "It is a trace. Draw it with `heapwright replay --device DEVICE --report PAGE TRACE`."
        : "It is not a dump. Save one from Statistics.dump or from vmaBuildStatsString, or convert a capture."
    )
  })

/** The map in a saved text. */
export const parseDump = (text: string): Either.Either<Reading, InvalidReport> =>
  Either.flatMap(parseJson(text, heapSize()), readMemoryMap)
