/** Things that fall due at some later call. A call costs the same however many of them wait. */
export class Agenda<A> {
  /** For each kind of call, how many there have been, and what is due at which count. `undefined` is every kind. */
  private readonly kinds = new Map<string | undefined, { count: number; readonly due: Map<number, Array<A>> }>()

  add(kind: string | undefined, nth: number, item: A): void {
    const calls = this.kinds.get(kind) ?? { count: 0, due: new Map<number, Array<A>>() }
    const items = calls.due.get(calls.count + nth) ?? []
    items.push(item)
    calls.due.set(calls.count + nth, items)
    this.kinds.set(kind, calls)
  }

  /** Counts one call that is of all these kinds, and takes out what is due at it. */
  count(kinds: ReadonlyArray<string | undefined>): ReadonlyArray<A> {
    if (this.kinds.size === 0) return []
    return kinds.flatMap((kind) => {
      const calls = this.kinds.get(kind)
      if (calls === undefined) return []
      const items = calls.due.get(++calls.count) ?? []
      calls.due.delete(calls.count)
      if (calls.due.size === 0) this.kinds.delete(kind)
      return items
    })
  }

  clear(): void {
    this.kinds.clear()
  }
}
