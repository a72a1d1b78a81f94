/** Gives the map of a run at any of its moments. It runs in the page. */
import { add, countsOf, overlaps } from "./counts.js"
import type { Allocation, Heap, History, Life, MemoryMap, PackedLife } from "./data.js"
import { isLiveAt, kinds, unpackLife } from "./packing.js"

const livesOf = (entries: ReadonlyArray<readonly [PackedLife, ...Array<unknown>]>): Array<Life> => {
  const lives: Array<Life> = []
  for (const [steps] of entries) lives.push(unpackLife(steps, lives.at(-1)))
  return lives
}

/** An allocation is the same object in every map that has it. */
export class Maps {
  private readonly blockLives: ReadonlyArray<Life>
  /** For each block, by offset. */
  private readonly contents: ReadonlyArray<Array<Allocation>>

  constructor(private readonly history: History) {
    const lives = livesOf(history.allocations)
    this.blockLives = livesOf(history.blocks)
    this.contents = history.blocks.map(() => [])
    history.allocations.forEach(([, block, offset, size, kind, usage, name], index) =>
      this.contents[block]!.push([offset, size, kinds[kind]!, usage, name, "", lives[index]!])
    )
    for (const allocations of this.contents) allocations.sort((a, b) => a[0] - b[0])
  }

  /** The map after an operation. It is whole only if that is one of the history's moments. */
  at(operation: number): MemoryMap {
    const live = this.history.blocks.flatMap(([, heap, type, block], index) => {
      if (!isLiveAt(this.blockLives[index]!, operation)) return []
      const allocations = this.contents[index]!.filter((allocation) => isLiveAt(allocation[6]!, operation))
      return [{ heap, type, block: { ...block, allocations } }]
    })
    const heaps = this.history.heaps.map((heap, place): Heap => {
      const inHeap = live.filter((entry) => entry.heap === place)
      const types = heap.types.map((type) => {
        const blocks = inHeap.filter((entry) => entry.type === type.index).map(({ block }) => block)
        return { ...type, blocks, ...add(blocks.map(countsOf)) }
      })
      return { ...heap, types, ...add(types) }
    })
    const aliased = live.some(({ block }) => overlaps(block)) ? ["Some resources share their bytes with others."] : []
    return { total: add(heaps), heaps, detailed: true, notices: [...this.history.notices, ...aliased] }
  }
}
