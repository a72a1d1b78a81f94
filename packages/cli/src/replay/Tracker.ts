/** Follows where a replay's allocations go: their heaps, those that miss their best type, and their lives for a page. */
import type { Allocation, Device } from "@heapwright/allocator"
import type { DeviceProfile, Trace } from "@heapwright/core"
import type { AllocationLife, BlockLife, Recorder } from "../history/Recorder.js"
import type { Subject } from "../input/run.js"
import { BestTypes } from "./BestTypes.js"
import type { HeapMeter } from "./HeapMeter.js"
import type { Watcher } from "./Session.js"

/** A request that did not get its best memory type. */
export interface Spill {
  readonly line: number
  readonly frame: number
  readonly memoryTypeIndex: number
  readonly bestMemoryTypeIndex: number
  readonly operation: Trace.Allocate
}

/** What `--json` prints of them. */
export interface Spills {
  readonly spilledRequests: number
  readonly peakSpilledBytes: number
  readonly firstSpill: Spill | null
}

interface Entry {
  readonly allocation: Allocation.Allocation
  readonly size: number
  readonly heap: HeapMeter
  readonly spilled: boolean
  /** If it can be lost: those that compete with it for room. */
  readonly rivals: Set<Trace.Id> | undefined
  life: AllocationLife | undefined
}

/** Call `before` and `after` around each line. */
export class Tracker implements Watcher {
  /** By index. They are set once the session is open. */
  heaps: ReadonlyArray<HeapMeter> = []
  private spilledRequests = 0
  private spilledBytes = 0
  private peakSpilledBytes = 0
  private firstSpill: Spill | null = null
  private readonly best: BestTypes
  private readonly entries = new Map<Trace.Id, Entry>()
  private readonly blocks = new Map<Device.Handle, { heap: HeapMeter; size: number; life: BlockLife | undefined }>()
  /** The ids that can be lost, by pool or else by type, with the longest unused first. */
  private readonly losable = new Map<string, Set<Trace.Id>>()
  private readonly poolNames = new Map<Trace.Id, string>()
  /** The requests of the batch that is being read, or the one request. */
  private requests: Array<Trace.Allocate> = []
  private awaited = 0
  private pool: string | undefined
  private blockCount = 0

  constructor(
    private readonly profile: DeviceProfile.DeviceProfile,
    atHome: boolean,
    private readonly recorder: Recorder | undefined
  ) {
    this.best = new BestTypes(profile, atHome)
  }

  allocated(memory: Device.Handle, type: number, size: number): void {
    const { heapIndex } = this.profile.memoryTypes[type]!
    const heap = this.heaps[heapIndex]!
    const life = this.recorder?.openBlock({
      heap: heapIndex,
      type,
      size,
      id: String(this.blockCount++),
      pool: this.pool
    })
    this.blocks.set(memory, { heap, size, life })
    heap.reserve(size)
  }

  freed(memory: Device.Handle): void {
    const { heap, life, size } = this.blocks.get(memory)!
    this.blocks.delete(memory)
    heap.reserve(-size)
    if (life !== undefined) this.recorder!.end(life)
  }

  before(operation: Trace.Operation): void {
    this.pool = undefined
    if (operation.op === "batch") this.awaited = operation.count
    else if (operation.op === "allocate") {
      this.requests.push(operation)
      this.awaited--
      this.pool = this.poolName(operation.pool)
    } else if (operation.op === "open-pool") {
      this.poolNames.set(operation.id, (this.pool = operation.name ?? String(operation.id)))
    } else if (operation.op === "close-pool") this.poolNames.delete(operation.id)
    else if (operation.op === "reserve") this.pool = this.entries.get(operation.for)?.life?.block.pool
  }

