/**
 * Packs a list as tightly as it will go, at once. Only a replay can: its allocations hold nothing, so they need no
 * second place while they move.
 */
import type { AllocationList } from "../allocation/AllocationList.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import { type Request, tagOf, traitsOf } from "../allocation/request.js"
import type { Blocks } from "../block/Blocks.js"
import type { Empties } from "../block/Empties.js"
import { Ranges } from "../placement/Ranges.js"

/** A range to place. One without a record keeps room for a request. */
interface Piece {
  readonly record?: AllocationRecord
  readonly span: number
  readonly alignment: number
  readonly tag: number
}

type Load = Array<Piece & { readonly start: number }>

/** The pieces of each block, the highest first. */
const plan = (pieces: ReadonlyArray<Piece>, blockSize: number, granularity: number): Array<Load> => {
  const ranges = new Ranges(granularity)
  const loads: Array<Load> = []
  for (const piece of pieces) {
    const { alignment, span, tag } = piece
    if (ranges.find(span, alignment, tag) === 0) ranges.addSpan(Math.max(blockSize, span), loads.push([]) - 1)
    const upper = ranges.find(span, alignment, tag)
    loads[ranges.label(upper)]!.push({ ...piece, start: ranges.found })
    ranges.insert(upper, span, tag, ranges.label(upper))
  }
  return loads.map((load) => load.sort((a, b) => b.start - a.start))
}

/** Blocks of a fixed size keep room for `waiting`. Other blocks shrink to what they hold, and leave the room to the heap. */
export const repack = (
  { blocks, empties }: { readonly blocks: Blocks; readonly empties: Empties },
  list: AllocationList,
  largestObject: number,
  waiting: ReadonlyArray<Request>
): void => {
  const { blockSize, ranges } = list
  const old = [...list.blocks].filter((block) => !block.exclusive)
  const pieces = old
    .flatMap((block) => list.allocationsIn(block))
    .map((record): Piece => ({
      record,
      span: ranges.size(record.node),
      alignment: record.alignment,
      tag: tagOf(record.traits)
    }))
  if (blockSize === undefined) {
    pieces.sort((a, b) => a.tag - b.tag || b.alignment - a.alignment)
  } else {
    for (const request of waiting) {
      pieces.push({
        span: request.size,
        alignment: list.alignmentFor(request.alignment ?? 1),
        tag: tagOf(traitsOf(request))
      })
    }
    pieces.sort((a, b) => b.span - a.span)
  }
  const loads = plan(pieces, blockSize ?? largestObject, ranges.granularity)
  const sizes = loads.map(([last]) => blockSize ?? last!.start + last!.span)
  if (sizes.reduce((all, size) => all + size, 0) > list.sharedBytes) return

  const leads = new Map(pieces.map(({ record }) => [record, record && record.offset - ranges.offset(record.node)]))
  for (const { record } of pieces) if (record !== undefined) list.remove(record)
  if (blockSize === undefined) for (const block of old.splice(0)) blocks.release(block)
  for (const [index, load] of loads.entries()) {
    const block = old[index] ?? blocks.create(list, sizes[index]!)
    if (typeof block === "string") throw new Error(`The device refused memory that a replay had just freed: ${block}.`)
    for (const { record, span, start } of load) {
      if (record === undefined) continue
      Object.assign(record, { block, memory: block.memory, offset: start + leads.get(record)! })
      list.restore(record, start, span)
    }
  }
  for (const block of old) if (block.isEmpty) empties.add(block)
}
