/** One run of defragmentation: it cuts the plan into passes and keeps the score. */
import { InvalidHandle, type InvalidRequest, MemoryProperty } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type { Options, Progress } from "../../shapes/defragmentation.js"
import type { AllocationList } from "../allocation/AllocationList.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { Lists } from "../allocation/Lists.js"
import type { Observers } from "../allocation/Observers.js"
import { resolvePool } from "../allocation/PoolRecord.js"
import { INTERNAL, KIND, MAPPED } from "../allocation/request.js"
import type { Requests } from "../allocation/Requests.js"
import type { BlockRecord } from "../block/BlockList.js"
import type { Blocks } from "../block/Blocks.js"
import type { Empties } from "../block/Empties.js"
import type { Heaps } from "../heap/Heaps.js"
import type { Caches } from "../mapping/Caches.js"
import type { MapFailure, Maps } from "../mapping/Maps.js"
import { ResourceRecord } from "../resource/ResourceRecord.js"
import type { Resources } from "../resource/Resources.js"
import { canCopy } from "./copying.js"
import { MoveRecord } from "./MoveRecord.js"
import { type Mover, plan, type Plan } from "./plan.js"

/** No allocation is proposed more often than this in one run, which also makes every run end. */
const MOST_MOVES = 2

/** What runs are made with. */
export interface Yard {
  readonly heaps: Heaps
  readonly blocks: Blocks
  readonly empties: Empties
  readonly maps: Maps
  readonly caches: Caches
  readonly lists: Lists
  readonly requests: Requests
  readonly observers: Observers
  readonly resources: Resources
  /** The fences of automatic passes that were interrupted. Their moves hold on until they are signalled. */
  readonly abandoned: Set<bigint>
}

export class PassRecord {
  readonly moves: Array<MoveRecord> = []
  bytes = 0
  ended = false

  /** In an automatic pass Heapwright copies, and so plans only what it can copy. */
  constructor(readonly automatic: boolean) {}
}

export class Run implements Mover {
  private readonly plan: Plan
  private readonly maxBytes: number
  private readonly maxMoves: number
  private readonly proposals = new WeakMap<AllocationRecord, number>()
  private pass = new PassRecord(true)
  private fresh: BlockRecord | undefined
  /** One allocation has found no better type, so the driver's refusals are now taken at their word. */
  private isHomeFull = false
  private score: Progress = { done: false, passes: 0, moves: 0, movedBytes: 0, skipped: 0, releasedBytes: 0 }

  private constructor(
    readonly yard: Yard,
    private readonly lists: ReadonlyArray<AllocationList>,
    options: Options
  ) {
    this.maxBytes = options.maxBytesPerPass ?? Infinity
    this.maxMoves = options.maxMovesPerPass ?? Infinity
    this.plan = plan(lists, options.rehome === true, this)
    this.pass.ended = true
  }

  static make(yard: Yard, options: Options): Run | InvalidRequest | InvalidHandle {
    const rules = { maxBytesPerPass: Field.size, maxMovesPerPass: Field.size, rehome: Field.flag }
    const pool =
      yard.resources.register.lifetimes.closedError() ??
      Field.checkFields("options", options, rules) ??
      (options.pool === undefined ? undefined : resolvePool(yard.lists.owner, options.pool))
    if (pool instanceof Error) return pool
    if (pool?.algorithm === "linear")
      return Field.invalid("pool", pool.name ?? pool, "a linear pool cannot be defragmented")
    const lists =
      pool === undefined ? [...yard.lists.all].filter((list) => list.pool?.algorithm !== "linear") : [pool.list]
    return new Run(yard, lists, options)
  }

  get progress(): Progress {
    return this.score
  }

  /** The next pass. One without moves means that the run is over. */
  begin(automatic: boolean): PassRecord | InvalidRequest | InvalidHandle | MapFailure {
    const { caches, maps, resources } = this.yard
    const closed = resources.register.lifetimes.closedError()
    if (closed !== undefined) return closed
    if (!this.pass.ended)
      return Field.invalid("pass", this.score.passes + 1, "it is still open; end it before the next begins")
    const pass = (this.pass = new PassRecord(automatic))
    while (pass.moves.length === 0 && this.plan.next().done !== true);
    for (const move of pass.moves) {
      const failure = move.furnish(maps, caches, resources)
      if (failure === undefined) continue
      this.end(pass, false)
      return failure
    }
    return pass
  }

