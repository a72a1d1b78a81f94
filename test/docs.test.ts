import { describe, expect, it } from "@effect/vitest"
import { at, filesUnder, fromRoot } from "../scripts/layout.js"
import { brokenLinks, codeBlocks, compileErrors, readPage } from "./markdown.js"

const pages = () =>
  [at("README.md"), at("CREDITS.md"), ...filesUnder(at("docs")).filter((file) => file.endsWith(".md"))].map(readPage)

describe("the README and the manual", () => {
  it("have code blocks that compile, each by itself", { timeout: 180_000 }, () => {
    expect(pages().flatMap(codeBlocks).length).toBeGreaterThan(0)
    expect(compileErrors(pages())).toEqual([])
  })

  it("have relative links that resolve", () => {
    expect(pages().flatMap((page) => brokenLinks(page).map((link) => `${fromRoot(page.path)}: ${link}`))).toEqual([])
  })
})

describe("the check of a page", () => {
  const page = (...lines: Array<string>) => ({ path: at("docs/sample.md"), text: lines.join("\n") })

  it("finds a type error, and a name borrowed from another block, inside a list too", () => {
    const sample = page(
      ...["```ts", "const size = 1", "```"],
      ...["```sh", "npm test", "```"],
      ...["```ts", "", "const name: string = 1", "```"],
      ...["- item", "  ```ts", "  size.toFixed()", "  ```"]
    )
    expect(compileErrors([sample])).toEqual([
      expect.stringMatching(/^docs\/sample.md, block 2, line 2: Type 'number'/),
      expect.stringMatching(/^docs\/sample.md, block 3, line 1: Cannot find name 'size'/)
    ])
  })

  it("finds a missing file, picture or heading", () => {
    const sample = page(
      "## The `mapped` option",
      "[a](../LICENSE) [b](#the-mapped-option) [c](../CREDITS.md#credits) [d](https://example.com) `[e](code.md)`",
      '[f](gone.md) ![g](gone.png) [h](#gone) [i](../CREDITS.md#gone) <img src="gone.svg">'
    )
    expect(brokenLinks(sample)).toEqual(["gone.md", "gone.png", "#gone", "../CREDITS.md#gone", "gone.svg"])
  })
})
