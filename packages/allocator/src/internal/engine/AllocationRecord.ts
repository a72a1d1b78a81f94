/** What the engine knows of one allocation. Users hold it as an `Allocation`. */
import type { MemoryRequest } from "@heapwright/core"
import { kinds } from "@heapwright/core/internal/request"
import type * as Effect from "effect/Effect"
import type { Allocation } from "../../Allocation.js"
import type { View } from "../../View.js"
import type { MoveRecord } from "../defragment/MoveRecord.js"
import { LINEAR, OPTIMAL } from "../placement/Ranges.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import type { BlockRecord } from "./BlockList.js"
import type { EngineRequest } from "./Engine.js"
import type { ViewRecord } from "./ViewRecord.js"

/** The bits of `AllocationRecord.traits`. The lowest two are an index into `kinds`. */
export const KIND = 0b11
export const MAPPED = 1 << 2
export const LOSABLE = 1 << 3
export const MOVABLE = 1 << 4
export const FROM_TOP = 1 << 5
/** Its owner has let go. The range may still be held for the device. */
export const FREED = 1 << 6
/** The bytes of its persistent view were handed out, so they may be written at any time. */
export const EXPOSED = 1 << 7
/** Heapwright's own, such as staging memory. It is never a leak. */
export const INTERNAL = 1 << 8
/** Its request could evict, and so can the staging memory of its transfers. */
export const EVICTS = 1 << 9

const OPTIMAL_KIND = kinds.indexOf("optimal-image")

export const tagOf = (traits: number): number => ((traits & KIND) === OPTIMAL_KIND ? OPTIMAL : LINEAR)

export const traitsOf = (request: EngineRequest): number =>
  kinds.indexOf(request.kind ?? "buffer") |
  (request.mapped === true ? MAPPED : 0) |
  (request.canBecomeLost === true ? LOSABLE : 0) |
  (request.canMakeOtherLost === true ? EVICTS : 0) |
  (request.movable === true ? MOVABLE : 0) |
  (request.fromTop === true ? FROM_TOP : 0)

/** The state that few allocations have, kept apart so that the rest stay small and are freed on the fast path. */
export class Attachments {
  /** Reasons to keep the range after its owner lets go: fences, frames, moves, exposed bytes. */
  holds = 0
  /** Frames to wait between the free and the release. */
  releaseFrames = 0
  views: Array<ViewRecord> = []
  resources: Set<ResourceRecord> | undefined
  /** The span of unflushed host writes, from the allocation's start. Empty when the end is 0. */
  dirtyStart = 0
  dirtyEnd = 0
  /** The atom that the last write ended in, until the next flush. The host's copy of it is the current one. */
  dirtyAtom = -1
  /** Submissions of Heapwright's that copy to or from it and have not finished. */
  submissions: Set<bigint> | undefined
  lastUsedFrame = 0
  /** Orders uses more finely than frames do. */
  lastUse = 0
  lostFrame: number | undefined
  /** Called once, when it is lost or freed. */
  endListeners: Set<() => void> | undefined
  moveListeners: Set<() => Effect.Effect<void>> | undefined
  move: MoveRecord | undefined
  origin: string | undefined

  get isBlank(): boolean {
    return (
      this.holds + this.releaseFrames + this.views.length + this.dirtyEnd === 0 &&
      !this.resources?.size &&
      !this.endListeners?.size &&
      !this.moveListeners?.size &&
      this.move === undefined &&
      this.origin === undefined
    )
  }
}

export class AllocationRecord implements Allocation {
  memory: bigint
  offset: number
  readonly size: number
  readonly memoryTypeIndex: number
  readonly name: string | undefined
  readonly alignment: number
  block: BlockRecord
  /** Its node in the ranges of its list. */
  node: number
  traits: number
  attachments: Attachments | undefined

  constructor(
    block: BlockRecord,
    node: number,
    offset: number,
    size: number,
    alignment: number,
    traits: number,
    name: string | undefined
  ) {
    this.memory = block.memory
    this.offset = offset
    this.size = size
    this.memoryTypeIndex = block.list.memoryTypeIndex
    this.name = name
    this.alignment = alignment
    this.block = block
    this.node = node
    this.traits = traits
  }

  get kind(): MemoryRequest.Kind {
    return kinds[this.traits & KIND]!
  }
  get propertyFlags(): number {
    return this.block.list.propertyFlags
  }
  get mappable(): boolean {
    return this.block.list.mappable
  }
  get dedicated(): boolean {
    return this.block.exclusive
  }
  get canBecomeLost(): boolean {
    return this.is(LOSABLE)
  }
  get lost(): boolean {
    return this.attachments?.lostFrame !== undefined
  }
  /** How errors refer to it. */
  get identity(): { allocationName: string | undefined; origin: string | undefined } {
    return { allocationName: this.name, origin: this.attachments?.origin }
  }
  get movable(): boolean {
    return this.is(MOVABLE) && !this.block.exclusive
  }
  get view(): View | undefined {
    return this.is(MAPPED) && this.mappable ? this.block.list.engine.persistentView(this) : undefined
  }

  /** Whether its owner can no longer use it. A lost allocation has not ended until it is freed as well. */
  get ended(): boolean {
    return this.is(FREED) || !(this.block.list.holds(this) || this.lost)
  }

  get spent(): boolean {
    return this.is(FREED) || !this.block.list.holds(this)
  }

  end(): Error | undefined {
    return this.block.list.engine.free(this)
  }

  is(trait: number): boolean {
    return (this.traits & trait) !== 0
  }

  attach(): Attachments {
    if (this.attachments !== undefined) return this.attachments
    this.block.list.attachedCount++
    return (this.attachments = new Attachments())
  }

  /** Drops attachments that no longer say anything. */
  tidy(): void {
    if (this.attachments?.isBlank !== true || this.is(LOSABLE | EXPOSED) || !this.block.list.holds(this)) return
    this.block.list.attachedCount--
    this.attachments = undefined
  }

  toJSON(): object {
    const { kind, memory, memoryTypeIndex, name, offset, size } = this
    return { _id: "Allocation", name, memory: `0x${memory.toString(16)}`, offset, size, memoryTypeIndex, kind }
  }

  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return this.toJSON()
  }
}
