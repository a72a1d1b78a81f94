/** One allocation on its way to a place that has been set aside for it. Users hold it as a `Defragmentation.Move`. */
import type { InvalidRequest } from "@heapwright/core"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { Lifetimes } from "../allocation/Lifetimes.js"
import { MAPPED } from "../allocation/request.js"
import type { Caches } from "../mapping/Caches.js"
import type { MapFailure, Maps } from "../mapping/Maps.js"
import { noteBound } from "../resource/aliases.js"
import { isInitial } from "../resource/layouts.js"
import { ResourceRecord } from "../resource/ResourceRecord.js"
import type { Resources } from "../resource/Resources.js"

export interface Replacement {
  readonly resource: ResourceRecord
  readonly replacement: ResourceRecord
}

export class MoveRecord {
  readonly replacements: Array<Replacement> = []
  private refused = false
  private readonly changes: number
  private readonly holds: ReadonlyArray<() => void>

  constructor(
    private readonly lifetimes: Lifetimes,
    readonly allocation: AllocationRecord,
    readonly destination: AllocationRecord
  ) {
    this.holds = [lifetimes.hold(allocation), lifetimes.hold(destination)]
    this.changes = allocation.attach().changes
  }

  /** The copy can no longer be trusted, or is not wanted. Both ranges stay held until `finish`. */
  get cancelled(): boolean {
    return this.refused || this.allocation.attachments?.changes !== this.changes
  }

  cancel(): void {
    this.refused = true
  }

  /** Gives the destination what the allocation has: its persistent map, and a twin of each resource that can be remade. */
  furnish(maps: Maps, caches: Caches, resources: Resources): MapFailure | InvalidRequest | undefined {
    const { allocation, destination } = this
    const isMapped = allocation.is(MAPPED) && destination.mappable
    const unmapped = caches.flushLeftovers([allocation]) ?? (isMapped ? maps.pin(destination.block) : undefined)
    if (unmapped !== undefined) return unmapped
    // A map that no allocation needs is dropped when address space runs short.
    if (isMapped) destination.traits |= MAPPED
    for (const resource of allocation.dependents<ResourceRecord>(ResourceRecord)) {
      if (resource.adopted) continue
      const replacement = resources.make(resource.blueprint, resource.name)
      if (replacement instanceof Error) return replacement
      const failure = replacement.bind(destination, resource.offset, true)
      if (failure !== undefined) {
        replacement.freed()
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
    const made = wanted && intact && !this.cancelled && !allocation.isBusy(1) && !destination.isBusy(1)
    if (made) this.tradePlaces()
    this.lifetimes.free(destination)
    for (const letGo of this.holds) letGo()
    return made
  }

  /** Afterwards the destination's record has the old range and the old handles, and freeing it disposes of them. */
  private tradePlaces(): void {
    const { allocation, destination, replacements } = this
    this.lifetimes.leave(allocation)
    this.lifetimes.exchange(allocation, destination)

    const twins = new Set(replacements.map(({ replacement }) => replacement))
    const arriving = destination.dependents<ResourceRecord>(ResourceRecord).filter((resource) => !twins.has(resource))
    // Frames in flight may still use the old place, as they might after a free.
    const frames = (destination.attach().releaseFrames = allocation.framesToRelease)
    if (frames > 0) destination.block.isDraining = true
    for (const resource of allocation.dependents<ResourceRecord>(ResourceRecord))
      if (resource.adopted) resource.join(destination)
    for (const resource of arriving) {
      resource.join(allocation)
      noteBound(resource, allocation)
    }
    for (const { replacement, resource } of replacements) {
      ;[resource.handle, replacement.handle] = [replacement.handle, resource.handle]
      if (!isInitial(replacement.layout)) resource.layout = replacement.layout
    }
  }
}
