/** The top of the page: its title, its headline figures and any failure. */
import { showBytes } from "@heapwright/core/internal/show"
import { counted, showCount, showShare } from "../../numbers.js"
import type { Counts, Page, Replay } from "../data.js"
import { type Child, html } from "./dom.js"

type Figure = readonly [term: string, value: string, note: string]

const ofReplay = (replay: Replay): Array<Figure> => [
  [
    "Peak live",
    showBytes(replay.peakLiveBytes),
    `${counted(replay.requests, "request")}, ${counted(replay.frames, "frame")}`
  ],
  ["Peak reserved", showBytes(replay.peakReservedBytes), `at most ${counted(replay.peakBlockCount, "block")}`],
  ["Waste", showBytes(replay.wasteBytes), `${showShare(replay.wasteBytes, replay.peakReservedBytes)} of the reserved`],
  ["Device allocations", showCount(replay.allocateCalls), `${showCount(replay.freeCalls)} given back`]
]

const ofDump = ({ allocationCount, blockCount, reservedBytes, usedBytes }: Counts): Array<Figure> => [
  ["Live", showBytes(usedBytes), counted(allocationCount, "allocation")],
  ["Reserved", showBytes(reservedBytes), counted(blockCount, "block")],
  [
    "Free in blocks",
    showBytes(reservedBytes - usedBytes),
    `${showShare(reservedBytes - usedBytes, reservedBytes)} of the reserved`
  ]
]

/** The elements, in order. */
export const overview = ({ device, moments, replay, title }: Page): Array<Child> => {
  const figures = (replay === undefined ? ofDump(moments[0]!.map.total) : ofReplay(replay)).map(([term, value, note]) =>
    html("div", {}, html("dt", {}, term), html("dd", {}, html("strong", {}, value), note))
  )
  const kind = `Heapwright · ${replay === undefined ? "memory dump" : "replay"}`
  return [
    html(
      "header",
      { class: "top" },
      html(
        "div",
        {},
        html("p", {}, kind),
        html("h1", {}, html("bdi", {}, title)),
        device && html("p", {}, html("bdi", {}, device))
      ),
      html("dl", {}, ...figures)
    ),
    replay?.failure &&
      html("section", { class: "card failure" }, ...replay.failure.split("\n").map((line) => html("p", {}, line)))
  ]
}
