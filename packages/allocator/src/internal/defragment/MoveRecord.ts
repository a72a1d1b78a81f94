/** One allocation on its way to a place that has been set aside for it. Users hold it as a `Defragmentation.Move`. */
import type { DeviceError } from "@heapwright/core"
import * as Metrics from "../../Metrics.js"
import { type AllocationRecord, INTERNAL, KIND, MAPPED } from "../engine/AllocationRecord.js"
import { framesToRelease, free, hold, isBusy } from "../engine/lifetime.js"
import { flushLeftovers, keepMapped, type MapFailure } from "../engine/mapping.js"
import { isInitial } from "../resource/layouts.js"
import { ResourceRecord } from "../resource/ResourceRecord.js"

export interface Replacement {
  readonly resource: ResourceRecord
  readonly replacement: ResourceRecord
}

/** Makes a destination for `source` at `ranges.found`, in the gap below `upper`, with the same guard margins. */
export const reserveDestination = (source: AllocationRecord, upper: number): AllocationRecord => {
  const { list } = source.block
  const lead = source.offset - list.ranges.offset(source.node)
  const traits = (source.traits & KIND) | INTERNAL
  return list.place(upper, list.ranges.size(source.node), lead, source.size, source.alignment, traits, source.name)
}

export class MoveRecord {
  readonly replacements: Array<Replacement> = []
  cancelled = false
  private readonly holds: ReadonlyArray<() => void>

  constructor(
    readonly allocation: AllocationRecord,
    readonly destination: AllocationRecord
  ) {
    allocation.attach().move = this
    this.holds = [hold(allocation), hold(destination)]
    allocation.block.list.engine.debug?.guard(destination, [])
  }

  /** The copy can no longer be trusted, or is not wanted. Both ranges stay held until `finish`. */
  cancel(): void {
    this.cancelled = true
  }

  /** Gives the destination what the allocation has: its persistent map, and a twin of each resource that can be remade. */
  furnish(): DeviceError | MapFailure | undefined {
    const { allocation, destination } = this
    const unmapped =
      flushLeftovers([allocation]) ??
      (allocation.is(MAPPED) && allocation.mappable ? keepMapped(destination.block) : undefined)
    if (unmapped !== undefined) return unmapped
    for (const resource of allocation.attachments?.resources ?? []) {
      if (resource.adopted) continue
      const replacement = ResourceRecord.create(resource.engine, resource.blueprint, resource.name)
      if (replacement instanceof Error) return replacement
      const failure = replacement.bind(destination, resource.offset, true)
      if (failure !== undefined) {
        replacement.close()
        return failure
      }
      this.replacements.push({ resource, replacement })
    }
    return undefined
  }

  /** Ends the move, making it if it is wanted and still safe. Returns whether it was made. */
  finish(wanted: boolean): boolean {
    const { allocation, destination } = this
    const intact =
      !allocation.ended && !destination.ended && this.replacements.every(({ replacement }) => !replacement.ended)
    const made = wanted && intact && !this.cancelled && !isBusy(allocation, 1) && !isBusy(destination, 1)
    allocation.attach().move = undefined
    if (made) this.tradePlaces()
    free(destination)
    for (const letGo of this.holds) letGo()
    return made
  }

  /** Afterwards the destination's record has the old range and the old handles, and freeing it disposes of them. */
  private tradePlaces(): void {
    const { allocation, destination, replacements } = this
    const { engine } = allocation.block.list
    const [here, there] = [allocation.attach(), destination.attach()]
    engine.debug?.inspect(allocation)
    engine.debug?.exchanged(allocation, destination)
    engine.recorder?.moved(allocation, destination)
    allocation.block.list.exchange(allocation, destination)

    const twins = new Set(replacements.map(({ replacement }) => replacement))
    const arriving = [...(there.resources ?? [])].filter((resource) => !twins.has(resource))
    // Frames in flight may still use the old place, as they might after a free.
    there.releaseFrames = framesToRelease(allocation)
    if (there.releaseFrames > 0) destination.block.isDraining = true
    for (const resource of here.resources ?? []) if (resource.adopted) resource.joinAllocation(destination)
    for (const resource of arriving) resource.joinAllocation(allocation)
    for (const { replacement, resource } of replacements) {
      ;[resource.handle, replacement.handle] = [replacement.handle, resource.handle]
      if (!isInitial(replacement.layout)) resource.layout = replacement.layout
    }
    Metrics.movedBytes.unsafeUpdate(allocation.size, [])
  }
}
