/** The real `Heap`. */
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { Heap } from "../../Heap.js"
import { printsAs } from "../base/printing.js"
import { attempt } from "../effects/attempt.js"
import { Heaps } from "../heap/Heaps.js"
import { statusOf, watchPressure } from "../observe/pressure.js"

/** A symbol, so that `{ ...real }` copies it and JSON does not show it. */
const BOOKS = Symbol("heapwright/Books")

export const heapService = (heaps: Heaps): Heap => {
  const service: Heap = {
    _id: "Heap",
    status: Effect.sync(() => {
      heaps.refresh()
      return heaps.all.map((heap) => statusOf(heaps, heap))
    }),
    pressure: (options = {}) =>
      Stream.asyncPush((emit) =>
        Effect.flatMap(
          attempt(() => watchPressure(heaps, options)),
          (changes) => {
            const listener = (): void => {
              if (heaps.closed) return emit.end()
              const changed = changes()
              if (changed.length > 0) emit.array(changed)
            }
            return Effect.acquireRelease(
              Effect.sync(() => {
                heaps.refresh()
                heaps.listeners.add(listener)
                listener()
              }),
              () => Effect.sync(() => heaps.listeners.delete(listener))
            )
          }
        )
      )
  }
  return Object.assign(
    service,
    { [BOOKS]: heaps },
    printsAs(() => ({ _id: "Heap", device: heaps.profile.name }))
  )
}

/** Throws for a stub. */
export const booksOf = (service: Heap): Heaps => {
  const books = BOOKS in service ? service[BOOKS] : undefined
  if (books instanceof Heaps) return books
  throw new Error(
    "Allocator.layerOnHeap needs a real Heap, and the one in context is a stub. Provide Heap.layer(), or a wrapper of it."
  )
}
