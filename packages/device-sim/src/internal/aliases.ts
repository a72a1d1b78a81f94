/** What the commands of a submission do to resources that share bytes. It takes effect at the submit, in order. */
import type { Device } from "@heapwright/allocator"
import type { Image, Resource } from "./objects.js"
import type { Operand } from "./operands.js"
import type { Span } from "./Spans.js"
import type { Submission } from "./submission.js"
import { areTwins } from "./Traffic.js"

export const spanOf = ({ offset, resource }: Operand<Resource>): Span => ({
  start: offset,
  end: offset + resource.requirements.size
})

/** Its own layout will do, or that of a twin, since a layout belongs to the bytes. */
export const isInLayout = (submission: Submission, image: Operand<Image>, layout: Device.ImageLayout): boolean => {
  if (submission.layoutOf(image.resource) === layout) return true
  const earlier = image.memory.contents?.traffic.intact.within(image.offset, image.offset + 1) ?? []
  const here = [...submission.layouts.keys()].filter(({ binding }) => binding?.memory === image.memory)
  return [...earlier.map(({ owner }) => owner), ...here].some(
    (other) => areTwins(image.resource, other) && submission.layoutOf(other) === layout
  )
}

/** A command writes these bytes. Through an image it may write any of that image's. */
export const wrote = (submission: Submission, target: Operand<Resource>, written: Span): void => {
  const { end, start } = target.resource.kind === "image" ? spanOf(target) : written
  submission.onSend(() => submission.state.contentsOf(target.memory).traffic.overwrite(start, end, target.resource))
}

/** A copy reads or writes the image. */
export const copied = (submission: Submission, image: Operand<Image>): void =>
  submission.onSend(() => {
    const { state } = submission
    const { memory, resource } = image
    if (resource.overwritten !== undefined) state.hazards.report("overwritten-image", memory, resource.overwritten)
    resource.overwritten = undefined
    state.contentsOf(memory).traffic.intact.add(resource, spanOf(image))
  })

/**
 * A transition may rewrite all of the image's bytes, also those that an alias has taken. It is `closing` if an
 * earlier command of the submission used the image.
 */
export const transitioned = (
  submission: Submission,
  image: Operand<Image>,
  from: Device.ImageLayout,
  to: Device.ImageLayout,
  closing: boolean
): void => {
  const { memory, resource } = image
  const { hazards } = submission.state
  const variant = closing ? "late-transition" : "overwritten-image"
  let lost: Span | undefined
  if (from === "undefined") wrote(submission, image, spanOf(image))
  submission.onSend(() => {
    if (from !== "undefined") lost = resource.overwritten
    if (lost !== undefined) hazards.report(variant, memory, lost)
    resource.overwritten = undefined
    const { intact } = submission.state.contentsOf(memory).traffic
    // The host and buffers see such an image as plain bytes, and may write it.
    if (resource.info.tiling === "linear" && to === "general") intact.delete(resource)
    else intact.add(resource, spanOf(image))
  })
  submission.steps.push(() => lost && memory.contents?.discard(lost.start, lost.end - lost.start))
}
