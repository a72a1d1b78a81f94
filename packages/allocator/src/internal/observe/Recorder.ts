/** Writes down everything that decides a placement, as the lines of a trace. */
import type { Trace } from "@heapwright/core"
import { copyRequest } from "@heapwright/core/internal/request"

import type * as Pool from "../../Pool.js"
import type { AllocationRecord } from "../engine/AllocationRecord.js"
import type { BlockRecord } from "../engine/BlockList.js"
import type { Engine, EngineRequest } from "../engine/Engine.js"

export class Recorder {
  private readonly ids = new WeakMap<object, number>()
  private lastId = 0
  /** Old enough to evict, but in use while the current request ran. */
  private readonly inUse = new Set<number>()
  private readonly budgets = new Map<number, string>()
  /** What the user's function threw. It ends the recording, and is raised when the allocator closes. */
  failure: { readonly cause: unknown } | undefined

  constructor(
    private readonly engine: Engine,
    private readonly sink: (line: string) => void
  ) {
    const { name } = engine.device.profile
    this.write({
      heapwrightTrace: 1,
      name: `recorded on ${name}`,
      device: name,
      framesInUse: engine.framesInUse,
      heapLimits: Object.fromEntries(
        engine.heaps.all.filter(({ limit, size }) => limit < size).map(({ index, limit }) => [index, limit])
      ),
      margin: engine.debug?.margin
    })
  }

  /** `records` is `undefined` when the requests failed. */
  allocated(
    requests: ReadonlyArray<EngineRequest>,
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
        priority: this.priority(request.priority),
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

  /** Without a block: every empty one. */
  trimmed(block?: BlockRecord): void {
    this.write({ op: "trim", block: block?.id })
  }

  poolOpened(pool: Pool.Pool, options: Pool.Fields): void {
    const { algorithm, blockSize, maxBlocks, memoryTypeIndex, minBlocks, name } = options
    const { propertyFlags } = this.engine.device.profile.memoryTypes[memoryTypeIndex]!
    const priority = this.priority(options.priority)
    const id = this.identify(pool)
    this.write({
      op: "open-pool",
      id,
      memoryTypeIndex,
      propertyFlags,
      algorithm,
      blockSize,
      minBlocks,
      maxBlocks,
      priority,
      name
    })
  }

  poolClosed(pool: Pool.Pool): void {
    this.write({ op: "close-pool", id: this.idOf(pool) })
  }

  /** A move's destination was set aside, in a block that is `fresh` if it was made for the purpose. */
  reserved(destination: AllocationRecord, source: AllocationRecord, fresh: boolean): void {
    const { block, node } = destination
    this.write({
      op: "reserve",
      id: this.identify(destination),
      for: this.idOf(source),
      block: block.id,
      offset: block.list.ranges.offset(node),
      blockSize: fresh ? block.size : undefined
    })
  }

  moved(source: AllocationRecord, destination: AllocationRecord): void {
    this.write({ op: "move", id: this.idOf(source), to: this.idOf(destination) })
  }

  private priority(priority: number | undefined): number | undefined {
    return this.engine.device.capabilities.memoryPriority ? priority : undefined
  }

  private noteBudgets(): void {
    for (const { driverBudget, index, otherBytes } of this.engine.heaps.all) {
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
    if (this.failure !== undefined || this.engine.closed) return
    try {
      this.sink(JSON.stringify(line))
    } catch (cause) {
      this.failure = { cause }
    }
  }
}
