/** Something on the map that can be pointed at. */
import type { Allocation, Block, Heap, Kind, MemoryType } from "../data.js"

/** A block, with its place in the device. */
export interface Home {
  readonly heap: Heap
  readonly type: MemoryType
  readonly block: Block
}

/** An allocation, or a free range. */
export interface Item {
  readonly home: Home
  readonly offset: number
  readonly size: number
  readonly allocation: Allocation | undefined
}

/** What the legend calls each kind. */
export const kindNames: Readonly<Record<Kind, string>> = {
  buffer: "Buffer",
  "optimal-image": "Optimal image",
  "linear-image": "Linear image",
  image: "Image",
  unknown: "Unknown kind"
}

/** An allocation as an item. */
export const itemOf = (home: Home, allocation: Allocation): Item => ({
  home,
  offset: allocation[0],
  size: allocation[1],
  allocation
})

/** The first index below `length` for which `isPast` holds, or `length`. It must hold from there on. */
export const bisect = (length: number, isPast: (index: number) => boolean): number => {
  let [low, high] = [0, length]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (isPast(middle)) high = middle
    else low = middle + 1
  }
  return low
}

const knownReaches = new WeakMap<Block, ReadonlyArray<number>>()

/** For each allocation, the furthest end up to it. Aliases lie inside others, so their own ends are in no order. */
const reachesOf = (block: Block): ReadonlyArray<number> => {
  let reach = 0
  const reaches =
    knownReaches.get(block) ?? block.allocations.map(([offset, size]) => (reach = Math.max(reach, offset + size)))
  knownReaches.set(block, reaches)
  return reaches
}

/** The index of the first allocation that ends after `offset`. */
export const firstEndingAfter = (block: Block, offset: number): number => {
  const reaches = reachesOf(block)
  return bisect(reaches.length, (index) => reaches[index]! > offset)
}

/** What lies at an offset. An allocation within `slack` bytes wins over the free range, so that tiny ones can be hit. */
export const itemAt = (home: Home, offset: number, slack = 0): Item => {
  const { allocations, size } = home.block
  const index = firstEndingAfter(home.block, offset)
  const [before, after] = [allocations[index - 1], allocations[index]]
  const start = reachesOf(home.block)[index - 1] ?? 0
  const end = after?.[0] ?? size
  if (after !== undefined && end - slack <= offset) return itemOf(home, after)
  if (before !== undefined && offset < start + slack) return itemOf(home, before)
  return { home, offset: start, size: end - start, allocation: undefined }
}

/** Its name, or failing that what it is. */
export const titleOf = ({ allocation }: Item): string =>
  allocation === undefined ? "Free range" : allocation[4] || `${kindNames[allocation[2]]}, unnamed`

/** `Block 3`, or `Dedicated`, after the name of its pool. */
export const blockTitle = ({ id, pool }: Block): string =>
  `${pool === undefined ? "" : `Pool ${pool} · `}${id === undefined ? "Dedicated" : `Block ${id}`}`

/** The bytes that a block's allocations cover. */
export const usedBytes = (block: Block): number => {
  const reaches = reachesOf(block)
  return block.allocations.reduce(
    (sum, [offset], index) => sum + reaches[index]! - Math.max(offset, reaches[index - 1] ?? 0),
    0
  )
}
