/** The limits of one line of a trace or one call of a capture, which keep `JSON.parse` within a small heap. */
import { showBytes } from "./show.js"

/** In characters. */
export const maxLineLength = 16 * 2 ** 20

/** A line may list every allocation that is in use. */
const maxValues = 2_000_000

/** Objects, arrays and keys, each of which takes many times its text. */
const maxStructures = 200_000

/** Completes "it …". */
export const tooLong = `is longer than ${showBytes(maxLineLength)}`

/** The limit that a text passes, as words that complete "it …". */
export const excessOf = (text: string): string | undefined => {
  if (text.length <= maxStructures) return undefined
  if (text.length > maxLineLength) return tooLong
  let [values, structures, inString] = [1, 0, false]
  for (let at = 0; at < text.length; at++) {
    const character = text[at]
    if (character === "\\") at++
    else if (character === '"') inString = !inString
    else if (inString) continue
    else if (character === ",") values++
    else if (character === "{" || character === "[" || character === ":") structures++
  }
  if (structures > maxStructures) return `has more than the limit of ${maxStructures} objects, arrays and keys`
  return values > maxValues ? `has more than the limit of ${maxValues} values` : undefined
}
