/** Finds what a mistyped word may have meant. */
import { levensteinDistance } from "@effect/cli/AutoCorrect"
import { defaultConfig } from "@effect/cli/CliConfig"

/** A word without its case and punctuation. */
export const bare = (word: string): string => word.toLowerCase().replace(/[^a-z0-9]/g, "")

/** How far a word is from the candidate, or, at half an edit more, from its best part of the same length. */
const distance = (word: string, candidate: string): number => {
  const starts = word.length < 3 ? 0 : Math.max(0, candidate.length - word.length + 1)
  const parts = Array.from({ length: starts }, (_, at) => candidate.slice(at, at + word.length))
  return Math.min(
    levensteinDistance(word, candidate, defaultConfig),
    ...parts.map((part) => levensteinDistance(word, part, defaultConfig) + 0.5)
  )
}

/** A sentence, after a space, that offers the nearest candidates. It is empty when none is near. */
export const didYouMean = (typed: string, candidates: ReadonlyArray<string>): string => {
  const word = bare(typed).slice(0, 64)
  const distances = candidates.map((candidate) => distance(word, bare(candidate)))
  const least = Math.min(...distances)
  if (word === "" || least > Math.max(2, word.length / 3) || least >= word.length) return ""
  return ` Did you mean ${candidates.filter((_, index) => distances[index] === least).join(" or ")}?`
}
