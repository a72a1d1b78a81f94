/** How large a new block is. These are pure functions of bytes, so pools of buffers use them as the allocator does. */
import { alignUp } from "@heapwright/core/internal/arithmetic"

const MiB = 2 ** 20

/** Block sizes are multiples of this, the largest alignment that common resources ask for. */
export const blockUnit = 64 * 1024

/** The sizes of a block that many requests share. A request above `largest` still gets a block that holds it. */
export interface Bounds {
  readonly smallest: number
  readonly largest: number
}

const SMALLEST = 4 * MiB
const LARGEST = 64 * MiB

/** A default gives way to the other bound, if only that one is set. */
export const boundsOf = (smallest: number | undefined, largest: number | undefined): Bounds => ({
  smallest: smallest ?? Math.min(SMALLEST, largest ?? SMALLEST),
  largest: largest ?? Math.max(LARGEST, smallest ?? LARGEST)
})

/** What a list holds when it has no gap for a request, once its empty blocks have gone back. */
export interface Stock {
  readonly reservedBytes: number
  readonly freeBytes: number
  /** The largest of those empty blocks, which was too small, or 0. */
  readonly outgrownBytes: number
}

export const nextBlockSize = (size: number, stock: Stock, { largest, smallest }: Bounds): number => {
  const step = Math.min(Math.max(stock.reservedBytes / 8, smallest), largest)
  const whole = Math.max(Math.round(step / size), 1) * size
  return stock.outgrownBytes > 0 ? Math.max(whole, alignUp(1.25 * size, blockUnit)) : whole
}

/**
 * The size to try after a refusal. Quartering reaches any request in a few calls, and fills what room is left with at
 * most three blocks of each size, so small requests never get a block each.
 */
export const nextSmaller = (refused: number, least: number): number => Math.max(Math.floor(refused / 4), least)
