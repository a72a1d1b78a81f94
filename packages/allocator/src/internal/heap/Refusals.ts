/**
 * What the driver has lately refused in one heap. Other programs share the heap, so a driver refuses long before it
 * is full, and each refusal is a slow call. They are kept by memory type, since some drivers refuse one type alone.
 */

/** The driver is asked again after two seconds, at sixty frames a second. */
const FRAMES = 120
/**
 * It is also asked again after this many requests within one frame, for a program that is loading or counts no
 * frames. The number doubles each time, so that a busy frame soon stops causing it.
 */
const FIRST_PATIENCE = 32
/** Without frames it doubles only this far, or the way back would grow with the length of the shortage. */
const PATIENCE_WITHOUT_FRAMES = 512

interface Refusal {
  size: number
  /** What the heap held at the time. */
  reservedBytes: number
  frame: number
  patience: number
  /** Requests that were turned away on its account in `busyFrame`. */
  turnedAway: number
  busyFrame: number
}

export class Refusals {
  private readonly byType = new Map<number, Refusal>()

  /** The smallest size that is expected to be refused while the heap holds `reservedBytes`. */
  bar(memoryTypeIndex: number, reservedBytes: number): number {
    const refusal = this.byType.get(memoryTypeIndex)
    return refusal === undefined ? Infinity : refusal.size + Math.max(refusal.reservedBytes - reservedBytes, 0)
  }

  /** Counts a request that is at the bar or above, and says whether it is time to ask the driver all the same. */
  isDue(memoryTypeIndex: number, frame: number): boolean {
    const refusal = this.byType.get(memoryTypeIndex)!
    refusal.turnedAway = refusal.busyFrame === frame ? refusal.turnedAway + 1 : 1
    refusal.busyFrame = frame
    if (refusal.turnedAway > refusal.patience) {
      refusal.patience = Math.min(2 * refusal.patience, frame === 0 ? PATIENCE_WITHOUT_FRAMES : Infinity)
    } else if (frame - refusal.frame < FRAMES) {
      return false
    }
    refusal.turnedAway = 0
    refusal.frame = frame
    return true
  }

  refused(memoryTypeIndex: number, size: number, reservedBytes: number, frame: number): void {
    if (size >= this.bar(memoryTypeIndex, reservedBytes)) return
    const patience = this.byType.get(memoryTypeIndex)?.patience ?? FIRST_PATIENCE
    this.byType.set(memoryTypeIndex, { size, reservedBytes, frame, patience, turnedAway: 0, busyFrame: frame })
  }

  /** The driver gave memory, and the heap now holds `reservedBytes`. More than it refused before proves a change. */
  granted(memoryTypeIndex: number, reservedBytes: number): void {
    const refusal = this.byType.get(memoryTypeIndex)
    if (refusal !== undefined && reservedBytes >= refusal.reservedBytes + refusal.size) {
      this.byType.delete(memoryTypeIndex)
    }
  }

  forget(): void {
    this.byType.clear()
  }
}
