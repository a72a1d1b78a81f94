/** Walks blocks to count what is in them. */
import type { Detailed, NameSummary, Summary, Totals } from "../../Statistics.js"
import type { BlockList, BlockRecord } from "../engine/BlockList.js"
import type { Engine } from "../engine/Engine.js"

/** The sizes in one block. Guard margins count as neither used nor free. */
export interface Census {
  readonly block: BlockRecord
  readonly allocations: ReadonlyArray<number>
  readonly gaps: ReadonlyArray<number>
}

export const censusOf = (block: BlockRecord): Census => {
  const { ranges } = block.list
  const records = block.allocations()
  const gaps = block.end === 0 ? [block.size] : [...records.map(({ node }) => ranges.gap(node)), ranges.gap(block.end)]
  return { block, allocations: records.map(({ size }) => size), gaps: gaps.filter((gap) => gap > 0) }
}

export const takeCensus = (engine: Engine): Array<Census> => [...engine.blocks.byMemory.values()].map(censusOf)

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

const byName = (engine: Engine): Array<NameSummary> => {
  const names = new Map<string | undefined, NameSummary>()
  for (const list of engine.lists) {
    for (const { name, size } of list.allocations()) {
      const { allocationCount = 0, usedBytes = 0 } = names.get(name) ?? {}
      names.set(name, { name, allocationCount: allocationCount + 1, usedBytes: usedBytes + size })
    }
  }
  return [...names.values()].sort((a, b) => b.usedBytes - a.usedBytes)
}

export const detailed = (engine: Engine): Detailed => {
  const census = takeCensus(engine)
  const of = (chosen: (list: BlockList) => boolean): Summary => summarise(inLists(census, chosen))
  return {
    total: summarise(census),
    heaps: engine.heaps.all.map((heap) => of((list) => list.heap === heap)),
    memoryTypes: engine.device.profile.memoryTypes.map((_, index) => of((list) => list.memoryTypeIndex === index)),
    pools: [...engine.lists].flatMap(({ pool }) =>
      pool === undefined ? [] : [{ pool, ...of((list) => list.pool === pool) }]
    ),
    names: byName(engine)
  }
}

export const totals = (engine: Engine): Totals => {
  const { heaps, lists, pending, waiters } = engine
  let pendingReleases = 0
  // A resource that waits together with its allocation is one release.
  for (const item of pending.items) {
    if (!("allocation" in item) || item.allocation === undefined || !pending.items.has(item.allocation))
      pendingReleases++
  }
  return {
    blockCount: heaps.objectCount,
    reservedBytes: heaps.reservedBytes,
    peakReservedBytes: heaps.peakReservedBytes,
    allocationCount: sum([...lists].map((list) => list.ranges.count)),
    usedBytes: engine.usedBytes(),
    pendingReleases,
    waitingRequests: waiters.queue.size,
    frame: engine.frame
  }
}
