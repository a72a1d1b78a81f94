/** Empties a pool's loosest buffers into the others. A slice only ever moves between buffers, as WebGPU demands. */
import { alignUp } from "@heapwright/core/internal/arithmetic"
import type { Move, Slice } from "../../shapes/slices.js"
import { type Chunk, type SliceRecord, WORD } from "./records.js"
import type { Slices } from "./Slices.js"

/** A buffer that is at least this full is not worth the copying. */
const FULL_ENOUGH = 0.8

interface Donor<B> {
  readonly chunk: Chunk<B>
  /** The most aligned first, and among those the largest, which leaves the least padding. */
  readonly live: ReadonlyArray<SliceRecord<B>>
  /** What they need in a buffer of their own. */
  readonly bytes: number
}

/** For each loose buffer that fits in no other, the new one that is to take its slices. */
export type Rooms<B> = ReadonlyMap<Chunk<B>, Chunk<B>>

const rangeOf = <B>({ buffer, offset, size }: Slice<B>): Slice<B> => ({ buffer, offset, size })

/** Where slices end that are laid one after another from `start`. */
const endOf = <B>(slices: ReadonlyArray<SliceRecord<B>>, start: number): number =>
  slices.reduce((end, { alignment, size }) => alignUp(end, alignment) + alignUp(size, WORD), start)

/** The loose buffers in which every live slice can move, the emptiest first. */
const donorsOf = <B>(pool: Slices<B, Error>): Array<Donor<B>> =>
  [...pool.chunks.all]
    .filter((chunk) => !chunk.isDraining && !chunk.isWhole && chunk.verdict === "good")
    .map((chunk) => {
      const live = pool.slicesIn(chunk).filter((slice) => !slice.freed)
      live.sort((a, b) => b.alignment - a.alignment || b.size - a.size)
      return { chunk, live, bytes: endOf(live, 0) }
    })
    .filter(
      ({ bytes, chunk, live }) =>
        bytes > 0 && bytes < FULL_ENOUGH * chunk.size && live.every((slice) => slice.movable && slice.holds === 0)
    )
    .sort((a, b) => a.bytes / a.chunk.size - b.bytes / b.chunk.size)

/** New places for slices, each of which is reserved in the pool's ranges. */
class Plan<B> {
  readonly destinations = new Map<SliceRecord<B>, SliceRecord<B>>()
  /** Ranges that fill the gaps of the donors, so that no search has to pass those. */
  private readonly plugs = new Map<Chunk<B>, Array<number>>()

  constructor(
    private readonly pool: Slices<B, Error>,
    donors: ReadonlyArray<Donor<B>>
  ) {
    const { ranges } = pool.chunks
    for (const { chunk } of donors) {
      const uppers = [...pool.slicesIn(chunk).map(({ node }) => node), chunk.end]
      const plug = (upper: number): number => {
        ranges.found = ranges.gapStart(upper)
        return ranges.insert(upper, ranges.gap(upper), 0, ranges.label(upper))
      }
      this.plugs.set(chunk, uppers.filter((upper) => ranges.gap(upper) > 0).map(plug))
    }
  }

  /** Finds places for all of a donor's slices or for none: at the end of `room`, or else in any gap. */
  reserve({ live }: Donor<B>, room?: Chunk<B>): boolean {
    const { destinations, pool } = this
    const isPlaced = live.every((slice) => {
      const barred = new Set([...(slice.rivals ?? [])].map((rival) => (destinations.get(rival) ?? rival).chunk))
      const allows = (chunk: Chunk<B>): boolean => !chunk.isDraining && chunk.verdict === "good" && !barred.has(chunk)
      const span = alignUp(slice.size, WORD)
      const fitsIn = (chunk: Chunk<B>): boolean =>
        chunk.end !== 0 && allows(chunk) && pool.chunks.ranges.fits(chunk.end, span, slice.alignment, 0)
      const upper =
        room === undefined ? pool.chunks.gapWhere(allows, span, slice.alignment) : fitsIn(room) ? room.end : 0
      if (upper !== 0) destinations.set(slice, pool.place(upper, slice.askedBytes, slice.alignment))
      return upper !== 0
    })
    if (!isPlaced) this.undo(live)
    return isPlaced
  }

