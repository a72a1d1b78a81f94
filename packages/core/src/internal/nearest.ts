/** Finds what a mistyped word may have meant. */

/** Case and punctuation are not counted as mistakes. */
export const bare = (word: string): string => word.toLowerCase().replace(/[^a-z0-9]/g, "")

/** Bounds the work. No name is this long. */
const longest = 64

/** The fewest edits that turn the word into the candidate or, with `anyPart`, into some stretch of it. */
const edits = (word: string, candidate: string, anyPart: boolean): number => {
  let row = Array.from({ length: candidate.length + 1 }, (_, skipped) => (anyPart ? 0 : skipped))
  for (const letter of word) {
    const next = [row[0]! + 1]
    for (const [at, other] of [...candidate].entries()) {
      next.push(Math.min(row[at]! + (letter === other ? 0 : 1), row[at + 1]! + 1, next[at]! + 1))
    }
    row = next
  }
  return anyPart ? Math.min(...row) : row.at(-1)!
}

/** A part of the candidate costs half an edit more than the whole. One or two letters are a part of too many. */
const distance = (word: string, candidate: string): number =>
  Math.min(edits(word, candidate, false), word.length < 3 ? Infinity : edits(word, candidate, true) + 0.5)

/** The candidates that share the least distance, the shortest first, and whether a slip would explain it. */
export const nearest = (
  typed: string,
  candidates: ReadonlyArray<string>
): { readonly words: ReadonlyArray<string>; readonly close: boolean } => {
  const word = bare(typed.slice(0, longest))
  const distances = candidates.map((candidate) => distance(word, bare(candidate)))
  const least = Math.min(...distances)
  return {
    words: candidates.filter((_, index) => distances[index] === least).sort((a, b) => a.length - b.length),
    close: least < word.length && least <= Math.max(2, word.length / 3)
  }
}
