/**
 * Decides what moves where in one block list. The plan is a generator that yields whenever its pass must end, and
 * since anything may be allocated or freed before it resumes, it trusts nothing that it saw before a yield.
 *
 * It merges the emptiest blocks into the fullest, repacks what is still loose into blocks of the right size, and
 * last slides allocations down within the blocks that remain.
 */
import { alignUp } from "@heapwright/core/internal/arithmetic"
import { type AllocationList, allocationsIn } from "../allocation/AllocationList.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import { tagOf } from "../allocation/request.js"
import type { BlockRecord } from "../block/BlockList.js"
import { Candidates } from "./Candidates.js"

export interface Mover {
  canMove(record: AllocationRecord): boolean
  /** Whether the current pass can take this many more bytes. */
  hasRoom(bytes: number): boolean
  /** Adds a move to `ranges.found`, in the gap below `upper`. */
  move(record: AllocationRecord, upper: number): void
  /** Adds a move to a better memory type, if there is room in one. */
  rehome(record: AllocationRecord): void
  /** A new block, if the heap's budget and the device allow it. */
  newBlock(list: AllocationList, size: number): BlockRecord | undefined
}

export type Plan = Generator<void, void>

/** A block that is at least this full is not worth the copying. */
const FULL_ENOUGH = 0.93

/** A repacked block is a multiple of this, the largest alignment that common resources ask for. */
const BLOCK_UNIT = 64 * 1024

interface Survey {
  readonly block: BlockRecord
  readonly movable: ReadonlyArray<AllocationRecord>
  /** Something in it cannot move, so it cannot be emptied. */
  readonly pinned: boolean
  readonly usedBytes: number
}

const sum = <A>(items: ReadonlyArray<A>, measure: (item: A) => number): number =>
  items.reduce((all, item) => all + measure(item), 0)
const spanOf = (record: AllocationRecord): number => record.list.ranges.size(record.node)
const fullness = ({ block, usedBytes }: Survey): number => usedBytes / block.size

const survey = (blocks: Iterable<BlockRecord>, mover: Mover): Array<Survey> =>
  [...blocks]
    .filter((block) => !block.exclusive && !block.isEmpty)
    .map((block) => {
      const all = allocationsIn(block)
      const movable = all.filter((record) => mover.canMove(record))
      return { block, movable, pinned: movable.length < all.length, usedBytes: sum(all, spanOf) }
    })

const fitsBelow = (upper: number, record: AllocationRecord): boolean =>
  record.list.ranges.fits(upper, spanOf(record), record.alignment, tagOf(record.traits))

/** Fills each gap of a block, lowest first, with the largest candidates that fit. */
function* fill(
  target: BlockRecord,
  candidates: Candidates,
  comesLater: (record: AllocationRecord, gapStart: number) => boolean,
  mover: Mover
): Plan {
  const { list } = target
  for (const above of [...allocationsIn(target), undefined]) {
    while (
      target.end !== 0 &&
      target.list === list &&
      (above === undefined || (above.block === target && above.list.holds(above)))
    ) {
      const upper = above?.node ?? target.end
      const record = candidates.largest(
        list.ranges.gap(upper),
        (candidate) =>
          candidate.list === list && mover.canMove(candidate) && comesLater(candidate, list.ranges.gapStart(upper)),
        (candidate) => fitsBelow(upper, candidate)
      )
      if (record === undefined) break
      if (mover.hasRoom(record.size)) mover.move(record, upper)
      else yield
    }
  }
}

/** Fills the `targets` in order. A donor that is also a target gives only to those before it. */
function* pour(targets: ReadonlyArray<Survey>, donors: ReadonlyArray<Survey>, mover: Mover): Plan {
  const candidates = new Candidates(donors.flatMap((donor) => donor.movable))
  const giving = new Set(donors.map((donor) => donor.block))
  for (const { block } of targets) {
    giving.delete(block)
    yield* fill(block, candidates, (record) => giving.has(record.block), mover)
  }
  yield
}