  /** Makes the pass's moves, or with `wanted` off none of them, and returns the allocations that moved. */
  end(pass: PassRecord, wanted: boolean): Array<AllocationRecord> | InvalidHandle {
    if (pass.ended) return new InvalidHandle({ field: "pass", value: `${pass.moves.length} moves`, problem: "stale" })
    pass.ended = true
    const { blocks, empties } = this.yard
    const touched = new Set(pass.moves.flatMap(({ allocation, destination }) => [allocation.block, destination.block]))
    const before = blocks.reservedBytes
    const moved: Array<AllocationRecord> = []
    for (const move of pass.moves) {
      if (move.finish(wanted)) moved.push(move.allocation)
      else this.proposals.set(move.allocation, MOST_MOVES)
    }
    const done = pass.moves.length === 0
    for (const list of done ? this.lists : new Set([...touched].map((block) => block.list))) {
      for (const block of empties.of(list)) if (done || touched.has(block)) blocks.trim(block)
    }
    const { score } = this
    this.score = {
      done,
      passes: score.passes + (done ? 0 : 1),
      moves: score.moves + moved.length,
      movedBytes: moved.reduce((bytes, record) => bytes + record.size, score.movedBytes),
      skipped: score.skipped + pass.moves.length - moved.length,
      releasedBytes: score.releasedBytes + before - blocks.reservedBytes
    }
    return moved
  }

  canMove(record: AllocationRecord): boolean {
    return (
      record.movable &&
      record.list.holds(record) &&
      !record.ended &&
      !record.isBusy() &&
      record.size <= this.maxBytes &&
      (this.proposals.get(record) ?? 0) < MOST_MOVES &&
      (!this.pass.automatic || canCopy(this.yard.resources.register.device, record))
    )
  }

  hasRoom(bytes: number): boolean {
    return this.pass.moves.length < this.maxMoves && this.pass.bytes + bytes <= this.maxBytes
  }

  move(record: AllocationRecord, upper: number): void {
    const destination = record.list.reserveFor(record, upper)
    for (const observer of this.yard.observers.all)
      observer.reserved?.(destination, record, destination.block === this.fresh)
    this.fresh = undefined
    this.proposals.set(record, (this.proposals.get(record) ?? 0) + 1)
    this.add(record, destination)
  }

  rehome(record: AllocationRecord): void {
    const { blocks, heaps, requests } = this.yard
    const wish = record.attachments!.wish!
    const memoryTypeBits = record
      .dependents<ResourceRecord>(ResourceRecord)
      .reduce((bits, { requirements }) => bits & requirements.memoryTypeBits, wish.memoryTypeBits ?? -1)
    // A persistent view must last, and whatever was bound by hand may count on the alignment that it found.
    const mapFlag = record.is(MAPPED) && record.mappable ? MemoryProperty.HostVisible : 0
    const request = {
      ...wish,
      memoryTypeBits: heaps.profile.memoryTypes.reduce(
        (bits, { propertyFlags }, index) => ((propertyFlags & mapFlag) === mapFlag ? bits : bits & ~(1 << index)),
        memoryTypeBits
      ),
      alignment: Math.max(
        wish.alignment ?? 1,
        ...record.dependents<ResourceRecord>(ResourceRecord).map(({ requirements }) => requirements.alignment)
      ),
      dedicated: false,
      withinBudget: true,
      canBecomeLost: false,
      canMakeOtherLost: false
    }
    const before = blocks.reservedBytes
    const terms = { traits: INTERNAL, patient: true, yielding: this.isHomeFull }
    const destination = requests.transact(terms, () => requests.slowly(request))
    this.score = { ...this.score, releasedBytes: this.score.releasedBytes + before - blocks.reservedBytes }
    if (destination instanceof Error) return void (this.isHomeFull = true)
    destination.traits &= KIND | INTERNAL | MAPPED
    // If this is still not the best type, the allocation goes on wishing for those above it.
    const better = destination.attachments?.wish?.memoryTypeBits
    destination.attach().wish = better === undefined ? undefined : { ...wish, memoryTypeBits: better }
    this.add(record, destination)
  }

  newBlock(list: AllocationList, size: number): BlockRecord | undefined {
    const { blocks, heaps } = this.yard
    heaps.refresh()
    const block = heaps.obstacle(list.heap, size, true) ?? blocks.create(list, size)
    if (typeof block === "string") return undefined
    this.score = { ...this.score, releasedBytes: this.score.releasedBytes - size }
    return (this.fresh = block)
  }

  private add(record: AllocationRecord, destination: AllocationRecord): void {
    this.pass.moves.push(new MoveRecord(this.yard.resources.register.lifetimes, record, destination))
    this.pass.bytes += record.size
  }
}
