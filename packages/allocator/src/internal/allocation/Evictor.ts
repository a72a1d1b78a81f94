/**
 * Chooses which allocations to evict, by age. It starts from the longest unused and looks at a fixed number of
 * choices, so its cost follows the number of victims and not the size of the cache.
 */
import type { BlockRecord } from "../block/BlockList.js"
import type { AllocationList } from "./AllocationList.js"
import type { AllocationRecord } from "./AllocationRecord.js"
import type { Observers } from "./Observers.js"
import { UNDECIDED } from "./request.js"
import type { Timeline } from "./Timeline.js"

/** How many choices are compared. Beyond this, a cache of mixed sizes reloads hardly less. */
const CHOICES = 32

export interface Cost {
  /** The bytes that are likely to be wanted again, for each frame. */
  readonly regret: number
  /** The latest use of any victim. It settles ties. */
  readonly use: number
}

export interface Window extends Cost {
  readonly victims: ReadonlyArray<AllocationRecord>
}

export interface Clearance extends Cost {
  readonly blocks: ReadonlyArray<{ readonly block: BlockRecord; readonly victims: ReadonlyArray<AllocationRecord> }>
}

/** Sums of fractions differ in their last digits, which must not decide between two of the same age. */
const compare = (a: Cost, b: Cost): number =>
  Math.abs(a.regret - b.regret) > 1e-9 * a.regret ? a.regret - b.regret : a.use - b.use

export class Evictor {
  constructor(
    private readonly timeline: Timeline,
    private readonly framesInUse: number,
    private readonly observers: Observers
  ) {}

  /** The neighbours to evict so that a range fits where they were. */
  window(list: AllocationList, size: number, alignment: number, tag: number): Window | undefined {
    const { ranges } = list
    const fits = (first: AllocationRecord, last: AllocationRecord): boolean =>
      ranges.fitsBetween(ranges.prev(first.node), ranges.next(last.node), size, alignment, tag)
    const seen = new Set<AllocationRecord>()
    let best: Window | undefined
    let choices = 0
    for (const anchor of this.oldest(list)) {
      if (seen.has(anchor) || anchor.block.exclusive || anchor.block.size < size) continue
      const below = this.reach(
        anchor,
        (node) => ranges.prev(node),
        (first) => fits(first, anchor)
      )
      const above = this.reach(
        anchor,
        (node) => ranges.next(node),
        (last) => fits(anchor, last)
      )
      const run = [...below.reverse(), anchor, ...above]
      for (const record of run) seen.add(record)
      const found = this.cheapest(run, choices === 0 ? size : Infinity, fits)
      if (found === undefined) continue
      if (best === undefined || compare(found, best) < 0) best = found
      if (++choices === CHOICES) break
    }
    return best
  }

  /** The whole blocks to evict and release, so that the heap of these lists gains `bytes` and one free object. */
  clearance(lists: ReadonlyArray<AllocationList>, bytes: number): Clearance | undefined {
    const candidates = lists.flatMap((list) => this.evictableBlocks(list, bytes)).sort(compare)
    let [gain, taken] = [0, 0]
    while (gain < bytes && taken < candidates.length) gain += candidates[taken++]!.block.size
    if (gain < bytes) return undefined
    // The last one may be so large that some before it are needless.
    const blocks = candidates.slice(0, taken).filter(({ block }) => {
      const needless = gain - block.size >= bytes
      if (needless) gain -= block.size
      return !needless
    })
    return {
      blocks,
      ...this.costOf(
        blocks.flatMap(({ victims }) => victims),
        bytes
      )
    }
  }

  /** Each with the cost of one of its bytes. */
  private evictableBlocks(list: AllocationList, bytes: number): Array<Clearance["blocks"][number] & Cost> {
    const seen = new Set<BlockRecord>()
    const found: Array<Clearance["blocks"][number] & Cost> = []
    let [gain, looked] = [0, 0]
    for (const { block } of this.oldest(list)) {
      if (++looked > CHOICES && gain >= bytes) break
      if (seen.has(block)) continue
      seen.add(block)
      const victims = list.allocationsIn(block)
      if (!victims.every((victim) => this.isEvictable(victim))) continue
      const { regret, use } = this.costOf(victims, Infinity)
      found.push({ block, victims, regret: regret / block.size, use })
      gain += block.size
    }
    return found
  }

  private *oldest(list: AllocationList): Iterable<AllocationRecord> {
    for (const record of list.losables) {
      if (this.ageOf(record) <= this.framesInUse) return
      if (this.isEvictable(record)) yield record
    }
  }

  /** The evictable neighbours on one side, nearest first, until `enough` says so of the farthest. */
  private reach(
    anchor: AllocationRecord,
    step: (node: number) => number,
    enough: (farthest: AllocationRecord) => boolean
  ): Array<AllocationRecord> {
    const found: Array<AllocationRecord> = []
    for (let farthest = anchor; !enough(farthest);) {
      const next = anchor.list.recordAt(step(farthest.node))
      if (next === undefined || !this.isEvictable(next)) break
      found.push((farthest = next))
    }
    return found
  }

  /** One sliding window visits each of a run once. */
  private cheapest(
    run: ReadonlyArray<AllocationRecord>,
    wanted: number,
    fits: (first: AllocationRecord, last: AllocationRecord) => boolean
  ): Window | undefined {
    let best: { regret: number; first: number; last: number } | undefined
    for (let first = 0, last = 0, bytes = 0, heat = 0; last < run.length; last++) {
      bytes += run[last]!.size
      heat += this.heatOf(run[last]!)
      if (!fits(run[first]!, run[last]!)) continue
      for (; first < last && fits(run[first + 1]!, run[last]!); first++) {
        bytes -= run[first]!.size
        heat -= this.heatOf(run[first]!)
      }
      const regret = heat * Math.min(wanted / bytes, 1)
      if (best === undefined || regret < best.regret * (1 - 1e-9)) best = { regret, first, last }
    }
    const victims = best && run.slice(best.first, best.last + 1)
    return victims && { victims, ...this.costOf(victims, wanted) }
  }

  /** Only the `wanted` bytes count. That suits the very oldest victims, which would be the next to go in any case. */
  private costOf(victims: ReadonlyArray<AllocationRecord>, wanted: number): Cost {
    let [bytes, heat, use] = [0, 0, 0]
    for (const victim of victims) {
      bytes += victim.size
      heat += this.heatOf(victim)
      use = Math.max(use, victim.attachments!.age!.use)
    }
    return { regret: heat * Math.min(wanted / bytes, 1), use }
  }

  /** What has gone unused for n frames is taken to be wanted about once in n. */
  private heatOf(record: AllocationRecord): number {
    return record.size / this.ageOf(record)
  }

  private ageOf({ attachments }: AllocationRecord): number {
    return attachments?.age === undefined ? 0 : this.timeline.frame - attachments.age.frame
  }

  private isEvictable(record: AllocationRecord): boolean {
    const age = this.ageOf(record)
    if (age <= this.framesInUse || record.is(UNDECIDED)) return false
    if (!record.isBusy() && age >= record.framesToRelease) return true
    for (const observer of this.observers.all) observer.spared?.(record)
    return false
  }
}
