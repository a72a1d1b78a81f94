/** Joins a page's data with its script, as one file. */
import * as Effect from "effect/Effect"
import { escapeUnit, plain } from "../plain.js"
import type { Page } from "./data.js"

/** The build defines it, so the bin holds no compiler. From source, the assets are compiled on first use. */
declare const COMPILED_PAGE_ASSETS: string | undefined

const assets = Effect.promise(async () =>
  typeof COMPILED_PAGE_ASSETS === "string" ? COMPILED_PAGE_ASSETS : (await import("./compile.js")).compileAssets()
).pipe(Effect.cached, Effect.runSync)

const asText = (text: string): string => plain(text).replace(/[<>&"']/g, (found) => `&#${found.charCodeAt(0)};`)

/** Without `<`, nothing in the data can end its element or open a comment. */
const asData = (page: Page): string => plain(JSON.stringify(page)).replace(/[<>&]/g, escapeUnit)

/** The whole HTML file. */
export const renderPage = (page: Page): Effect.Effect<string> =>
  Effect.map(assets, (head) =>
    [
      `<!doctype html>`,
      `<html lang="en">`,
      `<head>`,
      `<meta charset="utf-8">`,
      `<meta name="viewport" content="width=device-width, initial-scale=1">`,
      `<title>${asText(page.title)} · Heapwright</title>`,
      `<link rel="icon" href="data:,">`,
      head,
      `</head>`,
      `<body>`,
      `<noscript>This page draws its map with JavaScript.</noscript>`,
      `<script type="application/json" id="data">${asData(page)}</script>`,
      `</body>`,
      `</html>`
    ].join("\n")
  )
