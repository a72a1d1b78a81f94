/** From a request and one block list to an allocation: an existing gap, else new memory, else eviction. */
import { alignUp } from "@heapwright/core/internal/arithmetic"
import { type AllocationRecord, tagOf, traitsOf } from "./AllocationRecord.js"
import type { BlockList, BlockRecord } from "./BlockList.js"
import { type Dedication, isShortage, type Refusal } from "./Blocks.js"
import type { EngineRequest } from "./Engine.js"
import { chooseBlocks, chooseWindow } from "./eviction.js"
import type { Transaction } from "./Transaction.js"

/** A request in one list's terms. `span` is its size with guard margins, of which `lead` bytes come first. */
interface Need {
  readonly list: BlockList
  readonly request: EngineRequest
  readonly alignment: number
  readonly traits: number
  readonly lead: number
  readonly span: number
}

/** A preference for dedicated memory stops counting once this share of the device's memory objects is left. */
const RESERVED_OBJECTS = 1 / 4

/** A margin in front costs a whole alignment, and is not worth more than this. */
const WIDEST_LEAD = 2 ** 16

const needOf = (list: BlockList, request: EngineRequest, margin: number): Need => {
  const { size } = request
  const alignment = list.alignmentFor(request.alignment ?? 1)
  const lead = alignment > WIDEST_LEAD ? 0 : alignUp(margin, alignment)
  const traits = traitsOf(request)
  return { list, request, alignment, traits, lead, span: lead + size + margin }
}

const wantsExclusive = ({ list, request }: Need): boolean => {
  if (request.dedicated === true) return true
  if (list.pool !== undefined || request.neverAllocate === true) return false
  const { device, heaps } = list.engine
  const spare = heaps.objectsLeft > device.profile.limits.maxMemoryAllocationCount * RESERVED_OBJECTS
  return request.size > list.largeSize || (request.dedicated === "preferred" && spare)
}

const placeAt = ({ alignment, lead, list, request, span, traits }: Need, upper: number): AllocationRecord =>
  list.place(upper, span, lead, request.size, alignment, traits, request.name)

const placeInNew = (need: Need, block: BlockRecord): AllocationRecord => {
  need.list.ranges.found = 0
  return placeAt(block.exclusive ? { ...need, lead: 0, span: block.size } : need, block.end)
}

const inGap = (need: Need): AllocationRecord | undefined => {
  const upper = need.request.dedicated === true ? 0 : need.list.find(need.span, need.alignment, need.traits)
  return upper === 0 ? undefined : placeAt(need, upper)
}

const inWindow = (transaction: Transaction, need: Need): AllocationRecord | undefined => {
  const { alignment, list, span, traits } = need
  const victims = need.request.dedicated === true ? undefined : chooseWindow(list, span, alignment, tagOf(traits))
  if (victims === undefined) return undefined
  const upper = list.ranges.next(victims.at(-1)!.node)
  for (const victim of victims) transaction.displace(victim)
  list.ranges.fits(upper, span, alignment, tagOf(traits))
  return placeAt(need, upper)
}

/** Empties whole blocks to make way for a new one. */
const inPlaceOfBlocks = (
  transaction: Transaction,
  need: Need,
  use: Dedication | "reusable" | undefined
): AllocationRecord | Refusal | undefined => {
  const { list, request } = need
  const { blocks, heaps } = list.engine
  const size = use === undefined ? (list.pool?.blockSize ?? need.span) : request.size
  const doomed = chooseBlocks(list, size - list.heap.room(request.withinBudget === true))
  if (doomed === undefined) return undefined
  for (const block of doomed) transaction.condemn(block)
  // Where only a budget is in the way the new block comes first, so that a refusal loses nothing.
  if (size > list.heap.room(false) || heaps.objectsLeft === 0) transaction.commitEvictions()
  const block = blocks.create(list, size, use)
  if (typeof block !== "string") return placeInNew(need, block)
  transaction.undoEvictions()
  return block
}

export const placeRequest = (
  transaction: Transaction,
  list: BlockList,
  request: EngineRequest,
  margin: number,
  dedication: Dedication = {}
): AllocationRecord | Refusal => {
  const { blocks, heaps } = list.engine
  const need = needOf(list, request, margin)
  const exclusive = wantsExclusive(need)
  const early = exclusive ? undefined : inGap(need)
  if (early !== undefined) return early

  const withinBudget = request.withinBudget === true
  if (withinBudget) heaps.refresh()
  const named = request.dedicated === true || request.dedicated === "preferred" ? dedication : undefined
  const block: BlockRecord | Refusal =
    request.neverAllocate === true
      ? "never-allocate"
      : exclusive
        ? blocks.exclusive(list, request.size, withinBudget, named)
        : blocks.grow(list, need.span, withinBudget)
  if (typeof block !== "string") return placeInNew(need, block)
  if (!isShortage(block)) return block

  const late = exclusive ? inGap(need) : undefined
  if (late !== undefined || request.canMakeOtherLost !== true) return late ?? block
  const byBooks = block === "heap-full" || block === "heap-limit" || block === "budget" || block === "count"
  return (
    inWindow(transaction, need) ??
    (byBooks && transaction.isSingle
      ? inPlaceOfBlocks(transaction, need, exclusive ? (named ?? "reusable") : undefined)
      : undefined) ??
    block
  )
}
