/** From a request and one list to an allocation: a gap, else a new block, else a gap of its kin, else eviction. */
import { MemoryMapFailed } from "@heapwright/core"
import { alignUp } from "@heapwright/core/internal/arithmetic"
import type { BlockRecord, Purpose } from "../block/BlockList.js"
import { isShortage, type Order, type Refusal, type Supply } from "../block/Supply.js"
import type { Heaps } from "../heap/Heaps.js"
import type { MapFailure, Maps } from "../mapping/Maps.js"
import { floorOf, nextSmaller } from "../policy/growth.js"
import type { AllocationList } from "./AllocationList.js"
import type { AllocationRecord } from "./AllocationRecord.js"
import type { Clearance, Evictor, Window } from "./Evictor.js"
import type { Lists } from "./Lists.js"
import { MAPPED, type Request, tagOf, traitsOf } from "./request.js"
import type { Transaction } from "./Transaction.js"

/** A request in one type's terms. `span` is its size with guard margins, of which `lead` bytes come first. */
interface Need {
  readonly request: Request
  readonly alignment: number
  readonly traits: number
  readonly lead: number
  readonly span: number
  /** It may share a block. */
  readonly shares: boolean
  readonly mapped: boolean
}

export type Placement = AllocationRecord | Refusal | MapFailure

/** A preference for dedicated memory stops counting once this share of the device's memory objects is left. */
const RESERVED_OBJECTS = 1 / 4

/** A margin in front costs a whole alignment, and is not worth more than this. */
const WIDEST_LEAD = 2 ** 16

/** Releasing blocks costs device calls and may lose them for nothing, so it must save this much over a window. */
const CLEARANCE_PENALTY = 1.5

const needOf = (list: AllocationList, request: Request, margin: number): Need => {
  const alignment = list.alignmentFor(request.alignment ?? 1)
  const lead = alignment > WIDEST_LEAD ? 0 : alignUp(margin, alignment)
  const traits = traitsOf(request)
  const shares = request.dedicated !== true && (request.exportable === undefined || list.pool !== undefined)
  const mapped = (traits & MAPPED) !== 0 && list.mappable
  return { request, alignment, traits, lead, span: lead + request.size + margin, shares, mapped }
}

const placeAt = (list: AllocationList, upper: number, need: Need): AllocationRecord =>
  list.place(upper, need.span, need.lead, need.request.size, need.alignment, need.traits, need.request.name)

export class Placer {
  constructor(
    private readonly heaps: Heaps,
    private readonly supply: Supply,
    private readonly maps: Maps,
    private readonly lists: Lists,
    private readonly evictor: Evictor
  ) {}

  /** With `insists`, the driver is asked even for what it has lately refused. */
  place(transaction: Transaction, list: AllocationList, request: Request, margin: number, insists: boolean): Placement {
    const need = needOf(list, request, margin)
    const given = transaction.terms.purpose
    const purpose = this.purposeOf(list, need, given?.size === request.size ? given : undefined)
    const early = purpose === undefined ? this.inGap(list, need) : undefined
    if (early !== undefined && !(early instanceof MemoryMapFailed)) return early

    const withinBudget = request.withinBudget === true
    if (withinBudget) this.heaps.refresh()
    const size = purpose === undefined ? need.span : request.size
    const order = { size, withinBudget, insists, purpose, atMost: Infinity }
    const fresh = request.neverAllocate === true ? "never-allocate" : this.inNewBlock(list, need, order)
    if (typeof fresh !== "string" || !isShortage(fresh)) return fresh
    if (early !== undefined || list.isGuest) return early ?? fresh

    for (const each of purpose === undefined ? list.kin : [list, ...list.kin]) {
      const late = this.inGap(each, need)
      if (late !== undefined) return late
    }
    return (request.canMakeOtherLost === true ? this.evict(transaction, list, need, order, fresh) : undefined) ?? fresh
  }

  private purposeOf(list: AllocationList, { request, shares }: Need, given: Purpose = {}): Purpose | undefined {
    if (!shares) return { ...given, exportable: request.exportable }
    if (request.dedicated !== "preferred" || list.pool !== undefined || request.neverAllocate === true) return undefined
    const { objectsLeft, profile } = this.heaps
    return objectsLeft > profile.limits.maxMemoryAllocationCount * RESERVED_OBJECTS ? given : undefined
  }

