/** Everything that is known of one item. */
import { BufferUsage, ImageUsage } from "@heapwright/core"
import { flagNames, type FlagTable } from "@heapwright/core/internal/flagNames"
import { showBytes } from "@heapwright/core/internal/show"
import { counted, showShare } from "../../numbers.js"
import type { Allocation, Instant } from "../data.js"
import { type Child, html, swatch } from "./dom.js"
import { blockTitle, type Item, kindNames, titleOf, usedBytes } from "./Item.js"

const exactly = (bytes: number): string =>
  bytes < 1024 ? showBytes(bytes) : `${showBytes(bytes)} (${counted(bytes, "byte")})`

const byBit = (flags: FlagTable): FlagTable => Object.fromEntries(Object.entries(flags).sort(([, a], [, b]) => a - b))

const usageOf = ([, , kind, usage]: Allocation): string =>
  flagNames(kind === "unknown" ? {} : byBit(kind === "buffer" ? BufferUsage : ImageUsage), usage).join(" | ")

const when = ({ frame, line }: Instant): string => `line ${line}, frame ${frame}`

/** A heading and a list of facts. */
export const detailsOf = (item: Item): Array<Child> => {
  const { allocation, home, offset, size } = item
  const { block, heap, type } = home
  const shared = block.id !== undefined
  const life = allocation?.[6]
  const facts: ReadonlyArray<readonly [term: string, value: string | false | undefined]> = [
    ["Size", exactly(size)],
    ["Offset", shared && `0x${offset.toString(16)} (${showBytes(offset)})`],
    ["Born", life && when(life.born)],
    ["Died", life && (life.died === undefined ? "never: it is live at the end" : when(life.died))],
    ["Kind", allocation && kindNames[allocation[2]]],
    ["Usage", allocation && usageOf(allocation)],
    ["User data", allocation?.[5]],
    [
      "Memory",
      [
        blockTitle(block),
        shared && `${showShare(usedBytes(block), block.size)} of ${showBytes(block.size)} used`,
        block.mapped && "mapped"
      ]
        .filter(Boolean)
        .join(", ")
    ],
    [
      "Type",
      `${type.index} in heap ${heap.index}: ${type.flags.join(" | ") || (heap.size > 0 ? "no flags" : "no flags stated")}`
    ]
  ]
  return [
    html("h2", {}, swatch(allocation?.[2] ?? "free"), html("bdi", {}, titleOf(item))),
    html("dl", {}, ...facts.flatMap(([term, value]) => (value ? [html("dt", {}, term), html("dd", {}, value)] : [])))
  ]
}

/** What stands in their place while nothing is chosen. */
export const instructions = (inRun: boolean): Array<Child> => {
  const keys: ReadonlyArray<readonly [keys: string, action: string]> = [
    ["/", "search; Enter goes to the next match"],
    ["← →", "allocations, once a map has the focus"],
    ["↑ ↓", "blocks"],
    ["+ − 0", "zoom in, out, and back"],
    ...(inRun ? [[", .", "the moment before, and after"] as const] : [])
  ]
  return [
    html("h2", {}, "Point at an allocation, or click it"),
    html(
      "dl",
      { class: "keys" },
      ...keys.flatMap(([names, action]) => [
        html("dt", {}, ...names.split(" ").map((name) => html("kbd", {}, name))),
        html("dd", {}, action)
      ])
    )
  ]
}
