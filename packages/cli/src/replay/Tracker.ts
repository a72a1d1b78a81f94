/** Follows where a replay's allocations go: their heaps, those that miss their best type, and their lives for a page. */
import type { Allocation, Device } from "@heapwright/allocator"
import type { DeviceProfile, Trace } from "@heapwright/core"
import type { AllocationLife, BlockLife, Recorder } from "../history/Recorder.js"
import type { Subject } from "../input/run.js"
import { BestTypes } from "./BestTypes.js"
import type { HeapMeter } from "./HeapMeter.js"
import { type Losable, Losables } from "./Losables.js"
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
  readonly losable: Losable | undefined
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
  private readonly losables = new Losables()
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
    if (growth < made.length) {
      for (const id of this.losables.findLost(made.length - growth, this.requests[0]?.pool, made[0])) this.remove(id)
    }
    if (operation.op === "touch") {
      const losable = this.entries.get(operation.id)?.losable
      if (losable !== undefined) this.losables.touch(losable)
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
    const losable = allocation.canBecomeLost ? this.losables.add(request, allocation) : undefined
    let life: AllocationLife | undefined
    if (this.recorder !== undefined) {
      const block = this.blocks.get(allocation.memory)!.life!
      block.pool = this.poolName(pool)
      block.dedicated = allocation.dedicated
      block.mapped ||= allocation.view !== undefined
      const label = name ?? (typeof id === "number" ? id : `#${id}`)
      life = this.recorder.place({ block, offset: allocation.offset, size, kind, usage: 0, label, subject })
    }
    this.entries.set(id, { allocation, size, heap, spilled, losable, life })
  }

  private remove(id: Trace.Id): void {
    const entry = this.entries.get(id)
    if (entry === undefined) return
    this.entries.delete(id)
    if (entry.losable !== undefined) this.losables.remove(entry.losable)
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
}
