/** The types that pools of buffers share, on any API. They need nothing from Effect. */

/** Part of a buffer. The buffer and the offset change if a compaction moves it. */
export interface Slice<B> {
  readonly buffer: B
  readonly offset: number
  /** The size that was asked for. WebGPU binds whole words, so there it is rounded up to a multiple of 4. */
  readonly size: number
}

/** What a slice needs beyond its size. */
export interface SliceOptions<B> {
  /** More than the pool's usage needs. Any positive whole number will do, such as the stride of a vertex. */
  readonly alignment?: number | undefined
  /** Live slices of this pool whose buffers it must not share, now or after a compaction. */
  readonly apart?: ReadonlyArray<Slice<B>> | undefined
  /** Give it a buffer of its own, at offset 0. The buffer may be up to a quarter larger. */
  readonly whole?: boolean | undefined
  /** Make sure that it starts as zeros. Otherwise it may hold what an earlier slice did. */
  readonly zeroed?: boolean | undefined
  /** A compaction may move it. */
  readonly movable?: boolean | undefined
}

/** The options of any pool of buffers. */
export interface PoolOptions {
  /** The usage flags of its buffers. They also get the two that copies need. */
  readonly usage: number
  /** The most bytes that its buffers take together. Default: no limit. */
  readonly budget?: number | undefined
  /** Names its buffers. */
  readonly name?: string | undefined
  /** Records its slices: it is called with each line of a trace, without the newline. It must not call the pool. */
  readonly trace?: ((line: string) => void) | undefined
}

/** A slice that a compaction has moved, and where it was. Bind groups and descriptors that name it must be remade. */
export interface Move<B> {
  readonly slice: Slice<B>
  readonly from: Slice<B>
}

/** One of a pool's buffers. */
export interface BufferInfo<B> {
  readonly buffer: B
  readonly size: number
  /** By offset. A `pending` one has been freed, and waits for the device. */
  readonly slices: ReadonlyArray<{ readonly offset: number; readonly size: number; readonly pending: boolean }>
}

/** A pool's totals. */
export interface Statistics {
  readonly bufferCount: number
  readonly reservedBytes: number
  readonly peakReservedBytes: number
  /** The sizes of all the buffers that it has ever made. */
  readonly createdBytes: number
  readonly sliceCount: number
  readonly usedBytes: number
  /** In slices that have been freed, and wait for the device. */
  readonly pendingBytes: number
}
