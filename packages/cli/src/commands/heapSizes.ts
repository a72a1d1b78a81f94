/** The options that give sizes for heaps: `512M`, or `0=512M,2=64M`. */
import { type DeviceProfile, HeapFlag } from "@heapwright/core"
import { quote } from "@heapwright/core/internal/show"
import { parseBytes } from "@heapwright/core/internal/sizes"
import * as Either from "effect/Either"
import type { Reader } from "./options.js"

/** A size for one heap, or without an index, for each heap of the device's own memory. */
export interface HeapSize {
  readonly heapIndex: number | undefined
  readonly bytes: number
}

const readOne: Reader<HeapSize> = (text) => {
  const [, index, size = text] = /^\s*(\d{1,9})\s*[=:](.*)$/.exec(text) ?? []
  const bytes = parseBytes(size)
  return bytes === undefined
    ? Either.left(`${quote(text)} is not a size such as 512M or 1.5GiB, alone or after a heap's index as in 0=512M.`)
    : Either.right({ heapIndex: index === undefined ? undefined : Number(index), bytes })
}

/** Reads the option's text. */
export const heapSizes: Reader<Array<HeapSize>> = (text) =>
  // Left to itself, 1,5G would be a size of one byte and another of 5 GiB.
  /(?:^|[=:,])\s*\d{1,3},\d+\s*(?:[^\d\s=:]|$)/.test(text)
    ? Either.left(`${quote(text)} has a comma in a number. Write 1.5G or 1500M, and give a size in a list its unit.`)
    : Either.all(text.split(",").map(readOne))

/** By heap index. One that names its heap wins over one that does not, and a later over an earlier. */
export const sizesByHeap = (
  { memoryHeaps }: DeviceProfile.DeviceProfile,
  sizes: ReadonlyArray<HeapSize>
): Array<number | undefined> =>
  memoryHeaps.map(({ flags }, index) => {
    const find = (wanted: number | undefined): number | undefined =>
      sizes.findLast(({ heapIndex }) => heapIndex === wanted)?.bytes
    return find(index) ?? ((flags & HeapFlag.DeviceLocal) === 0 ? undefined : find(undefined))
  })
