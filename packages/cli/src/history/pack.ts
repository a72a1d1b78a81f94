/** Puts lives in the form that a page holds, within a bound on its size. */
import { showBytes } from "@heapwright/core/internal/show"
import { showCount } from "../numbers.js"
import type { History, Life } from "../page/data.js"
import { kinds, packLife } from "../page/packing.js"
import type { AllocationLife, BlockLife } from "./Recorder.js"

/** With these, a page has a bound however much is live at once. */
export const defaultBounds = { allocations: 150_000, blocks: 20_000, nameCharacters: 4 * 2 ** 20 }

const largest = <A extends Life & { readonly size: number }>(lives: Array<A>, count: number): Array<A> =>
  (lives.length > count ? lives.sort((a, b) => b.size - a.size).slice(0, count) : lives).sort(
    (a, b) => a.born.operation - b.born.operation
  )

/** The greatest length to which names may be cut so that together they fit. */
const longestName = (names: ReadonlyArray<string>, budget: number): number => {
  let left = budget
  const lengths = Uint32Array.from(names, ({ length }) => length).sort()
  for (const [index, length] of lengths.entries()) {
    const share = Math.floor(left / (lengths.length - index))
    if (length > share) return share
    left -= length
  }
  return Infinity
}

/** Past the bounds the smallest are left out, and the longest names lose their middles. A notice says so. */
export const packLives = (
  lives: ReadonlyArray<BlockLife | AllocationLife>,
  bounds = defaultBounds
): Pick<History, "blocks" | "allocations" | "notices"> => {
  const allBlocks = lives.filter((life) => "heap" in life)
  const blocks = largest(allBlocks, bounds.blocks)
  const places = new Map(blocks.map((block, place) => [block, place]))
  const allocations = largest(
    lives.filter((life): life is AllocationLife => "block" in life && places.has(life.block)),
    bounds.allocations
  )
  const names = allocations.map(
    ({ label, subject }) => subject?.name ?? (typeof label === "number" ? `#${label}` : label)
  )
  const limit = longestName([...names, ...blocks.map(({ pool = "" }) => pool)], bounds.nameCharacters)
  const half = Math.floor((limit - 1) / 2)
  const short = (name: string): string =>
    name.length > limit ? `${name.slice(0, half)}…${name.slice(name.length - half)}` : name
  const dropped = lives.length - blocks.length - allocations.length
  const smallest = allocations.reduce((least, { size }) => Math.min(least, size), Infinity)
  return {
    blocks: blocks.map((block, index) => {
      const { dedicated, heap, id, mapped, pool, size, type } = block
      const facts = { id: dedicated ? undefined : short(id), size, pool: pool && short(pool), mapped }
      return [packLife(block, blocks[index - 1]), heap, type, facts]
    }),
    allocations: allocations.map((life, index) => [
      packLife(life, allocations[index - 1]),
      places.get(life.block)!,
      life.offset,
      life.size,
      kinds.indexOf(life.kind),
      life.usage,
      short(names[index]!)
    ]),
    notices: [
      ...(dropped === 0
        ? []
        : [
            `To bound this page, its maps leave out the ${showCount(dropped)} smallest allocations and blocks` +
              `${allocations.length === bounds.allocations ? `, of up to ${showBytes(smallest)}` : ""}. ` +
              "Some ranges that look free are not. The timeline and the figures above count everything."
          ]),
      ...(limit === Infinity ? [] : [`To bound this page, names are cut to ${showCount(limit)} characters.`])
    ]
  }
}
