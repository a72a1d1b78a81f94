/** The top of the page: its title, its headline figures, its verdict and what they rest on. */
import type { Page } from "../data.js"
import { type Child, html } from "./dom.js"

const paragraphs = (lines: ReadonlyArray<string>): Array<HTMLElement> => lines.map((line) => html("p", {}, line))

/** The elements, in order. A run that simply fits needs no card. */
export const overview = ({ device, figures, notes = [], subject, title, verdict }: Page): Array<Child> => [
  html(
    "header",
    { class: "top" },
    html(
      "div",
      {},
      html("p", {}, `Heapwright · ${subject}`),
      html("h1", {}, html("bdi", {}, title)),
      device &&
        html(
          "p",
          {},
          verdict && html("b", { class: verdict.word }, verdict.word),
          verdict && " on ",
          html("bdi", {}, device)
        )
    ),
    html(
      "dl",
      {},
      ...figures.map(([term, value, note]) =>
        html("div", {}, html("dt", {}, term), html("dd", {}, html("strong", {}, value), note))
      )
    )
  ),
  verdict !== undefined &&
    (verdict.word !== "fits" || verdict.lines.length > 1) &&
    html("section", { class: `card ${verdict.word === "fails" ? "failure" : "notice"}` }, ...paragraphs(verdict.lines)),
  notes.length > 0 && html("section", { class: "card notes" }, ...paragraphs(notes))
]
