/** Empties a pool's loosest buffers into the others. A slice only ever moves between buffers, as WebGPU demands. */
import { alignUp } from "@heapwright/core/internal/arithmetic"
import type { Move, Slice } from "../../shapes/slices.js"
import type { Chunk, SliceRecord } from "./records.js"
import type { Slices } from "./Slices.js"

/** A buffer that is at least this full is not worth the copying. */
const FULL_ENOUGH = 0.8

interface Donor<B> {
  readonly chunk: Chunk<B>
  /** The most aligned first, and among those the largest, which leaves the least padding. */
  readonly live: ReadonlyArray<SliceRecord<B>>
  /** What they need elsewhere. */
  readonly bytes: number
}

const rangeOf = <B>({ buffer, offset, size }: Slice<B>): Slice<B> => ({ buffer, offset, size })

/** The loose buffers in which every live slice can move, the emptiest first. */
const donorsOf = <B>(pool: Slices<B, Error>): Array<Donor<B>> =>
  [...pool.chunks.all]
    .filter((chunk) => !chunk.isDraining && !chunk.isWhole && chunk.verdict === "good")
    .map((chunk) => {
      const live = pool.slicesIn(chunk).filter((slice) => !slice.freed)
      live.sort((a, b) => b.alignment - a.alignment || b.size - a.size)
      return { chunk, live, bytes: live.reduce((bytes, { alignment, size }) => bytes + alignUp(size, alignment), 0) }
    })
    .filter(
      ({ bytes, chunk, live }) =>
        bytes > 0 && bytes < FULL_ENOUGH * chunk.size && live.every((slice) => slice.movable && slice.holds === 0)
    )
    .sort((a, b) => a.bytes / a.chunk.size - b.bytes / b.chunk.size)

/** The first half: makes a buffer that could take all that is loose. The device must have agreed to it before `compact`. */
export const makeRoom = <B>(pool: Slices<B, Error>): Chunk<B> | undefined => {
  if (pool.problem() !== undefined) return undefined
  pool.chunks.trim()
  const bytes = donorsOf(pool).reduce((all, donor) => all + donor.bytes, 0)
  const chunk = bytes === 0 ? undefined : pool.chunks.create(Math.min(bytes, pool.backend.largestBuffer))
  if (chunk === undefined || chunk instanceof Error) return undefined
  pool.chunks.emptied(chunk)
  return chunk
}

/** The second half. The old places count as freed, and their buffers go as they empty. If it fails, nothing has moved. */
export const compact = <B, E extends Error>(pool: Slices<B, E>): Array<Move<B>> | E => {
  const { chunks } = pool
  const donors = donorsOf(pool)
  const loose = new Set(donors.map((donor) => donor.chunk))
  const destinations = new Map<SliceRecord<B>, SliceRecord<B>>()
  const reserve = (slice: SliceRecord<B>): boolean => {
    const barred = new Set([slice, ...(slice.rivals ?? [])].map((each) => (destinations.get(each) ?? each).chunk))
    const allows = (chunk: Chunk<B>): boolean => !chunk.isDraining && chunk.verdict === "good" && !barred.has(chunk)
    const find = (among: typeof allows): number =>
      chunks.gapAmong(among, Infinity, alignUp(slice.size, 4), slice.alignment, 0)
    const upper = find((chunk) => allows(chunk) && !loose.has(chunk)) || find(allows)
    if (upper !== 0) destinations.set(slice, pool.place(upper, slice.askedBytes, slice.alignment))
    return upper !== 0
  }
  const undo = (slices: Iterable<SliceRecord<B>>): void => {
    for (const slice of slices) {
      const destination = destinations.get(slice)
      if (destinations.delete(slice)) pool.vacate(destination!)
      slice.chunk.isDraining = false
    }
  }
  for (const { chunk, live } of donors) {
    // One that has taken another's slices stays.
    if (!loose.has(chunk)) continue
    chunk.isDraining = true
    if (!live.every(reserve)) undo(live)
    else for (const slice of live) loose.delete(destinations.get(slice)!.chunk)
  }

  const pairs = [...destinations]
  const moves = pairs.map(([slice]) => ({ slice, from: rangeOf(slice) }))
  const letGo = pool.hold([...destinations.values()])
  const copies = pairs.map(([from, to]) => ({ from: rangeOf(from), to: rangeOf(to) }))
  const failure = copies.length === 0 ? undefined : pool.backend.copy(copies, letGo)
  if (failure !== undefined) {
    undo([...destinations.keys()])
  } else {
    for (const [slice, destination] of pairs) {
      pool.exchange(slice, destination)
      pool.retire(destination)
    }
  }
  chunks.trim()
  return failure ?? moves
}
