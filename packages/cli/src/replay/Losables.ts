/** Finds the allocations that a line has evicted, since the allocator does not say. */
import type { Allocation } from "@heapwright/allocator"
import type { Trace } from "@heapwright/core"

/** A place in a ring. A `Set` would do, but each walk from its start would pass over all that was deleted there. */
interface Link {
  previous: Link
  next: Link
}

/** An allocation that can be lost. */
export interface Losable extends Link {
  readonly id: Trace.Id
  readonly allocation: Allocation.Allocation
  readonly ring: Ring
}

/** Those that compete for the same room, with the longest unused first. */
class Ring implements Link {
  previous: Link = this
  next: Link = this

  constructor(readonly key: string) {}
}

const keyOf = (pool: Trace.Id | undefined, { memoryTypeIndex }: Allocation.Allocation): string =>
  pool === undefined ? `type ${memoryTypeIndex}` : `pool ${pool}`

const unlink = ({ next, previous }: Link): void => {
  previous.next = next
  next.previous = previous
}

const append = (losable: Losable): Losable => {
  const { ring } = losable
  losable.previous = ring.previous
  losable.next = ring
  return (ring.previous = ring.previous.next = losable)
}

/** It looks first where evictions are likeliest, and stops when it has found them all. */
export class Losables {
  private readonly rings = new Map<string, Ring>()

  add({ id, pool }: Trace.Allocate, allocation: Allocation.Allocation): Losable {
    const key = keyOf(pool, allocation)
    const ring = this.rings.get(key) ?? new Ring(key)
    this.rings.set(key, ring)
    return append({ id, allocation, ring, previous: ring, next: ring })
  }

  touch(losable: Losable): void {
    unlink(losable)
    append(losable)
  }

  remove(losable: Losable): void {
    unlink(losable)
    if (losable.ring.next === losable.ring) this.rings.delete(losable.ring.key)
  }

  /** The ids of up to `count` that are lost. `newcomer` took their room, in `pool`. */
  findLost(count: number, pool: Trace.Id | undefined, newcomer: Allocation.Allocation | undefined): Array<Trace.Id> {
    const lost: Array<Trace.Id> = []
    const search = (ring: Ring): boolean => {
      for (let link = ring.next; link !== ring && lost.length < count; link = link.next) {
        const { allocation, id } = link as Losable
        if (allocation.lost) lost.push(id)
      }
      return lost.length === count
    }
    const likeliest = newcomer && this.rings.get(keyOf(pool, newcomer))
    if (likeliest !== undefined && search(likeliest)) return lost
    for (const ring of this.rings.values()) if (ring !== likeliest && search(ring)) break
    return lost
  }
}
