/** Bytes of which a driver grants only so many: those of one heap, or the address space for maps. */
export class Allowance {
  used = 0
  refusals = 0

  /** A test may lower `limit` below what is used. */
  constructor(public limit: number = Infinity) {}

  /** Whether that many more may be taken. */
  grants(bytes: number): boolean {
    if (bytes <= this.limit - this.used) return true
    this.refusals++
    return false
  }
}
