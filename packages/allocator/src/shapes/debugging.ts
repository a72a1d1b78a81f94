/** The types of `Allocator` that its debug mode shares. */

/** An allocation that was still live when its allocator closed. */
export interface Leak {
  readonly name: string | undefined
  readonly size: number
  readonly memoryTypeIndex: number
  /** Where it was made, in debug mode. */
  readonly origin: string | undefined
}

/** The parts of debug mode. All are on unless set otherwise. */
export interface DebugOptions {
  /** Guard bytes on each side of an allocation in mappable memory. Default 16. */
  readonly margin?: number | undefined
  /** Fill mappable memory with 0xCD when it is allocated and with 0xDD when it is freed. */
  readonly fill?: boolean | undefined
  /** Remember where each allocation was made. */
  readonly origins?: boolean | undefined
}