function* merge(list: AllocationList, mover: Mover): Plan {
  for (let blocks: Iterable<BlockRecord> = list.blocks; ;) {
    // Pinned blocks stay whatever happens, so they are the first to keep. Sorting is stable: they stay oldest first.
    const ranked = survey(blocks, mover).sort(
      (a, b) => +b.pinned - +a.pinned || (a.pinned ? 0 : fullness(b) - fullness(a))
    )
    const usedBytes = sum(ranked, (entry) => entry.usedBytes)
    let kept = 0
    for (let room = 0; kept < ranked.length && (ranked[kept]!.pinned || room < usedBytes); kept++)
      room += ranked[kept]!.block.size
    const donors = ranked.slice(kept)
    if (donors.length === 0) break
    yield* pour(ranked.slice(0, kept), donors, mover)
    blocks = donors.map((donor) => donor.block)
  }
  const pinned = survey(list.blocks, mover).filter((entry) => entry.pinned)
  yield* pour(
    pinned,
    pinned.filter((entry) => fullness(entry) < FULL_ENOUGH),
    mover
  )
}

/** Moves all of a group into one new block, if that is clearly smaller. */
function* repackGroup(list: AllocationList, group: ReadonlyArray<Survey>, mover: Mover): Plan {
  const bufferImageGranularity = list.ranges.granularity
  // One change of kind and falling alignments leave the least padding.
  const records = group
    .flatMap((entry) => entry.movable)
    .filter((record) => record.list === list && mover.canMove(record))
    .sort((a, b) => tagOf(b.traits) - tagOf(a.traits) || b.alignment - a.alignment || b.size - a.size)
  const end = records.reduce((start, record, index) => {
    const clashes = index > 0 && tagOf(record.traits) !== tagOf(records[index - 1]!.traits)
    return alignUp(alignUp(start, clashes ? bufferImageGranularity : 1), record.alignment) + spanOf(record)
  }, 0)
  const size = alignUp(end, BLOCK_UNIT)
  if (size === 0 || size > FULL_ENOUGH * sum(group, (entry) => entry.block.size)) return
  let target: BlockRecord | undefined
  for (const record of records) {
    if (!mover.hasRoom(record.size)) yield
    if (record.list !== list || !mover.canMove(record)) continue
    target ??= mover.newBlock(list, size)
    if (target === undefined || target.end === 0 || target.list !== list) return
    if (fitsBelow(target.end, record)) mover.move(record, target.end)
  }
  // The old blocks go before the next group asks for more memory.
  yield
}

function* repack(list: AllocationList, mover: Mover): Plan {
  if (list.blockSize !== undefined) return
  const largest = list.bounds.largest
  const groups: Array<Array<Survey>> = [[]]
  for (const entry of survey(list.blocks, mover)) {
    if (entry.pinned || fullness(entry) >= FULL_ENOUGH) continue
    if (sum(groups.at(-1)!, ({ usedBytes }) => usedBytes) + entry.usedBytes > largest) groups.push([])
    groups.at(-1)!.push(entry)
  }
  for (const group of groups) yield* repackGroup(list, group, mover)
}

function* slide(list: AllocationList, mover: Mover): Plan {
  for (const entry of survey(list.blocks, mover)) {
    if (fullness(entry) >= FULL_ENOUGH) continue
    const { block, movable } = entry
    yield* fill(
      block,
      new Candidates(movable),
      (record, gapStart) => record.block === block && record.offset > gapStart,
      mover
    )
  }
  yield
}

function* homeward(list: AllocationList, mover: Mover): Plan {
  for (const record of list.allocations()) {
    if (record.attachments?.wish === undefined || !mover.canMove(record)) continue
    if (!mover.hasRoom(record.size)) yield
    if (mover.canMove(record)) mover.rehome(record)
  }
  yield
}

export function* plan(lists: ReadonlyArray<AllocationList>, rehomes: boolean, mover: Mover): Plan {
  if (rehomes) for (const list of lists) yield* homeward(list, mover)
  for (const list of lists) for (const stage of [merge, repack, slide]) yield* stage(list, mover)
}