  private inGap(list: AllocationList, need: Need): AllocationRecord | MapFailure | undefined {
    const upper = need.shares ? list.find(need.span, need.alignment, need.traits) : 0
    if (upper === 0) return undefined
    const block = list.blockOf(upper)
    if (!need.mapped || this.maps.isPinned(block)) return placeAt(list, upper, need)
    // Making room for a map may free other allocations, so the gap is found again.
    return this.maps.pin(block) ?? this.inGap(list, need)
  }

  /** A block that cannot be mapped gives way to a smaller one. */
  private inNewBlock(list: AllocationList, need: Need, order: Order): Placement {
    const block = this.supply.get(list, order)
    if (typeof block === "string") return block
    const placed = this.atStart(list, block, need)
    if (!(placed instanceof MemoryMapFailed) || list.blockSize !== undefined || block.size === order.size) return placed
    const smaller = this.inNewBlock(list, need, { ...order, atMost: nextSmaller(block.size, order.size) })
    return typeof smaller === "string" ? placed : smaller
  }

  private atStart(list: AllocationList, block: BlockRecord, need: Need): AllocationRecord | MapFailure {
    // A block from the list's kin may come with a map that its new allocations have no use for.
    const failure = need.mapped ? this.maps.pin(block) : void this.maps.unpin(block)
    if (failure !== undefined) {
      this.supply.discard(block)
      return failure
    }
    list.ranges.found = 0
    block.floor = floorOf(block.size, need.span)
    return placeAt(list, block.end, block.exclusive ? { ...need, lead: 0, span: block.size } : need)
  }

  private evict(
    transaction: Transaction,
    list: AllocationList,
    need: Need,
    order: Order,
    refusal: Refusal
  ): Placement | undefined {
    const [window] = (need.shares ? [list, ...list.kin] : [])
      .flatMap((each) => this.evictor.window(each, need.span, need.alignment, tagOf(need.traits)) ?? [])
      .sort((a, b) => a.regret - b.regret)
    // A driver does not say how much it lacks, so as much is given back as is asked for.
    const byDriver = refusal === "OutOfDeviceMemory" || refusal === "remembered"
    const size = list.blockSize ?? order.size
    const clears = transaction.terms.isBatch !== true && (byDriver || /^(heap-|budget|count)/.test(refusal))
    const lack = byDriver ? size : size - list.room(order.withinBudget) - this.heaps.emptyBytes(list.heap)
    // A pool's memory is its own, and is not emptied for anyone else.
    const others = this.lists.ownIn(list.heap)
    const lists = list.pool === undefined || list.minBlocks > 0 ? others : [...others, list]
    const clearance = clears ? this.evictor.clearance(lists, Math.max(lack, 1)) : undefined
    if (window !== undefined && window.regret <= CLEARANCE_PENALTY * (clearance?.regret ?? Infinity)) {
      return this.inWindow(transaction, need, window)
    }
    if (clearance === undefined) return undefined
    // Where only a budget is in the way the new block comes first, so that a refusal loses nothing.
    const releasesFirst =
      byDriver || size > list.heap.room(false) + this.heaps.emptyBytes(list.heap) || this.heaps.objectsLeft <= 0
    return this.inPlaceOf(transaction, list, need, { ...order, size }, clearance, releasesFirst)
  }

  private inWindow(transaction: Transaction, need: Need, { victims }: Window): AllocationRecord | MapFailure {
    const last = victims.at(-1)!
    const { block, list } = last
    const failure = need.mapped ? this.maps.pin(block) : undefined
    if (failure !== undefined) return failure
    const upper = list.ranges.next(last.node)
    for (const victim of victims) transaction.displace(victim)
    list.ranges.fits(upper, need.span, need.alignment, tagOf(need.traits))
    return placeAt(list, upper, need)
  }

  /** Empties whole blocks to make way for a new one. */
  private inPlaceOf(
    transaction: Transaction,
    list: AllocationList,
    need: Need,
    order: Order,
    { blocks }: Clearance,
    releasesFirst: boolean
  ): Placement {
    const before = transaction.evictionCount
    for (const { block, victims } of blocks) {
      for (const victim of victims) transaction.displace(victim)
      transaction.condemn(block)
    }
    if (releasesFirst) transaction.decideEvictions(true)
    const bytes = blocks.reduce((sum, { block }) => sum + block.size, 0)
    const block = this.supply.replace(list, order, releasesFirst ? 0 : bytes)
    const placed = typeof block === "string" ? block : this.atStart(list, block, need)
    if (typeof placed === "string" || placed instanceof Error) transaction.decideEvictions(false, before)
    return placed
  }
}
