/** The unfinished work on one allocation, filed by size and place, so that a search meets little but what it finds. */
import type { Handle } from "../../shapes/driver.js"

/** Work on the device that is known to use some bytes of an allocation. */
export interface Work {
  readonly fence: Handle
  readonly start: number
  readonly end: number
}

export class Works {
  /** By a power of two that the work is no longer than, and then by the cell of that width in which it starts. */
  private readonly grids = new Map<number, Map<number, Set<Work>>>()

  get isEmpty(): boolean {
    return this.grids.size === 0
  }

  /** Returns the function that takes it out. */
  add(work: Work): () => void {
    const width = 2 ** Math.ceil(Math.log2(work.end - work.start))
    const place = Math.floor(work.start / width)
    const grid = this.grids.get(width) ?? new Map<number, Set<Work>>()
    const cell = grid.get(place) ?? new Set<Work>()
    this.grids.set(width, grid.set(place, cell.add(work)))
    return () => {
      if (cell.delete(work) && cell.size === 0) grid.delete(place)
      if (grid.size === 0) this.grids.delete(width)
    }
  }

  fencesOn(start: number, end: number): Array<Handle> {
    return [...this.grids].flatMap(([width, grid]) => {
      const first = Math.floor(start / width) - 1
      const length = Math.ceil(end / width) - first
      const cells = length < grid.size ? Array.from({ length }, (_, at) => grid.get(first + at) ?? []) : grid.values()
      return [...cells].flatMap((cell) =>
        [...cell].flatMap((work) => (work.start < end && start < work.end ? [work.fence] : []))
      )
    })
  }
}
