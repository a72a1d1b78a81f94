/** The part of PlayCanvas that the benchmarks use. Its main entry does not export it. */
declare module "playcanvas/build/playcanvas/src/core/block-allocator.js" {
  export interface MemBlock {
    readonly offset: number
  }
  export class BlockAllocator {
    constructor(capacity: number)
    allocate(size: number): MemBlock | null
    free(block: MemBlock): void
  }
}
