/** Tells a simulated device which allocations lie where, so that it can report hazards in the user's terms. */
import type { Diagnostics, Handle, Occupant } from "../../shapes/driver.js"
import { allocationsIn, firstIn } from "../allocation/AllocationList.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { BlockRecord } from "../block/BlockList.js"
import type { Blocks } from "../block/Blocks.js"

const occupantOf = ({ attachments, name, offset, size }: AllocationRecord): Occupant => ({
  name,
  origin: attachments?.origin,
  offset,
  size
})

/** A block's allocations as they once were, to start a walk near its goal. It is taken anew once walks have cost as much. */
interface Snapshot {
  readonly records: ReadonlyArray<AllocationRecord>
  readonly offsets: ReadonlyArray<number>
  steps: number
}

const snapshots = new WeakMap<BlockRecord, Snapshot>()

const touching = (block: BlockRecord, offset: number, size: number): Array<AllocationRecord> => {
  let snapshot = snapshots.get(block)
  if (snapshot === undefined || snapshot.steps > snapshot.records.length) {
    const records = allocationsIn(block)
    snapshots.set(block, (snapshot = { records, offsets: records.map((record) => record.offset), steps: 0 }))
  }
  let low = 0
  for (let high = snapshot.offsets.length; low < high;) {
    const middle = (low + high) >> 1
    if (snapshot.offsets[middle]! <= offset) low = middle + 1
    else high = middle
  }
  const isCurrent = (record: AllocationRecord): boolean =>
    record.block === block && record.list.holds(record) && record.offset <= offset
  for (; low > 0 && !isCurrent(snapshot.records[low - 1]!); low--) snapshot.steps++
  const found: Array<AllocationRecord> = []
  let record = snapshot.records[low - 1] ?? firstIn(block)
  for (
    ;
    record !== undefined && record.offset < offset + size;
    record = record.list.recordAt(record.list.ranges.next(record.node))
  ) {
    if (record.offset + record.size > offset) found.push(record)
    else snapshot.steps++
  }
  return found
}

/** Returns the function that takes it back. */
export const attachOccupants = (
  diagnostics: Diagnostics | undefined,
  { byMemory }: Blocks
): (() => void) | undefined => {
  const occupants = (memory: Handle, offset = 0, size = Infinity): Array<Occupant> => {
    const block = byMemory.get(memory)
    return block === undefined ? [] : touching(block, offset, size).map(occupantOf)
  }
  return diagnostics?.attachRanges === undefined ? diagnostics?.attach(occupants) : diagnostics.attachRanges(occupants)
}
