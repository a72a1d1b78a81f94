/** Chooses which allocations to evict: the fewest bytes that make room, and among equals the longest unused. */
import { type AllocationRecord, LOSABLE } from "./AllocationRecord.js"
import type { BlockList, BlockRecord } from "./BlockList.js"
import { framesToRelease, isBusy } from "./lifetime.js"

interface Cost {
  readonly bytes: number
  /** The mean of the victims' last uses. */
  readonly recency: number
}

const cheaper = (a: Cost, b: Cost | undefined): boolean =>
  b === undefined || a.bytes < b.bytes || (a.bytes === b.bytes && a.recency < b.recency)

const lastUse = (record: AllocationRecord): number => record.attachments?.lastUse ?? 0

const isEvictable = (record: AllocationRecord): boolean => {
  const { engine } = record.block.list
  if (!record.is(LOSABLE) || record.attachments === undefined) return false
  const age = engine.frame - record.attachments.lastUsedFrame
  if (age <= engine.framesInUse) return false
  if (!isBusy(record) && age >= framesToRelease(record)) return true
  engine.recorder?.spared(record)
  return false
}

/** Runs of neighbours that could all be evicted. */
const evictableRuns = (block: BlockRecord): Array<Array<AllocationRecord>> => {
  const runs: Array<Array<AllocationRecord>> = [[]]
  for (const record of block.allocations()) {
    if (isEvictable(record)) runs.at(-1)!.push(record)
    else if (runs.at(-1)!.length > 0) runs.push([])
  }
  return runs
}

/** The neighbours to evict so that a range fits where they were. One sliding window visits each allocation once. */
export const chooseWindow = (
  list: BlockList,
  size: number,
  alignment: number,
  tag: number
): ReadonlyArray<AllocationRecord> | undefined => {
  const { ranges } = list
  let best: (Cost & { run: Array<AllocationRecord>; first: number; last: number }) | undefined
  for (const block of list.blocks) {
    if (block.exclusive || block.size < size) continue
    for (const run of evictableRuns(block)) {
      const fits = (first: number, last: number): boolean =>
        ranges.fitsBetween(ranges.prev(run[first]!.node), ranges.next(run[last]!.node), size, alignment, tag)
      for (let first = 0, last = 0, bytes = 0, uses = 0; last < run.length; last++) {
        bytes += run[last]!.size
        uses += lastUse(run[last]!)
        if (!fits(first, last)) continue
        for (; first < last && fits(first + 1, last); first++) {
          bytes -= run[first]!.size
          uses -= lastUse(run[first]!)
        }
        const cost = { bytes, recency: uses / (last - first + 1) }
        if (cheaper(cost, best)) best = { ...cost, run, first, last }
      }
    }
  }
  return best?.run.slice(best.first, best.last + 1)
}

interface Candidate extends Cost {
  readonly block: BlockRecord
}

const total = (candidates: ReadonlyArray<Candidate>, measure: (candidate: Candidate) => number): number =>
  candidates.reduce((sum, candidate) => sum + measure(candidate), 0)

/** The whole blocks to evict and release, so that the heap of `list` gains `shortfall` bytes and one free object. */
export const chooseBlocks = (list: BlockList, shortfall: number): ReadonlyArray<BlockRecord> | undefined => {
  const candidates: Array<Candidate> = []
  for (const other of list.engine.lists) {
    // A pool's memory is its own, and is not emptied for anyone else.
    if (other.heap !== list.heap || (other.pool !== undefined && other !== list) || other.pool?.minBlocks) continue
    for (const block of other.blocks) {
      const victims = block.allocations()
      if (victims.length === 0 || !victims.every(isEvictable)) continue
      const bytes = victims.reduce((sum, victim) => sum + victim.size, 0)
      candidates.push({
        block,
        bytes,
        recency: victims.reduce((sum, victim) => sum + lastUse(victim), 0) / victims.length
      })
    }
  }
  if (candidates.length === 0 || total(candidates, ({ block }) => block.size) < shortfall) return undefined

  // The exact answer is a knapsack. This takes the emptiest blocks first, drops any that prove needless, and then
  // lets a single block win if it costs less.
  candidates.sort((a, b) => a.bytes / a.block.size - b.bytes / b.block.size || a.recency - b.recency)
  const needed = Math.max(shortfall, 1)
  let [gain, taken] = [0, 0]
  while (gain < needed) gain += candidates[taken++]!.block.size
  let chosen: Array<Candidate> = []
  for (const candidate of candidates.slice(0, taken).reverse()) {
    if (gain - candidate.block.size >= needed) gain -= candidate.block.size
    else chosen.push(candidate)
  }
  let cost = {
    bytes: total(chosen, ({ bytes }) => bytes),
    recency: total(chosen, ({ recency }) => recency) / chosen.length
  }
  for (const single of candidates) {
    if (single.block.size >= needed && cheaper(single, cost)) [chosen, cost] = [[single], single]
  }
  return chosen.map(({ block }) => block)
}
