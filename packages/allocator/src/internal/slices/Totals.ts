/** A pool's counts of bytes. A buffer that the device refuses late never held memory, so they then forget it. */

interface Entry {
  /** What the pool held once this buffer was made. */
  total: number
  /** How many buffers had been made by then, and by the time that it was destroyed. */
  readonly first: number
  last: number
}

export class Totals {
  reservedBytes = 0
  peakReservedBytes = 0
  createdBytes = 0
  private made = 0
  /** The peak that no refusal can take back. */
  private surePeak = 0
  /** The buffers that the device has yet to agree to. It answers in order. */
  private readonly unsure = new Map<object, Entry>()

  created(buffer: { readonly size: number }, isSure: boolean): void {
    const total = (this.reservedBytes += buffer.size)
    this.createdBytes += buffer.size
    this.peakReservedBytes = Math.max(this.peakReservedBytes, total)
    if (isSure) this.surePeak = this.peakReservedBytes
    else this.unsure.set(buffer, { total, first: ++this.made, last: Infinity })
  }

  destroyed(buffer: { readonly size: number }): void {
    this.reservedBytes -= buffer.size
    const entry = this.unsure.get(buffer)
    if (entry !== undefined) entry.last = this.made
  }

  heard(buffer: { readonly size: number }, isGood: boolean): void {
    const { first, last, total } = this.unsure.get(buffer)!
    this.unsure.delete(buffer)
    if (isGood) {
      this.surePeak = Math.max(this.surePeak, total)
      return
    }
    this.createdBytes -= buffer.size
    this.peakReservedBytes = this.surePeak
    for (const other of this.unsure.values()) {
      if (other.first > first && other.first <= last) other.total -= buffer.size
      this.peakReservedBytes = Math.max(this.peakReservedBytes, other.total)
    }
  }
}
