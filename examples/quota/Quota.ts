/** A quota for one subsystem: a wrapper of the allocator that counts what passes through it, and refuses the excess. */
import { Effect, Either, Layer } from "effect"
import { type Allocation, Allocator } from "heapwright/allocator"
import { OutOfDeviceMemory } from "heapwright/core"

export const layer = (subsystem: string, limit: number) =>
  Layer.effect(
    Allocator.Allocator,
    Effect.map(Allocator.Allocator, (real): Allocator.Allocator => {
      const held = new Set<Allocation.Allocation>()
      let used = 0
      return {
        ...real,
        unsafeAllocate: (request: Allocator.Request) => {
          if (used + request.size > limit) {
            return Either.left(new OutOfDeviceMemory({ call: `the quota of ${subsystem}`, attempts: [] }))
          }
          return Either.map(real.unsafeAllocate(request), (allocation) => {
            held.add(allocation)
            used += allocation.size
            return allocation
          })
        },
        unsafeFree: (allocation) => {
          // The subsystem may also free what it was handed by others.
          if (held.delete(allocation)) used -= allocation.size
          return real.unsafeFree(allocation)
        }
      }
    })
  )
