/** Joins the small pieces of a stream, so that each does not cost a submission. */
import * as Effect from "effect/Effect"

const CAPACITY = 4 * 2 ** 20

export class Gatherer<E> {
  private buffer = new Uint8Array(0)
  private length = 0

  /** `send` must be done with its bytes when it returns. */
  constructor(private readonly send: (bytes: Uint8Array) => Effect.Effect<void, E>) {}

  /** Done with `bytes` when it returns, so a producer may fill the same array again. */
  add(bytes: Uint8Array): Effect.Effect<void, E> {
    if (this.length + bytes.length > CAPACITY) {
      return Effect.flatMap(this.flush, () => (bytes.length > CAPACITY ? this.send(bytes) : this.add(bytes)))
    }
    if (this.buffer.length === 0) this.buffer = new Uint8Array(CAPACITY)
    this.buffer.set(bytes, this.length)
    this.length += bytes.length
    return Effect.void
  }

  readonly flush: Effect.Effect<void, E> = Effect.suspend(() => {
    const gathered = this.buffer.subarray(0, this.length)
    this.length = 0
    return gathered.length === 0 ? Effect.void : this.send(gathered)
  })
}
