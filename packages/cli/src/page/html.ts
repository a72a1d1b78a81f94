/** Joins a page's data with its script, as one file. */
import * as Effect from "effect/Effect"
import { CommandError, refusal } from "../CommandError.js"
import { lackOfMemory } from "../memory.js"
import { clip, escapeUnit, plain } from "../plain.js"
import type { Page } from "./data.js"

/** The build defines it, so the bin holds no compiler. From source, the assets are compiled on first use. */
declare const COMPILED_PAGE_ASSETS: string | undefined

const assets = Effect.promise(async () =>
  typeof COMPILED_PAGE_ASSETS === "string" ? COMPILED_PAGE_ASSETS : (await import("./compile.js")).compileAssets()
).pipe(Effect.cached, Effect.runSync)

const asText = (text: string): string => plain(text).replace(/[<>&"']/g, (found) => `&#${found.charCodeAt(0)};`)

/** In characters: the JSON is escaped a piece at a time, and memory is checked between. */
const pieceLength = 2 ** 20

/** The text is held in pieces and then whole, and a character may take two bytes. */
const bytesPerCharacter = 4

/** Throws a refusal if the page would not fit in memory. */
const checkMemory = (bytes: number): void => {
  const lack = lackOfMemory(bytes)
  if (lack !== undefined) throw refusal(`Cannot draw the page. ${lack.message}`)
}

/** Without `<`, nothing in the data can end its element or open a comment. */
const asData = (page: Page): string => {
  let [length, due] = [0, pieceLength]
  const json = JSON.stringify(page, (_, value: unknown) => {
    const kept = typeof value === "string" ? clip(value) : value
    length += typeof kept === "string" ? kept.length + 3 : 4
    if (length < due) return kept
    due += pieceLength
    checkMemory(bytesPerCharacter * length)
    return kept
  })
  const pieces: Array<string> = []
  length = 0
  for (let at = 0; at < json.length; at += pieceLength) {
    pieces.push(plain(json.slice(at, at + pieceLength)).replace(/[<>&]/g, escapeUnit))
    checkMemory(bytesPerCharacter * (length += pieces.at(-1)!.length))
  }
  return pieces.join("")
}

const dataOf = (page: Page): Effect.Effect<string, CommandError> =>
  Effect.catchAllDefect(
    Effect.sync(() => asData(page)),
    (thrown) => (thrown instanceof CommandError ? Effect.fail(thrown) : Effect.die(thrown))
  )

/** The whole HTML file. */
export const renderPage = (page: Page): Effect.Effect<string, CommandError> =>
  Effect.zipWith(assets, dataOf(page), (head, data) =>
    [
      `<!doctype html>`,
      `<html lang="en">`,
      `<head>`,
      `<meta charset="utf-8">`,
      `<meta name="viewport" content="width=device-width, initial-scale=1">`,
      `<title>${asText(clip(page.title))} · Heapwright</title>`,
      `<link rel="icon" href="data:,">`,
      head,
      `</head>`,
      `<body>`,
      `<noscript>This page draws its map with JavaScript.</noscript>`,
      `<script type="application/json" id="data">${data}</script>`,
      `</body>`,
      `</html>`
    ].join("\n")
  )
