/** Who relies on the bytes of one memory object, and so is harmed by another's write. */
import { hasAny } from "./numbers.js"
import { type Image, madeAlike, type Resource } from "./objects.js"
import { ImageFlag } from "./plausible.js"
import { Extent, type Span, Spans } from "./Spans.js"

/** Two images that read the same bytes alike, so that what one writes is valid in the other. */
export const areTwins = (image: Image, other: Resource | undefined): boolean =>
  image === other ||
  (other !== undefined &&
    (hasAny(image.info.flags, ImageFlag.Alias) || image.info.external !== undefined) &&
    image.binding?.offset === other.binding?.offset &&
    madeAlike(image, other))

export class Traffic {
  /** What unfinished work reads or writes, in memory that the host can write. */
  readonly pending = new Spans<Span>()
  /** What unfinished relocations read, each with the part that the host has written since. */
  readonly moving = new Spans<Extent>()
  /** The images whose contents a write through an alias would make undefined. */
  readonly intact = new Spans<Image>()
  /** Pending bytes that were written through windows. They are found run by run, and reported together. */
  racedByWindows = new Extent()

  hostWrote(start: number, end: number, raced: Extent): void {
    if (start === end) return
    const shared = this.pending.covered(start, end)
    if (shared !== undefined) raced.add(shared.start, shared.end)
    for (const move of this.moving.within(start, end))
      move.owner.add(Math.max(start, move.start), Math.min(end, move.end))
    this.overwrite(start, end, undefined)
  }

  /** `writer` is `undefined` for the host. */
  overwrite(start: number, end: number, writer: Resource | undefined): void {
    for (const { owner, ...span } of this.intact.within(start, end)) {
      if (areTwins(owner, writer)) continue
      owner.overwritten = { start: Math.max(start, span.start), end: Math.min(end, span.end) }
      this.intact.delete(owner)
    }
  }
}
