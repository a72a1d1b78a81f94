/** Applies the lines of a trace to an allocator. */
import { InvalidTrace, MemoryProperty, type Trace } from "@heapwright/core"
import { explain, noType } from "@heapwright/core/internal/selection"
import { show } from "@heapwright/core/internal/show"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { PoolRecord } from "../allocation/PoolRecord.js"
import type { Pools } from "../allocation/Pools.js"
import { type Request, tagOf } from "../allocation/request.js"
import type { AllocateFailure } from "../allocation/Requests.js"
import { isOutOfRoom } from "../allocation/shortage.js"
import type { BlockRecord } from "../block/BlockList.js"
import { insist, type Store } from "./insist.js"

/** What a replay drives. */
export interface Stage extends Store {
  readonly pools: Pools
  readonly nextFrame: () => void
}

type Result = ReadonlyArray<AllocationRecord> | AllocateFailure | InvalidTrace
type Line<Op> = Extract<Trace.Operation, { readonly op: Op }>

const nothing: ReadonlyArray<AllocationRecord> = []

export class Player {
  /** An id whose request failed here stays known, as `undefined`, since the trace will go on to free it. */
  private readonly allocations = new Map<Trace.Id, AllocationRecord | undefined>()
  private readonly pools = new Map<Trace.Id, PoolRecord | undefined>()
  private readonly batch = new Map<Trace.Id, Trace.Allocate>()
  private batchSize = 1
  private inUse: ReadonlyArray<Trace.Id> = []
  private line = 0

  constructor(
    private readonly stage: Stage,
    /** Whether the trace's type indices, block numbers and budgets mean anything on this device. */
    private readonly atHome: boolean,
    /** It was recorded here under another block policy, so what succeeded then is known to fit somehow. */
    private readonly isOutdated: boolean
  ) {}

