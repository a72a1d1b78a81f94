/** How large a new block is. These are pure functions of bytes, so pools of buffers use them as the allocator does. */

const MiB = 2 ** 20

/** What a program that needs next to nothing pays for each memory type. Half as much costs a quarter more calls. */
const SMALLEST = 4 * MiB
/** The most that the newest block can waste. It still fills 48 GiB with fewer than a thousand blocks. */
const LARGEST = 64 * MiB
/** A new block adds this share of what is reserved, so its unused end wastes no more than that at the peak. */
const STEP = 1 / 12
/** Something that outgrew its block is likely to go on growing. A quarter more keeps the waste within a quarter. */
const HEADROOM = 1.25

/** The sizes of a block that many requests share. A request above `largest` still gets a block that holds it. */
export interface Bounds {
  readonly smallest: number
  readonly largest: number
  /** No block is larger than `largest`, except by what its request needs. */
  readonly isStrict: boolean
}

/** What the user has set stands. A default gives way to it, and leaves three quarters of a small heap to others. */
export const boundsOf = (heapBytes: number, smallest?: number, largest?: number, least = SMALLEST): Bounds => {
  const most = largest ?? Math.max(Math.min(LARGEST, Math.ceil(heapBytes / 4)), smallest ?? 0)
  return { smallest: smallest ?? Math.min(least, most), largest: most, isStrict: largest !== undefined }
}

/** What a list holds when it has no gap for a request. */
export interface Stock {
  /** In the blocks that are in use. */
  readonly reservedBytes: number
  /** In the empty blocks, each too small, that go back as the new one comes. */
  readonly outgrownBytes: number
  /** The size at which the blocks that the device still allows could fill the heap. */
  readonly fairShare: number
}

/**
 * A step, rounded to a whole number of such requests so that equal ones leave no end unused. A block that replaces
 * others has room for all that they held and more, so that things which grow together need few blocks.
 */
export const nextBlockSize = (size: number, stock: Stock, { isStrict, largest, smallest }: Bounds): number => {
  const step = Math.max(
    Math.min(Math.max(STEP * stock.reservedBytes, smallest), largest),
    isStrict ? 0 : stock.fairShare
  )
  const count = Math.min(
    Math.max(Math.round(step / size), Math.ceil(smallest / size)),
    Math.floor(Math.max(step, largest) / size)
  )
  const replacement = Math.min(HEADROOM * stock.outgrownBytes, Math.max(isStrict ? 0 : HEADROOM * size, largest))
  return Math.floor(Math.max(count * size, replacement, smallest, size))
}

/**
 * The floor of a block that a request of `size` bytes opens: what is under a quarter of it should go elsewhere. A
 * block that holds many such requests is no one's in particular, and has none.
 */
export const floorOf = (blockSize: number, size: number): number => (16 * size >= blockSize ? Math.floor(size / 4) : 0)

/**
 * The size to try after a refusal. Quartering reaches any request in a few calls, and fills what room is left with at
 * most three blocks of each size, so small requests never get a block each.
 */
export const nextSmaller = (refused: number, least: number): number => Math.max(Math.floor(refused / 4), least)

/** The largest cached buffer that a request for one of its own may take. */
export const wholeSize = (size: number): number => Math.floor(HEADROOM * size)
