/** What the engine knows of one allocation. Users hold it as an `Allocation`. */
import type { MemoryRequest } from "@heapwright/core"
import { kinds } from "@heapwright/core/internal/request"
import { json } from "@heapwright/core/internal/show"
import type { Handle } from "../../shapes/driver.js"
import { Chain, type Link } from "../base/Chain.js"
import { hex, inspect } from "../base/printing.js"
import type { BlockRecord } from "../block/BlockList.js"
import { unboxed } from "../placement/Nodes.js"
import type { AllocationList } from "./AllocationList.js"
import { FREED, KIND, LOSABLE, MAPPED, MOVABLE, type Request } from "./request.js"
import { type Work, Works } from "./Works.js"

/** Something that lives on one allocation. Until it detaches, the range is not released. */
export interface Dependent {
  /** For how many frames after its end the device may go on using it. */
  readonly releaseFrames?: number
  /** The owner has freed the allocation. Returns what went wrong in letting go, if anything did. */
  freed(): Error | undefined
  /** The range is no longer there: it was evicted, or the allocator has closed. It must detach. */
  gone(): void
}

/** Heapwright's later submissions come after its own work. The user's may be on any queue. */
export type Worker = "own" | "user"

/** When an allocation that can be lost was last used. */
export interface Age {
  /** Its place among those of its list, oldest first. */
  link: Link<AllocationRecord>
  frame: number
  /** Orders uses more finely than frames do. */
  use: number
  lostFrame: number | undefined
}

/** The state that few allocations have, kept apart so that the rest stay small and are freed on the fast path. */
export class Attachments {
  /** Reasons to keep the range, and all that is bound to it, after its owner lets go. */
  holds = 0
  /** Called when the holds reach 0. */
  whenUnheld: Array<() => void> | undefined = undefined
  /** Dependents that are at work on it, so that it must stay in place. */
  pins = 0
  /** Counts what would spoil a copy of it: writes, binds, changes of layout. */
  changes = 0
  /** Frames to wait between the free and the release. */
  releaseFrames = 0
  readonly dependents = new Chain<Dependent>()
  work: Record<Worker, Works> | undefined = undefined
  age: Age | undefined = undefined
  /** If it fell back to a worse memory type and can move: the request for a better one. */
  wish: Request | undefined = undefined
  origin: string | undefined = undefined

  get isBlank(): boolean {
    return (
      this.holds + this.releaseFrames + this.dependents.size === 0 &&
      (this.work === undefined || (this.work.own.isEmpty && this.work.user.isEmpty)) &&
      (this.age ?? this.wish ?? this.origin) === undefined
    )
  }
}

/** One is made for each request, so it has no base class, and no field is written twice. */
export class AllocationRecord {
  declare memory: Handle
  declare offset: number
  declare readonly size: number
  declare memoryTypeIndex: number
  declare readonly name: string | undefined
  declare alignment: number
  declare list: AllocationList
  declare block: BlockRecord
  /** Its node in the ranges of its list. */
  declare node: number
  declare traits: number
  declare attachments: Attachments | undefined

  constructor(
    list: AllocationList,
    node: number,
    offset: number,
    size: number,
    alignment: number,
    traits: number,
    name: string | undefined
  ) {
    const block = list.blockOf(node)
    this.memory = block.memory
    this.offset = unboxed(offset)
    this.size = size
    this.memoryTypeIndex = list.memoryTypeIndex
    this.name = name
    this.alignment = alignment
    this.list = list
    this.block = block
    this.node = node
    this.traits = traits
    this.attachments = undefined
  }

  get kind(): MemoryRequest.Kind {
    return kinds[this.traits & KIND]!
  }
  get propertyFlags(): number {
    return this.list.propertyFlags
  }
  get mappable(): boolean {
    return this.list.mappable
  }
  get dedicated(): boolean {
    return this.block.exclusive || (this.size === this.block.size && this.block.isOversized)
  }
  get canBecomeLost(): boolean {
    return this.is(LOSABLE)
  }
  get lost(): boolean {
    return this.attachments?.age?.lostFrame !== undefined
  }
  get movable(): boolean {
    return this.is(MOVABLE) && !this.block.exclusive && this.list.exportable === undefined
  }
  get view(): unknown {
    return this.is(MAPPED) && this.mappable ? this.list.owner.viewOf(this) : undefined
  }
  /** How errors refer to it. */
  get identity(): { allocationName: string | undefined; origin: string | undefined } {
    return { allocationName: this.name, origin: this.attachments?.origin }
  }

  /** Whether its owner can no longer use it. A lost allocation has not ended until it is freed as well. */
  get ended(): boolean {
    return this.is(FREED) || !(this.list.holds(this) || this.lost)
  }

  /** Nothing is left to release. */
  get spent(): boolean {
    return this.is(FREED) || !this.list.holds(this)
  }

  /** Whether the host or the device is at work on it, beyond the caller's own holds, so that it must stay in place. */
  isBusy(ownHolds = 0): boolean {
    const { attachments } = this
    return attachments !== undefined && (attachments.holds > ownHolds || attachments.pins > 0)
  }

  /** For how many frames its owner has said that the device may go on using it, or anything on it. */
  get framesToRelease(): number {
    let frames = this.attachments?.releaseFrames ?? 0
    for (const { releaseFrames = 0 } of this.attachments?.dependents ?? []) frames = Math.max(frames, releaseFrames)
    return frames
  }

  is(trait: number): boolean {
    return (this.traits & trait) !== 0
  }

  dependents<D>(type: abstract new (...args: never) => D): Array<D> {
    return [...(this.attachments?.dependents ?? [])].filter((each): each is Dependent & D => each instanceof type)
  }

  /** The fences of the unfinished work on some of its bytes, or on an atom of theirs. */
  workOn(offset: number, size: number, worker: Worker): Array<Handle> {
    const slack = this.list.atomSize - 1
    return this.attachments?.work?.[worker].fencesOn(offset - slack, offset + size + slack) ?? []
  }

  /** Notes work until the returned function is called. The caller sees to it that the range stays that long. */
  noteWork(work: Work, worker: Worker): () => void {
    return (this.attach().work ??= { own: new Works(), user: new Works() })[worker].add(work)
  }

  disturb(): void {
    if (this.attachments !== undefined) this.attachments.changes++
  }

  attach(): Attachments {
    if (this.attachments !== undefined) return this.attachments
    this.list.attachedCount++
    return (this.attachments = new Attachments())
  }

  /** Drops attachments that no longer say anything. */
  tidy(): void {
    if (this.attachments?.isBlank !== true || !this.list.holds(this)) return
    this.list.attachedCount--
    this.attachments = undefined
  }

  toJSON(): object {
    const { kind, memory, memoryTypeIndex, name, offset, size } = this
    return { _id: "Allocation", name, memory: hex(memory), offset, size, memoryTypeIndex, kind }
  }

  toString(): string {
    return json(this.toJSON())
  }

  [inspect](): object {
    return this.toJSON()
  }
}