  undo(slices: Iterable<SliceRecord<B>> = this.destinations.keys()): void {
    for (const slice of slices) {
      const destination = this.destinations.get(slice)
      if (this.destinations.delete(slice)) this.pool.vacate(destination!)
    }
  }

  /** Lets a donor's gaps be found again. */
  unplug({ chunk }: Donor<B>): void {
    for (const node of this.plugs.get(chunk) ?? []) this.pool.chunks.ranges.remove(node)
    this.plugs.delete(chunk)
  }
}

/**
 * The first half: makes buffers of just the size for what fits in no other, several where slices must stay apart. The
 * device must have given its word on them before `compact`.
 */
export const makeRooms = <B>(pool: Slices<B, Error>): Rooms<B> => {
  const rooms = new Map<Chunk<B>, Chunk<B>>()
  if (pool.problem() !== undefined) return rooms
  pool.chunks.trim()
  const donors = donorsOf(pool)
  const trial = new Plan(pool, donors)
  const homeless = donors.filter((donor) => !trial.reserve(donor))
  trial.undo()
  for (const donor of donors) trial.unplug(donor)

  const groups: Array<{ bytes: number; readonly chunks: Array<Chunk<B>> }> = []
  for (const { bytes, chunk, live } of homeless) {
    const barred = new Set(live.flatMap(({ rivals }) => [...(rivals ?? [])].map((rival) => rival.chunk)))
    const group = groups.find(
      ({ bytes, chunks }) =>
        !chunks.some((other) => barred.has(other)) &&
        endOf(live, bytes) <= Math.min(bytes + FULL_ENOUGH * chunk.size, pool.backend.largestBuffer)
    )
    if (group === undefined) {
      groups.push({ bytes, chunks: [chunk] })
    } else {
      group.bytes = endOf(live, group.bytes)
      group.chunks.push(chunk)
    }
  }
  for (const { bytes, chunks } of groups) {
    const room = pool.chunks.create(bytes)
    if (room !== undefined && !(room instanceof Error)) for (const chunk of chunks) rooms.set(chunk, room)
  }
  for (const room of rooms.values()) pool.chunks.emptied(room)
  return rooms
}

/** The second half. The old places count as freed, and their buffers go as they empty. If it fails, nothing has moved. */
export const compact = <B, E extends Error>(pool: Slices<B, E>, rooms: Rooms<B>): Array<Move<B>> | E => {
  const newBuffers = new Set(rooms.values())
  const donors = donorsOf(pool).filter(({ chunk }) => !newBuffers.has(chunk))
  const plan = new Plan(pool, donors)
  const left = donors.filter((donor) => !rooms.has(donor.chunk) || !plan.reserve(donor, rooms.get(donor.chunk)))
  for (let donor = left.shift(); donor !== undefined; donor = left.shift()) {
    // Where there was no memory for a new buffer, the fullest donors stay and take the others' slices.
    let isPlaced = plan.reserve(donor)
    while (!isPlaced && left.length > 0) {
      plan.unplug(left.pop()!)
      isPlaced = plan.reserve(donor)
    }
  }
  for (const donor of donors) plan.unplug(donor)

  const { destinations } = plan
  const pairs = [...destinations]
  const moves = pairs.map(([slice]) => ({ slice, from: rangeOf(slice) }))
  const letGo = pool.hold([...destinations.values()])
  const copies = pairs.map(([from, to]) => ({ from: rangeOf(from), to: rangeOf(to) }))
  const failure = copies.length === 0 ? undefined : pool.backend.copy(copies, letGo)
  if (failure !== undefined) {
    plan.undo()
  } else {
    for (const [slice, destination] of pairs) {
      slice.chunk.isDraining = true
      pool.exchange(slice, destination)
      pool.retire(destination)
    }
  }
  pool.chunks.trim()
  return failure ?? moves
}