  /** `growth` is the change in the allocator's count of allocations. What `made` does not explain was evicted. */
  after(
    operation: Trace.Operation,
    at: Pick<Spill, "line" | "frame">,
    made: ReadonlyArray<Allocation.Allocation>,
    growth: number,
    subject: Subject | undefined
  ): void {
    if (operation.op === "free") return this.remove(operation.id)
    if (growth < made.length) this.findLost(made.length - growth, made[0])
    if (operation.op === "touch") {
      const rivals = this.entries.get(operation.id)?.rivals
      if (rivals?.delete(operation.id) === true) rivals.add(operation.id)
    } else if (operation.op === "move") {
      for (const id of [operation.id, operation.to]) this.follow(this.entries.get(id))
    } else if (operation.op === "allocate" && this.awaited <= 0) {
      made.forEach((allocation, index) => this.add(this.requests[index]!, allocation, at, subject))
      this.requests = []
      this.awaited = 0
    }
  }

  spills(): Spills {
    return {
      spilledRequests: this.spilledRequests,
      peakSpilledBytes: this.peakSpilledBytes,
      firstSpill: this.firstSpill
    }
  }

  private poolName(pool: Trace.Id | undefined): string | undefined {
    return pool === undefined ? undefined : this.poolNames.get(pool)
  }

  private rivalsOf({ pool }: Trace.Allocate, { memoryTypeIndex }: Allocation.Allocation): Set<Trace.Id> {
    const key = pool === undefined ? `type ${memoryTypeIndex}` : `pool ${pool}`
    const rivals = this.losable.get(key) ?? new Set()
    this.losable.set(key, rivals)
    return rivals
  }

  private add(
    request: Trace.Allocate,
    allocation: Allocation.Allocation,
    at: Pick<Spill, "line" | "frame">,
    subject: Subject | undefined
  ): void {
    const { id, kind = "buffer", name, pool, size } = request
    const { memoryTypeIndex } = allocation
    const heap = this.heaps[this.profile.memoryTypes[memoryTypeIndex]!.heapIndex]!
    const best = pool === undefined ? this.best.of(request) : undefined
    const spilled = best !== undefined && !best.includes(memoryTypeIndex)
    if (spilled) {
      this.spilledRequests++
      this.peakSpilledBytes = Math.max(this.peakSpilledBytes, (this.spilledBytes += size))
      this.firstSpill ??= { ...at, memoryTypeIndex, bestMemoryTypeIndex: best[0]!, operation: request }
      this.recorder?.markFirst("First spill")
    }
    heap.use(size)
    const rivals = allocation.canBecomeLost ? this.rivalsOf(request, allocation).add(id) : undefined
    let life: AllocationLife | undefined
    if (this.recorder !== undefined) {
      const block = this.blocks.get(allocation.memory)!.life!
      block.pool = this.poolName(pool)
      block.dedicated = allocation.dedicated
      block.mapped ||= allocation.view !== undefined
      const label = name ?? (typeof id === "number" ? id : `#${id}`)
      life = this.recorder.place({ block, offset: allocation.offset, size, kind, usage: 0, label, subject })
    }
    this.entries.set(id, { allocation, size, heap, spilled, rivals, life })
  }

  private remove(id: Trace.Id): void {
    const entry = this.entries.get(id)
    if (entry === undefined) return
    this.entries.delete(id)
    entry.rivals?.delete(id)
    entry.heap.use(-entry.size)
    if (entry.spilled) this.spilledBytes -= entry.size
    if (entry.life !== undefined) this.recorder!.end(entry.life)
  }

  /** An allocation that has moved starts a life in its new place. */
  private follow(entry: Entry | undefined): void {
    if (entry?.life === undefined) return
    const { allocation, life } = entry
    const block = this.blocks.get(allocation.memory)!.life!
    if (block === life.block && allocation.offset === life.offset) return
    this.recorder!.end(life)
    entry.life = this.recorder!.place({ ...life, block, offset: allocation.offset })
  }

  /** The allocator does not say which it evicted. They are most likely the longest unused beside the newcomer. */
  private findLost(count: number, newcomer: Allocation.Allocation | undefined): void {
    let left = count
    const search = (rivals: Set<Trace.Id>): boolean => {
      for (const id of rivals) {
        if (!this.entries.get(id)!.allocation.lost) continue
        this.remove(id)
        if (--left === 0) return true
      }
      return false
    }
    if (newcomer !== undefined && search(this.rivalsOf(this.requests[0]!, newcomer))) return
    for (const [key, rivals] of this.losable) {
      if (rivals.size === 0) this.losable.delete(key)
      else if (search(rivals)) return
    }
  }
}