  apply(operation: Trace.Operation, line: number): Result {
    this.line = line
    const { lifetimes, nextFrame, pools } = this.stage
    const problem = lifetimes.closedError() ?? this.check(operation)
    if (problem !== undefined) return problem
    switch (operation.op) {
      case "allocate":
        return this.allocate(operation)
      case "open-pool":
        return this.openPool(operation)
      case "free": {
        const record = this.allocations.get(operation.id)
        if (record !== undefined) lifetimes.free(record)
        this.allocations.delete(operation.id)
        break
      }
      case "touch": {
        const record = this.allocations.get(operation.id)
        if (record !== undefined && !record.ended) lifetimes.touch(record)
        break
      }
      case "close-pool": {
        const pool = this.pools.get(operation.id)
        // What is left in it was still in use, and has a free of its own to come.
        if (pool !== undefined) pools.retire(pool)
        this.pools.delete(operation.id)
        break
      }
      case "frame":
        nextFrame()
        break
      case "trim":
        this.trim(operation.block)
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
      ? this.invalid(`the batch lacks ${this.batchSize - this.batch.size} of its allocations.`)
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
    if (makes === (known.has(id) || (op === "allocate" && this.batch.has(id)))) {
      return this.invalid(`the ${noun} ${show(id)} is ${makes ? "already" : "not"} live.`)
    }
    return op === "allocate" && operation.pool !== undefined && !this.pools.has(operation.pool)
      ? this.invalid(`the pool ${show(operation.pool)} is not live.`)
      : undefined
  }

  private allocate(line: Trace.Allocate): Result {
    if (this.batch.set(line.id, line).size < this.batchSize) return nothing
    const { lifetimes, requests } = this.stage
    const batch = [...this.batch.values()]
    const holds = this.inUse
      .flatMap((id) => this.allocations.get(id) ?? [])
      .filter((record) => !record.ended)
      .map((record) => lifetimes.hold(record))
    this.batch.clear()
    this.batchSize = 1
    this.inUse = []
    const asked = batch.map((request): Request =>
      // A spread followed by new keys would take V8's slow path, on every line.
      Object.assign({}, request, {
        memoryTypeBits: this.atHome ? request.memoryTypeBits : undefined,
        pool: request.pool === undefined ? undefined : this.pools.get(request.pool)
      })
    )
    // The failure to make a pool has been reported. What was meant for it is left out.
    const homeless = batch.some(({ pool }, index) => pool !== undefined && asked[index]!.pool === undefined)
    // What failed when it was recorded is undone, even if it succeeds here.
    const take = (): Result => requests.takeAll(requests, asked, undefined, line.failed !== true)
    const result = homeless
      ? nothing
      : this.isOutdated && line.failed !== true
        ? insist(this.stage, take, asked)
        : take()
    for (const letGo of holds) letGo()
    if (line.failed !== true) {
      batch.forEach(({ id }, index) => this.allocations.set(id, result instanceof Error ? undefined : result[index]))
    }
    return line.retried === true && isOutOfRoom(result) ? nothing : result
  }

  private trim(id: number | undefined): void {
    const { blocks, empties } = this.stage
    if (id === undefined) return empties.reclaim(undefined)
    const block = this.atHome ? blocks.byId.get(id) : undefined
    if (block?.isEmpty === true && block.list.blocks.size > block.list.minBlocks) blocks.release(block)
  }

  private openPool(line: Trace.OpenPool): Result {
    const { profile } = this.stage.heaps
    const { propertyFlags } = line
    const choice =
      this.atHome || propertyFlags === undefined
        ? undefined
        : explain(profile, { requiredFlags: propertyFlags & MemoryProperty.HostVisible, preferredFlags: propertyFlags })
    const pool =
      choice?.ranking.length === 0
        ? noType(profile, choice.verdicts)
        : this.stage.pools.open({ ...line, memoryTypeIndex: choice?.ranking[0] ?? line.memoryTypeIndex })
    this.pools.set(line.id, pool instanceof Error ? undefined : pool)
    return pool instanceof Error ? pool : nothing
  }

  private setBudget({ budget, heapIndex, otherBytes }: Line<"budget">): void {
    const { heaps } = this.stage
    const heap = heaps.all[heapIndex]
    if (!this.atHome || heap === undefined) return
    heaps.asksDriver = false
    heap.adopt({ budget, usage: heap.reservedBytes + otherBytes })
  }

  /** A device of the same name may still differ, so the recorded place is used only if it would be chosen here too. */
  private reserve(line: Line<"reserve">): AllocationRecord | undefined {
    const source = this.allocations.get(line.for)
    if (source === undefined || !source.list.holds(source) || source.list.cursors !== undefined) return undefined
    const { list } = source
    const { blocks, heaps } = this.stage
    const span = list.ranges.size(source.node)
    const { blockSize, offset } = line
    if (blockSize !== undefined && (blockSize < span || offset !== 0 || list.blockSize !== undefined)) return undefined
    const block: BlockRecord | string | undefined =
      blockSize === undefined
        ? blocks.byId.get(line.block)
        : (heaps.obstacle(list.heap, blockSize, false) ?? blocks.create(list, blockSize))
    const usable = typeof block === "object" && block.list === list && !block.exclusive
    const upper = usable ? list.ranges.gapAround(block.end, offset, span) : 0
    const fits = upper !== 0 && list.ranges.fits(upper, span, source.alignment, tagOf(source.traits))
    return fits && list.ranges.found === offset ? list.reserveFor(source, upper) : undefined
  }

  private move({ id, to }: Line<"move">): void {
    const [a, b] = [this.allocations.get(id), this.allocations.get(to)]
    if (a === undefined || b === undefined) return
    const alike =
      a.size === b.size &&
      a.kind === b.kind &&
      a.list.pool === b.list.pool &&
      (a.list !== b.list || b.offset % a.alignment === 0)
    if (alike && !a.spent && !b.spent && a.list.cursors === undefined) this.stage.lifetimes.exchange(a, b)
  }
}
