/** Offers what a mistyped word may have meant. */
import { nearest } from "@heapwright/core/internal/nearest"

/** A sentence, after a space, that offers the nearest candidates. It is empty when none is near. */
export const didYouMean = (typed: string, candidates: ReadonlyArray<string>): string => {
  const { close, words } = nearest(typed, candidates)
  return close ? ` Did you mean ${candidates.filter((word) => words.includes(word)).join(" or ")}?` : ""
}
