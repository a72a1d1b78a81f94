/** Walks blocks to count what is in them. */
import type { Detailed, NameSummary, Summary, Totals } from "../../shapes/statistics.js"
import { allocationsIn } from "../allocation/AllocationList.js"
import type { Lists } from "../allocation/Lists.js"
import type { BlockList, BlockRecord } from "../block/BlockList.js"
import type { Blocks } from "../block/Blocks.js"
import type { Heaps } from "../heap/Heaps.js"
import type { Register } from "../resource/ResourceRecord.js"

/** The sizes in one block. Guard margins count as neither used nor free. */
export interface Census {
  readonly block: BlockRecord
  readonly allocations: ReadonlyArray<number>
  readonly gaps: ReadonlyArray<number>
}

export const censusOf = (block: BlockRecord): Census => {
  const { ranges } = block.list
  const records = allocationsIn(block)
  const gaps = block.end === 0 ? [block.size] : [...records.map(({ node }) => ranges.gap(node)), ranges.gap(block.end)]
  return { block, allocations: records.map(({ size }) => size), gaps: gaps.filter((gap) => gap > 0) }
}

export const takeCensus = (blocks: Blocks): Array<Census> => [...blocks.byMemory.values()].map(censusOf)

export const inLists = (census: ReadonlyArray<Census>, chosen: (list: BlockList) => boolean): Array<Census> =>
  census.filter(({ block }) => chosen(block.list))

export const sum = (sizes: ReadonlyArray<number>): number => sizes.reduce((all, size) => all + size, 0)
export const largest = (sizes: ReadonlyArray<number>): number => sizes.reduce((most, size) => Math.max(most, size), 0)

export const summarise = (census: ReadonlyArray<Census>): Summary => {
  const gaps = census.flatMap((entry) => entry.gaps)
  const freeBytes = sum(gaps)
  return {
    blockCount: census.length,
    reservedBytes: sum(census.map(({ block }) => block.size)),
    allocationCount: sum(census.map(({ allocations }) => allocations.length)),
    usedBytes: sum(census.map(({ allocations }) => sum(allocations))),
    freeRangeCount: gaps.length,
    largestFreeBytes: largest(gaps),
    fragmentation: freeBytes === 0 ? 0 : 1 - largest(gaps) / freeBytes
  }
}

const byName = (lists: Lists): Array<NameSummary> => {
  const names = new Map<string | undefined, NameSummary>()
  for (const list of lists.all) {
    for (const { name, size } of list.allocations()) {
      const { allocationCount = 0, usedBytes = 0 } = names.get(name) ?? {}
      names.set(name, { name, allocationCount: allocationCount + 1, usedBytes: usedBytes + size })
    }
  }
  return [...names.values()].sort((a, b) => b.usedBytes - a.usedBytes)
}

export const detailed = (heaps: Heaps, blocks: Blocks, lists: Lists): Detailed => {
  const census = takeCensus(blocks)
  const of = (chosen: (list: BlockList) => boolean): Summary => summarise(inLists(census, chosen))
  return {
    total: summarise(census),
    heaps: heaps.all.map((heap) => of((list) => list.heap === heap)),
    memoryTypes: heaps.profile.memoryTypes.map((_, index) => of((list) => list.memoryTypeIndex === index)),
    pools: [...lists.all].flatMap(({ blocks, pool }) =>
      pool === undefined ? [] : [{ pool, ...summarise([...blocks].map(censusOf)) }]
    ),
    names: byName(lists)
  }
}

export const totals = (blocks: Blocks, { tallies }: Lists, register: Register, waitingRequests: number): Totals => {
  const { lifetimes, timeline } = register
  let pendingReleases = lifetimes.pending.size
  // A resource that waits together with its allocation is one release.
  for (const { allocation } of register.pending)
    if (allocation === undefined || !lifetimes.pending.has(allocation)) pendingReleases++
  return {
    blockCount: blocks.byMemory.size,
    reservedBytes: blocks.reservedBytes,
    peakReservedBytes: blocks.peakReservedBytes,
    allocationCount: sum(tallies.map(({ count }) => count)),
    usedBytes: sum(tallies.map(({ usedBytes }) => usedBytes)),
    pendingReleases,
    waitingRequests,
    frame: timeline.frame
  }
}
