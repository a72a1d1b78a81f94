/** Which images share bytes with a resource. A write through one resource takes the contents of all the others. */
import { ImageCreate } from "@heapwright/core"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import { ResourceRecord } from "./ResourceRecord.js"

/** The images in an allocation, by offset. Some may have left it. */
interface Index {
  images: Array<ResourceRecord>
  longest: number
}

/** Only an allocation that a resource has been bound to by hand has one. */
const indices = new WeakMap<AllocationRecord, Index>()

const isIn = (image: ResourceRecord, allocation: AllocationRecord): boolean =>
  image.allocation === allocation && !image.destroyed

const countBelow = (images: ReadonlyArray<ResourceRecord>, offset: number): number => {
  let low = 0
  for (let high = images.length; low < high;) {
    const middle = (low + high) >> 1
    if (images[middle]!.offset < offset) low = middle + 1
    else high = middle
  }
  return low
}

/** Call it when a resource has joined an allocation that it may share. */
export const noteBound = (resource: ResourceRecord, allocation: AllocationRecord): void => {
  const known = indices.get(allocation)
  const index = known ?? { images: [], longest: 0 }
  indices.set(allocation, index)
  if (index.images.length > 2 * allocation.attach().dependents.size) {
    index.images = index.images.filter((image) => isIn(image, allocation))
  }
  for (const image of known === undefined ? allocation.dependents<ResourceRecord>(ResourceRecord) : [resource]) {
    if (image._tag !== "Image") continue
    index.images.splice(countBelow(index.images, image.offset + 1), 0, image)
    index.longest = Math.max(index.longest, image.requirements.size)
  }
}

const imagesOn = (allocation: AllocationRecord, offset: number, size: number): Array<ResourceRecord> => {
  const index = indices.get(allocation)
  if (index === undefined) return []
  const { images, longest } = index
  return images
    .slice(countBelow(images, offset - longest + 1), countBelow(images, offset + size))
    .filter((image) => isIn(image, allocation) && image.offset + image.requirements.size > offset)
}

export const imagesOverlapping = (resource: ResourceRecord): Array<ResourceRecord> => {
  const { allocation, offset, requirements } = resource
  const images = allocation === undefined ? [] : imagesOn(allocation, offset, requirements.size)
  return images.filter((image) => image !== resource)
}

/** The host has written through the allocation. That is how a linear image is filled, and how an optimal one is lost. */
export const noteHostWrite = (allocation: AllocationRecord, offset: number, size: number): void => {
  for (const image of imagesOn(allocation, offset, size)) if (image.kind === "optimal-image") image.layout = "undefined"
}

/** Vulkan lets two such images read the same bytes alike, and they are then in one layout. */
const isTwin = (a: ResourceRecord, b: ResourceRecord): boolean =>
  a._tag === "Image" &&
  a.offset === b.offset &&
  (a.info.flags & ImageCreate.Alias) !== 0 &&
  JSON.stringify(a.info) === JSON.stringify(b.info)

/** The resource has a new layout, and new contents if it was `written`. */
export const noteUse = (resource: ResourceRecord, written: boolean): void => {
  for (const image of imagesOverlapping(resource)) {
    if (isTwin(resource, image)) image.layout = resource.layout
    else if (written) image.layout = "undefined"
  }
}
