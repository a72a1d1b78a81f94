/** Every choice of a run comes from one seed. */
export class Dice {
  private state: number

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) || 1
    for (let warm = 0; warm < 8; warm++) this.next()
  }

  /** Marsaglia's xorshift, as 32 bits. */
  private next(): number {
    this.state ^= this.state << 13
    this.state ^= this.state >>> 17
    this.state ^= this.state << 5
    return this.state >>> 0
  }

  below(bound: number): number {
    return Math.floor((this.next() / 2 ** 32) * bound)
  }

  between(least: number, most: number): number {
    return least + this.below(most - least + 1)
  }

  chance(probability: number): boolean {
    return this.next() / 2 ** 32 < probability
  }

  /** `undefined` from an empty list. */
  pick<const A>(items: ReadonlyArray<A>): A {
    return items[this.below(items.length)]
  }

  maybe<const A>(probability: number, value: A): A | undefined {
    return this.chance(probability) ? value : undefined
  }

  shuffled<A>(items: Iterable<A>): Array<A> {
    return [...items]
      .map((item) => ({ item, key: this.next() }))
      .sort((a, b) => a.key - b.key)
      .map(({ item }) => item)
  }

  bytes(length: number): Uint8Array {
    const words = new Uint32Array(Math.ceil(length / 4))
    const start = this.next()
    for (let index = 0; index < words.length; index++) words[index] = Math.imul(start + index, 0x85ebca6b)
    return new Uint8Array(words.buffer, 0, length)
  }

  /** A part of `size` bytes that is not empty: often all, often a few. */
  part(size: number): { offset: number; length: number } {
    if (this.chance(0.25)) return { offset: 0, length: size }
    const offset = this.below(this.chance(0.5) ? size : Math.min(size, 200))
    return { offset, length: this.between(1, this.chance(0.5) ? size - offset : Math.min(size - offset, 40)) }
  }
}
