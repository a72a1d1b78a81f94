/** Planted bug: a fallback forgets to free. It works wherever the request ends up in mappable memory. */
import { Effect } from "effect"
import { Allocator, Mapping } from "heapwright/allocator"

const request = { size: 4096, usage: "auto", hostAccess: "sequential-write", allowTransferInstead: true } as const

export const leakOnFallback = Effect.gen(function* () {
  const allocator = yield* Allocator.Allocator
  // The fix: Allocator.allocate, which frees on every path.
  const particles = yield* allocator.unsafeAllocate({ ...request, name: "particles" })
  if (!Mapping.isMappable(particles)) return "no particles"

  yield* Mapping.write(particles, new Float32Array(1024))
  yield* allocator.unsafeFree(particles)
  return "drawn"
})
