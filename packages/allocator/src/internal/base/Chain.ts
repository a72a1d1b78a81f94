/**
 * A queue from which any entry can leave in one step. A `Set` would hash each entry, and finds its first only by
 * passing over those that have left.
 */

export interface Link<A> {
  readonly value: A
  /** The link itself, once it has been removed. */
  before: Link<A> | undefined
  /** It is kept when the link is removed, so that a walk which stands on it can go on. */
  after: Link<A> | undefined
}

export class Chain<A> {
  first: Link<A> | undefined = undefined
  private last: Link<A> | undefined = undefined
  size = 0

  push(value: A): Link<A> {
    const link: Link<A> = { value, before: this.last, after: undefined }
    if (this.last === undefined) this.first = link
    else this.last.after = link
    this.size++
    return (this.last = link)
  }

  /** Doing so twice is harmless. Returns whether it was there. */
  remove(link: Link<A>): boolean {
    const { after, before } = link
    if (before === link) return false
    if (before === undefined) this.first = after
    else before.after = after
    if (after === undefined) this.last = before
    else after.before = before
    link.before = link
    this.size--
    return true
  }

  *[Symbol.iterator](): Iterator<A> {
    for (let link = this.first; link !== undefined; link = link.after) if (link.before !== link) yield link.value
  }
}
