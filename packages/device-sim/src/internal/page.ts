/** One touched page of a memory object: its bytes on each side, and what has happened to each byte. */

export const pageSize = 16384

/** Somebody has given the byte a value since its allocation began. */
export const Written = 1
/** The host wrote it and has not flushed it. */
export const Dirty = 2
/** The device wrote it and the host has not invalidated it. */
export const Stale = 4
/** `unsafeBytes` handed it out, so it may have been written with the value that it had. */
export const Exposed = 8

let noise: Uint8Array | undefined

/** What undefined bytes hold, by their place in a page. It is noise, so that no program's data resembles it. */
export const poison = (): Uint8Array => {
  let seed = 1
  return (noise ??= Uint8Array.from({ length: pageSize }, () => 1 + ((seed = (seed * 48271) % 2147483647) % 255)))
}

/** Positions count from the page's start, and ranges exclude `to`. */
export class Page {
  device: Uint8Array
  /** The same array as `device`, unless the memory is mappable and not coherent. */
  host: Uint8Array
  /** While `unsafeBytes` has a window here: the host's side as last seen, which shows what was written since. */
  shadow: Uint8Array | undefined = undefined
  /** Most pages have one state throughout. `states` exists only while they do not. */
  private uniform = 0
  private states: Uint8Array | undefined = undefined
  /** Every flag that was ever set here. */
  private seen = 0

  constructor(
    readonly base: number,
    readonly length: number,
    twoSided: boolean
  ) {
    this.device = poison().slice(0, length)
    this.host = twoSided ? this.device.slice() : this.device
  }

  stateAt(at: number): number {
    return this.states === undefined ? this.uniform : this.states[at]!
  }

  mark(from: number, to: number, clear: number, set: number): void {
    const whole = to - from === this.length
    this.seen |= set
    if (this.states === undefined) {
      const next = (this.uniform & ~clear) | set
      if (whole) this.uniform = next
      if (next === this.uniform) return
      this.states = new Uint8Array(this.length).fill(this.uniform).fill(next, from, to)
      return
    }
    const states = this.states
    // No flag can survive, so a small write need not visit each byte.
    if (!whole && (this.seen & ~(clear | set)) === 0) return void states.fill(set, from, to)
    let inSome = 0
    let inAll = 0xff
    for (let at = from; at < to; at++) {
      const next = (states[at]! & ~clear) | set
      states[at] = next
      inSome |= next
      inAll &= next
    }
    if (whole && inSome === inAll) {
      this.uniform = inAll
      this.states = undefined
    }
  }

  /** Visits each longest run of bytes whose state, under `mask`, is `value`. */
  runs(from: number, to: number, mask: number, value: number, visit: (from: number, to: number) => void): void {
    const states = this.states
    if (states === undefined) {
      if ((this.uniform & mask) === value) visit(from, to)
      return
    }
    for (let at = from; at < to; at++) {
      const start = at
      while (at < to && (states[at]! & mask) === value) at++
      if (at > start) visit(start, at)
    }
  }

  /** Changes the host's side in a way that will not be taken for a write through a window. */
  setHost(bytes: Uint8Array, at: number): void {
    this.host.set(bytes, at)
    this.shadow?.set(bytes, at)
  }

  setDevice(bytes: Uint8Array, at: number): void {
    if (this.host === this.device) this.setHost(bytes, at)
    else this.device.set(bytes, at)
  }
}
