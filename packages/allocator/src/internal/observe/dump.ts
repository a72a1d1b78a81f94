/** Writes an allocator's blocks in the layout of VMA 3's JSON. */
import { type Dump, HeapFlag, MemoryProperty } from "@heapwright/core"
import type { Device } from "../../shapes/driver.js"
import { type AllocationList, allocationsIn } from "../allocation/AllocationList.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { Lists } from "../allocation/Lists.js"
import type { BlockRecord } from "../block/BlockList.js"
import type { Blocks } from "../block/Blocks.js"
import type { Supply } from "../block/Supply.js"
import type { Heaps } from "../heap/Heaps.js"
import type { Maps } from "../mapping/Maps.js"
import { ResourceRecord } from "../resource/ResourceRecord.js"
import { type Census, inLists, largest, sum, summarise, takeCensus } from "./statistics.js"

/** What a dump describes. */
export interface Subject {
  readonly device: Device
  readonly heaps: Heaps
  readonly blocks: Blocks
  readonly supply: Supply
  readonly maps: Maps
  readonly lists: Lists
}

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

const entryOf = (record: AllocationRecord): Dump.Suballocation => ({
  Type: typeNames[record.kind],
  Size: record.size,
  Usage: record.dependents<ResourceRecord>(ResourceRecord)[0]?.info.usage ?? 0,
  ...(record.name !== undefined && { Name: record.name })
})

/** Guard margins appear as free ranges, so that the entries tile the block as VMA's do. */
const blockOf = (maps: Maps, block: BlockRecord): Dump.Block => {
  const records = allocationsIn(block)
  const entries: Array<Dump.Suballocation> = []
  let end = 0
  for (const record of [...records, undefined]) {
    const offset = record?.offset ?? block.size
    if (offset > end) entries.push({ Offset: end, Type: "FREE", Size: offset - end })
    if (record !== undefined) entries.push({ Offset: offset, ...entryOf(record) })
    end = offset + (record?.size ?? 0)
  }
  return {
    MapRefCount: maps.countOf(block),
    TotalBytes: block.size,
    UnusedBytes: block.size - sum(records.map(({ size }) => size)),
    Allocations: records.length,
    UnusedRanges: entries.length - records.length,
    Suballocations: entries
  }
}

const poolOf = ({ maps, supply }: Subject, lists: ReadonlyArray<AllocationList>): Dump.Pool => {
  const blocks = lists.flatMap((list) => [...list.blocks])
  const isDedicated = (block: BlockRecord): boolean =>
    (block.exclusive || block.isOversized) && allocationsIn(block)[0]?.dedicated === true
  const [first] = lists
  return {
    PreferredBlockSize: first === undefined ? 0 : (first.blockSize ?? supply.preferredSize(first, 1, 0)),
    Blocks: Object.fromEntries(
      blocks.filter((block) => !isDedicated(block)).map((block) => [block.id, blockOf(maps, block)])
    ),
    DedicatedAllocations: blocks.filter(isDedicated).flatMap((block) => allocationsIn(block).map(entryOf))
  }
}

/** Readers tell a type's pools apart by name. Where two would share one, each gets its number in front, as in VMA. */
const namesOf = (pools: ReadonlyArray<AllocationList>): Array<string> => {
  const plain = pools.map(({ pool }, at) => pool?.name ?? String(at))
  if (new Set(plain).size === plain.length) return plain
  return pools.map(({ pool }, at) => (pool?.name === undefined ? String(at) : `${at} - ${pool.name}`))
}

export const dump = (subject: Subject): Dump.Dump => {
  const { blocks, device, heaps, maps } = subject
  const { apiVersion, profile } = device
  const { limits, memoryHeaps, memoryTypes } = profile
  const census = takeCensus(blocks).map((entry) => ({
    ...entry,
    gaps: blockOf(maps, entry.block).Suballocations.flatMap(({ Size, Type }) => (Type === "FREE" ? [Size] : []))
  }))
  const lists = [...subject.lists.all]
  const byType = <A>(describe: (index: number) => A | undefined): Record<string, A> =>
    Object.fromEntries(
      memoryTypes.flatMap((_, index) => {
        const value = describe(index)
        return value === undefined ? [] : [[`Type ${index}`, value]]
      })
    )
  heaps.refresh()
  return {
    General: {
      API: "Vulkan",
      apiVersion,
      GPU: profile.name,
      deviceType: deviceTypes.indexOf(profile.deviceType),
      ...limits,
      memoryHeapCount: memoryHeaps.length,
      memoryTypeCount: memoryTypes.length,
      heapwrightDump: 1
    },
    Total: stats(census),
    MemoryInfo: Object.fromEntries(
      heaps.all.map((heap) => [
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
      poolOf(
        subject,
        lists.filter((list) => list.memoryTypeIndex === index && list.pool === undefined)
      )
    ),
    CustomPools: byType((index) => {
      const pools = lists.filter((list) => list.memoryTypeIndex === index && list.pool !== undefined)
      const names = namesOf(pools)
      return pools.length === 0
        ? undefined
        : pools.map((list, at) => ({ Name: names[at]!, ...poolOf(subject, [list]) }))
    })
  }
}
