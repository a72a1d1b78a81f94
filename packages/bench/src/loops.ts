/** One loop for each contender, so that the compiler specialises each for its own calls. */
import type { Allocation, Allocator, VirtualBlock } from "heapwright/allocator"
import type { BlockAllocator, MemBlock } from "playcanvas/build/playcanvas/src/core/block-allocator.js"
import { ALLOCATE, FREE, type Tape } from "./Tape.js"

export const playAllocator = ({ codes, requests, slotCount, slots }: Tape, allocator: Allocator.Allocator): void => {
  const live = new Array<Allocation.Allocation>(slotCount)
  for (let step = 0, next = 0; step < codes.length; step++) {
    const code = codes[step]
    if (code === ALLOCATE) {
      const result = allocator.unsafeAllocate(requests[next++]!)
      if (result._tag === "Left") throw result.left
      live[slots[step]!] = result.right
    } else if (code === FREE) {
      allocator.unsafeFree(live[slots[step]!]!)
    } else {
      allocator.unsafeNextFrame()
    }
  }
}

export const playVirtualBlock = (
  { codes, requests, slotCount, slots }: Tape,
  block: VirtualBlock.VirtualBlock
): void => {
  const live = new Array<VirtualBlock.Handle>(slotCount)
  for (let step = 0, next = 0; step < codes.length; step++) {
    const code = codes[step]
    if (code === ALLOCATE) {
      const request = requests[next++]!
      const handle = block.allocate(request.size, request.alignment)
      if (handle === undefined) throw new Error("The virtual block is full.")
      live[slots[step]!] = handle
    } else if (code === FREE) {
      block.free(live[slots[step]!]!)
    }
  }
}

export const playPeer = ({ codes, requests, slotCount, slots }: Tape, peer: BlockAllocator): void => {
  const live = new Array<MemBlock>(slotCount)
  for (let step = 0, next = 0; step < codes.length; step++) {
    const code = codes[step]
    if (code === ALLOCATE) {
      const block = peer.allocate(requests[next++]!.size)
      if (block === null) throw new Error("The peer is full.")
      live[slots[step]!] = block
    } else if (code === FREE) {
      peer.free(live[slots[step]!]!)
    }
  }
}
