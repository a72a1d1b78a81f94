/** The resources bound to one memory object, other than aliases, kept in order to find a new one's neighbours. */
import type { Resource } from "./objects.js"

export interface Bound {
  readonly resource: Resource
  readonly start: number
  readonly end: number
}

export class Bindings {
  /** Sorted, and no two overlap, so the ends are sorted too. */
  private readonly disjoint: Array<Bound> = []
  /** The few that overlapped another when they were bound. */
  private readonly overlapping = new Map<Resource, Bound>()

  /** Everything that has a byte in the range. */
  within(start: number, end: number): Array<Bound> {
    const found = [...this.overlapping.values()].filter((bound) => bound.start < end && start < bound.end)
    for (let at = this.firstEndingAfter(start); (this.disjoint[at]?.start ?? end) < end; at++) {
      found.push(this.disjoint[at]!)
    }
    return found
  }

  add(bound: Bound): void {
    const at = this.firstEndingAfter(bound.start)
    if ((this.disjoint[at]?.start ?? bound.end) < bound.end) this.overlapping.set(bound.resource, bound)
    else this.disjoint.splice(at, 0, bound)
  }

  remove(resource: Resource, start: number): void {
    const at = this.firstEndingAfter(start)
    if (this.disjoint[at]?.resource === resource) this.disjoint.splice(at, 1)
    else this.overlapping.delete(resource)
  }

  private firstEndingAfter(offset: number): number {
    let low = 0
    let high = this.disjoint.length
    while (low < high) {
      const middle = (low + high) >>> 1
      if (this.disjoint[middle]!.end > offset) high = middle
      else low = middle + 1
    }
    return low
  }
}
