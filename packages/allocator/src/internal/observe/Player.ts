/** Applies the lines of a trace to an engine. */
import { InvalidTrace, MemoryProperty, type Trace } from "@heapwright/core"
import { explain, noType } from "@heapwright/core/internal/selection"
import { show } from "@heapwright/core/internal/show"
import { reserveDestination } from "../defragment/MoveRecord.js"
import { type AllocationRecord, tagOf } from "../engine/AllocationRecord.js"
import type { Engine, EngineRequest } from "../engine/Engine.js"
import { hold, touch } from "../engine/lifetime.js"
import { createPool, type PoolRecord } from "../engine/PoolRecord.js"
import { isOutOfRoom } from "../engine/shortage.js"
import { type AllocateFailure, transact } from "../engine/Transaction.js"

type Result = ReadonlyArray<AllocationRecord> | AllocateFailure | InvalidTrace
type Line<Op> = Extract<Trace.Operation, { readonly op: Op }>

const nothing: ReadonlyArray<AllocationRecord> = []

/** Makes a transaction undo requests that succeed here and failed when they were recorded. */
class FailedThen extends Error {
  readonly _tag = "FailedThen"
}

export class Player {
  /** An id whose request failed here stays known, as `undefined`, since the trace will go on to free it. */
  private readonly allocations = new Map<Trace.Id, AllocationRecord | undefined>()
  private readonly pools = new Map<Trace.Id, PoolRecord | undefined>()
  private batch: Array<Trace.Allocate> = []
  private batchSize = 1
  private inUse: ReadonlyArray<Trace.Id> = []
  private line = 0

  constructor(
    private readonly engine: Engine,
    /** Whether the trace's type indices, block numbers and budgets mean anything on this device. */
    private readonly atHome: boolean
  ) {}

  apply(operation: Trace.Operation, line: number): Result {
    this.line = line
    const { engine } = this
    const problem = engine.closedError() ?? this.check(operation)
    if (problem !== undefined) return problem
    switch (operation.op) {
      case "allocate":
        return this.allocate(operation)
      case "open-pool":
        return this.openPool(operation)
      case "free":
        this.allocations.get(operation.id)?.end()
        this.allocations.delete(operation.id)
        break
      case "touch": {
        const record = this.allocations.get(operation.id)
        if (record !== undefined && !record.ended) touch(record)
        break
      }
      case "close-pool":
        // What is left in it was still in use, and has a free of its own to come.
        this.pools.get(operation.id)?.retire()
        this.pools.delete(operation.id)
        break
      case "frame":
        engine.nextFrame()
        break
      case "trim":
        if (operation.block === undefined || this.atHome) engine.blocks.trim(({ id }) => id === (operation.block ?? id))
        break
      case "batch":
        this.batchSize = operation.count
        break
      case "in-use":
        this.inUse = operation.ids
        break
      case "budget":
        this.setBudget(operation)
        break
      case "reserve":
        this.allocations.set(operation.id, this.atHome ? this.reserve(operation) : undefined)
        break
      case "move":
        this.move(operation)
    }
    return nothing
  }

  /** Whether the trace ended inside a batch. */
  unfinished(): InvalidTrace | undefined {
    return this.batchSize > 1
      ? this.invalid(`the batch lacks ${this.batchSize - this.batch.length} of its allocations.`)
      : undefined
  }

  private invalid(reason: string): InvalidTrace {
    return new InvalidTrace({ line: this.line, reason })
  }

  private check(operation: Trace.Operation): InvalidTrace | undefined {
    const { op } = operation
    if (op !== "allocate" && this.batchSize > 1) return this.unfinished()
    if (!("id" in operation)) return undefined
    const { id } = operation
    const [known, noun] =
      op === "open-pool" || op === "close-pool" ? [this.pools, "pool"] : [this.allocations, "allocation"]
    const makes = op === "allocate" || op === "open-pool" || op === "reserve"
    if (makes === (known.has(id) || (op === "allocate" && this.batch.some((line) => line.id === id)))) {
      return this.invalid(`the ${noun} ${show(id)} is ${makes ? "already" : "not"} live.`)
    }
    return op === "allocate" && operation.pool !== undefined && !this.pools.has(operation.pool)
      ? this.invalid(`the pool ${show(operation.pool)} is not live.`)
      : undefined
  }

