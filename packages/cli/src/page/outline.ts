/** A device's heaps and types, as a page names them. */
import { type DeviceProfile, HeapFlag, MemoryProperty } from "@heapwright/core"
import type { HeapOutline } from "./data.js"

/** By heap index. */
export const outlineOf = ({ memoryHeaps, memoryTypes }: DeviceProfile.Input): Array<HeapOutline> =>
  memoryHeaps.map(({ flags, size }, index) => ({
    index,
    size,
    budget: undefined,
    flags: HeapFlag.names(flags),
    types: memoryTypes.flatMap(({ heapIndex, propertyFlags }, type) =>
      heapIndex === index ? [{ index: type, flags: MemoryProperty.names(propertyFlags) }] : []
    )
  }))
