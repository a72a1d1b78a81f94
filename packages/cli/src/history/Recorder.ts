/**
 * Keeps the lives of a run's blocks and allocations, in memory that depends on what is live and not on the length.
 *
 * At first every operation is a moment that has a map. When the moments or the ended lives grow too many, every other
 * moment goes, and with it the lives that no remaining moment sees. So each map that is left is whole.
 */
import type { Subject } from "../input/run.js"
import type { Counts, HeapOutline, History, Instant, Kind, Life } from "../page/data.js"
import { isLiveAt } from "../page/packing.js"
import { packLives } from "./pack.js"
import { Sampler } from "./Sampler.js"

/** What is known of a block when it is made. */
export interface BlockFacts {
  /** Its place among the history's heaps. */
  readonly heap: number
  readonly type: number
  readonly size: number
  readonly id: string
  readonly pool: string | undefined
}

/** A block. Its first allocation may show whose it is, and that it is dedicated or mapped. */
export interface BlockLife extends BlockFacts, Life {
  died: Instant | undefined
  pool: string | undefined
  dedicated: boolean
  mapped: boolean
}

/** An allocation in one place. */
export interface AllocationFacts {
  readonly block: BlockLife
  readonly offset: number
  readonly size: number
  readonly kind: Kind
  readonly usage: number
  /** Its name or else its id, unless `subject` has a name by the end. */
  readonly label: string | number
  readonly subject: Subject | undefined
}

/** An allocation, until it ends or moves. */
export interface AllocationLife extends AllocationFacts, Life {
  died: Instant | undefined
}

/** Enough for every operation of a short run, and for several moments in each pixel of a long one. */
export const defaultCapacity = { moments: 16_384, lives: 40_000 }

const [peakLive, peakReserved] = ["Peak live", "Peak reserved"]

/** The counts and the timeline of all heaps or of one. */
class Tally implements Counts {
  blockCount = 0
  reservedBytes = 0
  allocationCount = 0
  usedBytes = 0

  constructor(readonly sampler: Sampler) {}
}

/** Make each operation's changes, and then call `step`. */
export class Recorder {
  /** The counts at the first instant of the greatest live bytes. */
  atPeak: Counts = { blockCount: 0, reservedBytes: 0, allocationCount: 0, usedBytes: 0 }
  private mostReserved = 0
  private mostLives = 0
  private readonly total = new Tally(new Sampler())
  private readonly heaps = new Map<number, Tally>()
  private readonly live = new Set<BlockLife | AllocationLife>()
  private ended: Array<BlockLife | AllocationLife> = []
  private moments: Array<Instant> = []
  private stride = 1
  private readonly landmarks = new Map<string, Instant>()
  private last: Instant | undefined
  /** The instant that is being made. `step` completes it. */
  private now = { operation: 0, line: 0, frame: 0 }

  constructor(private readonly capacity = defaultCapacity) {}

  openBlock({ heap, id, pool, size, type }: BlockFacts): BlockLife {
    if (!this.heaps.has(heap)) this.heaps.set(heap, new Tally(this.total.sampler.blank()))
    return this.begin({ heap, type, size, id, pool, dedicated: false, mapped: false, born: this.now, died: undefined })
  }

  place({ block, kind, label, offset, size, subject, usage }: AllocationFacts): AllocationLife {
    return this.begin({ block, offset, size, kind, usage, label, subject, born: this.now, died: undefined })
  }

  end(life: BlockLife | AllocationLife): void {
    life.died = this.now
    this.live.delete(life)
    this.count(life, -1)
    if (this.isSeen(life)) this.ended.push(life)
  }

  /** Makes the instant that is being made a landmark, unless there is one of this name. */
  markFirst(label: string): void {
    if (!this.landmarks.has(label)) this.landmarks.set(label, this.now)
  }

  step(line: number, frame: number): void {
    const now = Object.assign(this.now, { line, frame })
    const { allocationCount, blockCount, reservedBytes, sampler, usedBytes } = this.total
    if (this.last === undefined || usedBytes > this.atPeak.usedBytes) {
      this.atPeak = { blockCount, reservedBytes, allocationCount, usedBytes }
      this.landmarks.set(peakLive, now)
    }
    if (this.last === undefined || reservedBytes > this.mostReserved) {
      this.mostReserved = reservedBytes
      this.landmarks.set(peakReserved, now)
    }
    sampler.add(line, frame, usedBytes, reservedBytes)
    for (const heap of this.heaps.values()) heap.sampler.add(line, frame, heap.usedBytes, heap.reservedBytes)
    if (now.operation % this.stride === 0) this.moments.push(now)
    this.last = now
    this.now = { operation: now.operation + 1, line, frame }
    this.mostLives = Math.max(this.mostLives, this.live.size)
    if (this.moments.length > this.capacity.moments || this.ended.length > this.room()) this.thin()
  }

  /** The run so far. `heaps` are in the order that the blocks refer to. */
  history(heaps: ReadonlyArray<HeapOutline>): History {
    const instants = [...new Set([...this.moments, ...this.landmarks.values(), ...(this.last ? [this.last] : [])])]
    const rank = (label: string): number => [peakReserved, peakLive].indexOf(label)
    return {
      operations: this.now.operation,
      heaps,
      lanes: [[undefined, this.total] as const, ...[...this.heaps].sort(([a], [b]) => a - b)].map(([heap, tally]) => ({
        heap,
        samples: tally.sampler.samples
      })),
      sampleStride: this.total.sampler.stride,
      moments: instants
        .sort((a, b) => a.operation - b.operation)
        .map(({ frame, line, operation }) => [operation, line, frame]),
      momentStride: this.stride,
      landmarks: [...this.landmarks]
        .map(([label, { operation }]) => ({ label, operation }))
        .sort((a, b) => rank(b.label) - rank(a.label)),
      ...packLives([...this.ended.filter((life) => this.isSeen(life)), ...this.live])
    }
  }

  private begin<A extends BlockLife | AllocationLife>(life: A): A {
    this.live.add(life)
    this.count(life, 1)
    return life
  }

  private count(life: BlockLife | AllocationLife, sign: 1 | -1): void {
    for (const tally of [this.total, this.heaps.get(("block" in life ? life.block : life).heap)!]) {
      if ("block" in life) {
        tally.allocationCount += sign
        tally.usedBytes += sign * life.size
      } else {
        tally.blockCount += sign
        tally.reservedBytes += sign * life.size
      }
    }
  }

  /** Whether any moment sees a life that has ended. A landmark only ever moves to the present, which is past it. */
  private isSeen(life: Life): boolean {
    if (isLiveAt(life, Math.ceil(life.born.operation / this.stride) * this.stride)) return true
    for (const { operation } of this.landmarks.values()) if (isLiveAt(life, operation)) return true
    return false
  }

  /** The first moment and the landmarks always stay, so there is room for what they see and as much again. */
  private room(): number {
    return Math.max(this.capacity.lives, 2 * (this.landmarks.size + 1) * this.mostLives)
  }

  /** It leaves a quarter of the room free, so that the work is spread over many operations. */
  private thin(): void {
    do {
      this.stride *= 2
      this.moments = this.moments.filter(({ operation }) => operation % this.stride === 0)
      this.ended = this.ended.filter((life) => this.isSeen(life))
    } while (this.ended.length > 0.75 * this.room())
  }
}
