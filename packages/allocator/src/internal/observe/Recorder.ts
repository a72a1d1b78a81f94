/** Writes down everything that decides a placement, as the lines of a trace. */
import type { Trace } from "@heapwright/core"
import { copyRequest } from "@heapwright/core/internal/request"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { Observer } from "../allocation/Observers.js"
import type { PoolRecord } from "../allocation/PoolRecord.js"
import type { Request } from "../allocation/request.js"
import type { BlockRecord } from "../block/BlockList.js"
import type { Heaps } from "../heap/Heaps.js"

/** Rises whenever a change to the policy would place a recorded run differently. */
export const policyVersion = 2

export class Recorder implements Observer {
  private readonly ids = new WeakMap<object, number>()
  private lastId = 0
  /** Old enough to evict, but in use while the current request ran. */
  private readonly inUse = new Set<number>()
  private readonly budgets = new Map<number, string>()
  /** What the user's function threw. It ends the recording, and is raised when the allocator closes. */
  failure: { readonly cause: unknown } | undefined

  constructor(
    private readonly heaps: Heaps,
    private readonly hasPriorities: boolean,
    private readonly sink: (line: string) => void,
    options: Pick<Trace.Header, "framesInUse" | "margin" | "minBlockSize" | "maxBlockSize" | "keepEmptyFrames">
  ) {
    const { name } = heaps.profile
    const limited = heaps.all.filter(({ limit, size }) => limit < size)
    const heapLimits = Object.fromEntries(limited.map(({ index, limit }) => [index, limit]))
    this.write({
      heapwrightTrace: 1,
      name: `recorded on ${name}`,
      device: name,
      policy: policyVersion,
      heapLimits,
      ...options
    })
  }

  attempted(
    requests: ReadonlyArray<Request>,
    records: ReadonlyArray<AllocationRecord> | undefined,
    retried: boolean
  ): void {
    if (requests.some((request) => request.withinBudget === true)) this.noteBudgets()
    if (this.inUse.size > 0) this.write({ op: "in-use", ids: [...this.inUse] })
    this.inUse.clear()
    if (requests.length > 1) this.write({ op: "batch", count: requests.length })
    requests.forEach((request, index) => {
      this.write({
        op: "allocate",
        id: this.identify(records?.[index] ?? {}),
        ...copyRequest(request),
        // Any device can replay this.
        ...(request.exportable && { exportable: undefined, dedicated: request.pool === undefined }),
        priority: this.hasPriorities ? request.priority : undefined,
        pool: request.pool === undefined ? undefined : this.ids.get(request.pool),
        failed: records === undefined ? true : undefined,
        retried: retried || undefined
      })
    })
  }

  spared(record: AllocationRecord): void {
    this.inUse.add(this.idOf(record))
  }

  freed(record: AllocationRecord): void {
    this.write({ op: "free", id: this.idOf(record) })
  }

  touched(record: AllocationRecord): void {
    this.write({ op: "touch", id: this.idOf(record) })
  }

  frame(): void {
    this.write({ op: "frame" })
  }

  trimmed(block: BlockRecord | undefined): void {
    this.write({ op: "trim", block: block?.id })
  }

  poolOpened(pool: PoolRecord): void {
    const { algorithm, blockSize, list, maxBlocks, memoryTypeIndex, minBlocks, name } = pool
    const counts = algorithm === "general" && blockSize !== undefined
    this.write({
      op: "open-pool",
      id: this.identify(pool),
      memoryTypeIndex,
      propertyFlags: list.propertyFlags,
      algorithm,
      blockSize,
      minBlocks: counts ? minBlocks : undefined,
      maxBlocks: counts && maxBlocks < Infinity ? maxBlocks : undefined,
      priority: list.priority,
      name
    })
  }

  poolClosed(pool: PoolRecord): void {
    this.write({ op: "close-pool", id: this.idOf(pool) })
  }

  reserved(destination: AllocationRecord, source: AllocationRecord, fresh: boolean): void {
    const { block, node } = destination
    this.write({
      op: "reserve",
      id: this.identify(destination),
      for: this.idOf(source),
      block: block.id,
      offset: destination.list.ranges.offset(node),
      blockSize: fresh ? block.size : undefined
    })
  }

  moved(source: AllocationRecord, destination: AllocationRecord): void {
    this.write({ op: "move", id: this.idOf(source), to: this.idOf(destination) })
  }

  private noteBudgets(): void {
    for (const { driverBudget, index, otherBytes } of this.heaps.all) {
      const figures = `${driverBudget} ${otherBytes}`
      if (this.budgets.get(index) !== figures)
        this.write({ op: "budget", heapIndex: index, budget: driverBudget, otherBytes })
      this.budgets.set(index, figures)
    }
  }

  private identify(thing: object): number {
    this.ids.set(thing, ++this.lastId)
    return this.lastId
  }

  private idOf(thing: object): number {
    return this.ids.get(thing)!
  }

  private write(line: Trace.Header | Trace.Operation): void {
    if (this.failure !== undefined) return
    try {
      this.sink(JSON.stringify(line))
    } catch (cause) {
      this.failure = { cause }
    }
  }
}
