/** The usages of an image, as the command line spells them. */
import { ImageUsage } from "@heapwright/core"

/** By name, such as `color-attachment`, lowest bit first. */
export const imageUsages: ReadonlyMap<string, number> = new Map(
  Object.entries(ImageUsage)
    .map(([name, bit]) => [name.replace(/\B[A-Z]/g, "-$&").toLowerCase(), bit] as const)
    .sort(([, a], [, b]) => a - b)
)