  private allocate(line: Trace.Allocate): Result {
    if (this.batch.push(line) < this.batchSize) return nothing
    const { batch } = this
    const holds = this.inUse
      .flatMap((id) => this.allocations.get(id) ?? [])
      .filter((record) => !record.ended)
      .map(hold)
    this.batch = []
    this.batchSize = 1
    this.inUse = []
    const requests = batch.map((request): EngineRequest =>
      // A spread followed by new keys would take V8's slow path, on every line.
      Object.assign({}, request, {
        memoryTypeBits: this.atHome ? request.memoryTypeBits : undefined,
        pool: request.pool === undefined ? undefined : this.pools.get(request.pool)
      })
    )
    // The failure to make a pool has been reported. What was meant for it is left out.
    const homeless = batch.some(({ pool }, index) => pool !== undefined && requests[index]!.pool === undefined)
    const result = homeless
      ? nothing
      : transact(this.engine, requests, { finish: () => (line.failed === true ? new FailedThen() : undefined) })
    for (const letGo of holds) letGo()
    if (line.failed !== true) {
      batch.forEach(({ id }, index) => this.allocations.set(id, result instanceof Error ? undefined : result[index]))
    }
    return result instanceof FailedThen || (line.retried === true && isOutOfRoom(result)) ? nothing : result
  }

  private openPool(line: Trace.OpenPool): Result {
    const { profile } = this.engine.device
    const { propertyFlags } = line
    const choice =
      this.atHome || propertyFlags === undefined
        ? undefined
        : explain(profile, { requiredFlags: propertyFlags & MemoryProperty.HostVisible, preferredFlags: propertyFlags })
    const pool =
      choice?.ranking.length === 0
        ? noType(profile, choice.verdicts)
        : createPool(this.engine, { ...line, memoryTypeIndex: choice?.ranking[0] ?? line.memoryTypeIndex })
    this.pools.set(line.id, pool instanceof Error ? undefined : pool)
    return pool instanceof Error ? pool : nothing
  }

  private setBudget({ budget, heapIndex, otherBytes }: Line<"budget">): void {
    const { heaps } = this.engine
    const heap = heaps.all[heapIndex]
    if (!this.atHome || heap === undefined) return
    heaps.asksDriver = false
    heap.adopt({ budget, usage: heap.reservedBytes + otherBytes })
  }

  /** A device of the same name may still differ, so the recorded place is used only if it would be chosen here too. */
  private reserve(line: Line<"reserve">): AllocationRecord | undefined {
    const source = this.allocations.get(line.for)
    if (source === undefined || !source.block.list.holds(source) || source.block.list.cursors !== undefined)
      return undefined
    const { list } = source.block
    const { blocks, heaps } = this.engine
    const span = list.ranges.size(source.node)
    const { blockSize, offset } = line
    if (blockSize !== undefined && (blockSize < span || offset !== 0 || list.pool?.blockSize !== undefined))
      return undefined
    const block =
      blockSize === undefined
        ? [...list.blocks].find(({ exclusive, id }) => id === line.block && !exclusive)
        : (heaps.obstacle(list.heap, blockSize, false) ?? blocks.create(list, blockSize))
    const upper = typeof block === "object" ? list.ranges.gapAround(block.end, offset, span) : 0
    const fits = upper !== 0 && list.ranges.fits(upper, span, source.alignment, tagOf(source.traits))
    return fits && list.ranges.found === offset ? reserveDestination(source, upper) : undefined
  }

  private move({ id, to }: Line<"move">): void {
    const [a, b] = [this.allocations.get(id), this.allocations.get(to)]
    if (a === undefined || b === undefined) return
    const { list } = a.block
    const alike = a.size === b.size && a.alignment === b.alignment && a.kind === b.kind
    if (alike && list.holds(a) && list.holds(b)) list.exchange(a, b)
  }
}
