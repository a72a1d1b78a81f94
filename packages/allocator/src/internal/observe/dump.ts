/** Writes an engine's state in the layout of VMA 3's JSON. */
import { type Dump, HeapFlag, MemoryProperty } from "@heapwright/core"
import type { AllocationRecord } from "../engine/AllocationRecord.js"
import type { BlockList, BlockRecord } from "../engine/BlockList.js"
import type { Engine } from "../engine/Engine.js"
import { nextBlockSize } from "../engine/growth.js"
import { type Census, inLists, largest, sum, summarise, takeCensus } from "./statistics.js"

const deviceTypes = ["other", "integrated", "discrete", "virtual", "cpu"]
const typeNames = { buffer: "BUFFER", "linear-image": "IMAGE_LINEAR", "optimal-image": "IMAGE_OPTIMAL" }

const flagList = (names: ReadonlyArray<string>): Array<string | number> =>
  names.map((name) => (name.startsWith("0x") ? Number(name) : name))

const smallest = (sizes: ReadonlyArray<number>): number => sizes.reduce((least, size) => Math.min(least, size))

const stats = (census: ReadonlyArray<Census>): Dump.Stats => {
  const summary = summarise(census)
  const allocations = census.flatMap((entry) => entry.allocations)
  const gaps = census.flatMap((entry) => entry.gaps)
  return {
    BlockCount: summary.blockCount,
    BlockBytes: summary.reservedBytes,
    AllocationCount: summary.allocationCount,
    AllocationBytes: summary.usedBytes,
    UnusedRangeCount: summary.freeRangeCount,
    ...(allocations.length > 1 && {
      AllocationSizeMin: smallest(allocations),
      AllocationSizeMax: largest(allocations)
    }),
    ...(gaps.length > 1 && { UnusedRangeSizeMin: smallest(gaps), UnusedRangeSizeMax: largest(gaps) })
  }
}

const entryOf = ({ attachments, kind, name, size }: AllocationRecord): Dump.Suballocation => ({
  Type: typeNames[kind],
  Size: size,
  Usage: [...(attachments?.resources ?? [])][0]?.info.usage ?? 0,
  ...(name !== undefined && { Name: name })
})

/** Guard margins appear as free ranges, so that the entries tile the block as VMA's do. */
const blockOf = (block: BlockRecord): Dump.Block => {
  const records = block.allocations()
  const entries: Array<Dump.Suballocation> = []
  let end = 0
  for (const record of [...records, undefined]) {
    const offset = record?.offset ?? block.size
    if (offset > end) entries.push({ Offset: end, Type: "FREE", Size: offset - end })
    if (record !== undefined) entries.push({ Offset: offset, ...entryOf(record) })
    end = offset + (record?.size ?? 0)
  }
  return {
    MapRefCount: block.mapCount,
    TotalBytes: block.size,
    UnusedBytes: block.size - sum(records.map(({ size }) => size)),
    Allocations: records.length,
    UnusedRanges: entries.length - records.length,
    Suballocations: entries
  }
}

const poolOf = (lists: ReadonlyArray<BlockList>): Dump.Pool => {
  const blocks = lists.flatMap((list) => [...list.blocks])
  const isDedicated = (block: BlockRecord): boolean => block.exclusive && !block.isEmpty
  const [first] = lists
  return {
    PreferredBlockSize: first === undefined ? 0 : (first.pool?.blockSize ?? nextBlockSize(first, 1)),
    Blocks: Object.fromEntries(
      blocks.filter((block) => !isDedicated(block)).map((block) => [block.id, blockOf(block)])
    ),
    DedicatedAllocations: blocks.filter(isDedicated).flatMap((block) => block.allocations().map(entryOf))
  }
}

export const dump = (engine: Engine): Dump.Dump => {
  const { apiVersion, profile } = engine.device
  const { limits, memoryHeaps, memoryTypes } = profile
  const census = takeCensus(engine).map((entry) => ({
    ...entry,
    gaps: blockOf(entry.block).Suballocations.flatMap(({ Size, Type }) => (Type === "FREE" ? [Size] : []))
  }))
  const lists = [...engine.lists]
  const byType = <A>(describe: (index: number) => A | undefined): Record<string, A> =>
    Object.fromEntries(
      memoryTypes.flatMap((_, index) => {
        const value = describe(index)
        return value === undefined ? [] : [[`Type ${index}`, value]]
      })
    )
  engine.heaps.refresh()
  return {
    General: {
      API: "Vulkan",
      apiVersion,
      GPU: profile.name,
      deviceType: deviceTypes.indexOf(profile.deviceType),
      maxMemoryAllocationCount: limits.maxMemoryAllocationCount,
      bufferImageGranularity: limits.bufferImageGranularity,
      nonCoherentAtomSize: limits.nonCoherentAtomSize,
      memoryHeapCount: memoryHeaps.length,
      memoryTypeCount: memoryTypes.length,
      heapwrightDump: 1,
      minMemoryMapAlignment: limits.minMemoryMapAlignment,
      maxMemoryAllocationSize: limits.maxMemoryAllocationSize
    },
    Total: stats(census),
    MemoryInfo: Object.fromEntries(
      engine.heaps.all.map((heap) => [
        `Heap ${heap.index}`,
        {
          Flags: flagList(HeapFlag.names(memoryHeaps[heap.index]!.flags)),
          Size: heap.size,
          Budget: { BudgetBytes: heap.budget, UsageBytes: heap.usage },
          Stats: stats(inLists(census, (list) => list.heap === heap)),
          MemoryPools: byType((index) => {
            const { heapIndex, propertyFlags } = memoryTypes[index]!
            if (heapIndex !== heap.index) return undefined
            return {
              Flags: flagList(MemoryProperty.names(propertyFlags)),
              Stats: stats(inLists(census, (list) => list.memoryTypeIndex === index))
            }
          })
        }
      ])
    ),
    DefaultPools: byType((index) =>
      poolOf(lists.filter((list) => list.memoryTypeIndex === index && list.pool === undefined))
    ),
    CustomPools: byType((index) => {
      const pools = lists.filter((list) => list.memoryTypeIndex === index && list.pool !== undefined)
      return pools.length === 0
        ? undefined
        : pools.map((list, at) => ({ Name: list.pool?.name ?? String(at), ...poolOf([list]) }))
    })
  }
}
