/** Keeps other people's text from steering a terminal or reordering a page. It runs in the page too. */

/** Controls, line separators, direction marks and halves of a surrogate pair. */
const unsafe = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}\p{Cs}]/gu

/** A character as JSON would escape it. */
export const escapeUnit = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`

/** One line of text, in which each unsafe character is shown as its escape. */
export const plain = (text: string): string =>
  text.replace(unsafe, (found) => (found === "\n" ? "\\n" : escapeUnit(found)))

/** As `plain`, for text whose line breaks are our own. In JSON, the values stay the same. */
export const plainLines = (text: string): string => text.split("\n").map(plain).join("\n")

/** In characters. No name needs more, and an escape takes six times the room. */
export const longestText = 65_536

/** Text that is safe to escape and to print. */
export const clip = (text: string): string => (text.length > longestText ? `${text.slice(0, longestText - 1)}…` : text)
