/** One run of defragmentation: it cuts the plan into passes and keeps the score. */
import { InvalidHandle, type InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type { Options, Progress } from "../../Defragmentation.js"
import type { AllocationRecord } from "../engine/AllocationRecord.js"
import type { BlockList, BlockRecord } from "../engine/BlockList.js"
import type { Engine } from "../engine/Engine.js"
import { isBusy } from "../engine/lifetime.js"
import type { MapFailure } from "../engine/mapping.js"
import { resolvePool } from "../engine/PoolRecord.js"
import { canCopy } from "./copying.js"
import { MoveRecord, reserveDestination } from "./MoveRecord.js"
import { type Mover, plan, type Plan } from "./plan.js"

/** No allocation is proposed more often than this in one run, which also makes every run end. */
const MOST_MOVES = 2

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
  private score: Progress = { done: false, passes: 0, moves: 0, movedBytes: 0, skipped: 0, releasedBytes: 0 }

  private constructor(
    readonly engine: Engine,
    private readonly lists: ReadonlyArray<BlockList>,
    options: Options
  ) {
    this.maxBytes = options.maxBytesPerPass ?? Infinity
    this.maxMoves = options.maxMovesPerPass ?? Infinity
    this.plan = plan(lists, this)
    this.pass.ended = true
  }

  static make(engine: Engine, options: Options): Run | InvalidRequest | InvalidHandle {
    const rules = { maxBytesPerPass: Field.size, maxMovesPerPass: Field.size }
    const pool =
      engine.closedError() ??
      Field.checkFields("options", options, rules) ??
      (options.pool === undefined ? undefined : resolvePool(engine, options.pool))
    if (pool instanceof Error) return pool
    if (pool?.algorithm === "linear")
      return Field.invalid("pool", pool.name ?? pool, "a linear pool cannot be defragmented")
    const lists =
      pool === undefined ? [...engine.lists].filter((list) => list.pool?.algorithm !== "linear") : [pool.list]
    return new Run(engine, lists, options)
  }

  get progress(): Progress {
    return this.score
  }

  /** The next pass. One without moves means that the run is over. */
  begin(automatic: boolean): PassRecord | InvalidRequest | InvalidHandle | MapFailure {
    const closed = this.engine.closedError()
    if (closed !== undefined) return closed
    if (!this.pass.ended)
      return Field.invalid("pass", this.score.passes + 1, "it is still open; end it before the next begins")
    const pass = (this.pass = new PassRecord(automatic))
    while (pass.moves.length === 0 && this.plan.next().done !== true);
    for (const move of pass.moves) {
      const failure = move.furnish()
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
    const touched = new Set(pass.moves.flatMap(({ allocation, destination }) => [allocation.block, destination.block]))
    const before = this.engine.heaps.reservedBytes
    const moved: Array<AllocationRecord> = []
    for (const move of pass.moves) {
      if (move.finish(wanted)) moved.push(move.allocation)
      else this.proposals.set(move.allocation, MOST_MOVES)
    }
    const done = pass.moves.length === 0
    this.engine.blocks.trim((block) => {
      const chosen = done ? this.lists.includes(block.list) : touched.has(block)
      if (chosen) this.engine.recorder?.trimmed(block)
      return chosen
    })
    const { score } = this
    this.score = {
      done,
      passes: score.passes + (done ? 0 : 1),
      moves: score.moves + moved.length,
      movedBytes: moved.reduce((bytes, record) => bytes + record.size, score.movedBytes),
      skipped: score.skipped + pass.moves.length - moved.length,
      releasedBytes: score.releasedBytes + before - this.engine.heaps.reservedBytes
    }
    return moved
  }

  canMove(record: AllocationRecord): boolean {
    return (
      record.movable &&
      record.block.list.holds(record) &&
      !record.ended &&
      !isBusy(record) &&
      record.size <= this.maxBytes &&
      (this.proposals.get(record) ?? 0) < MOST_MOVES &&
      (!this.pass.automatic || canCopy(record))
    )
  }

  hasRoom(bytes: number): boolean {
    return this.pass.moves.length < this.maxMoves && this.pass.bytes + bytes <= this.maxBytes
  }

  move(record: AllocationRecord, upper: number): void {
    const destination = reserveDestination(record, upper)
    this.engine.recorder?.reserved(destination, record, destination.block === this.fresh)
    this.fresh = undefined
    this.proposals.set(record, (this.proposals.get(record) ?? 0) + 1)
    this.pass.moves.push(new MoveRecord(record, destination))
    this.pass.bytes += record.size
  }

  newBlock(list: BlockList, size: number): BlockRecord | undefined {
    const { blocks, heaps } = this.engine
    heaps.refresh()
    const block = heaps.obstacle(list.heap, size, true) ?? blocks.create(list, size)
    if (typeof block === "string") return undefined
    this.score = { ...this.score, releasedBytes: this.score.releasedBytes - size }
    return (this.fresh = block)
  }
}
