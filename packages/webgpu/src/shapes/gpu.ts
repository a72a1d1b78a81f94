/** As much of WebGPU as a pool uses. A real `GPUDevice` fits, whichever package declares it. */

/** A `GPUBuffer`. */
export interface GpuBuffer {
  destroy(): unknown
  mapAsync(mode: number): Promise<unknown>
  getMappedRange(): ArrayBuffer
}

/** A `GPUDevice`, whose buffers have the type `B`. */
export interface GpuDevice<B extends GpuBuffer> {
  readonly limits: {
    readonly maxBufferSize: number
    readonly maxStorageBufferBindingSize: number
    readonly maxUniformBufferBindingSize: number
    readonly minStorageBufferOffsetAlignment: number
    readonly minUniformBufferOffsetAlignment: number
  }
  readonly lost: Promise<unknown>
  readonly queue: {
    writeBuffer(buffer: GpuBuffer, offset: number, data: ArrayBufferView | ArrayBufferLike): unknown
    submit(commands: Iterable<object>): unknown
  }
  createBuffer(descriptor: { size: number; usage: number; label: string }): B
  createCommandEncoder(): {
    copyBufferToBuffer(
      source: GpuBuffer,
      sourceOffset: number,
      target: GpuBuffer,
      targetOffset: number,
      size: number
    ): unknown
    clearBuffer(buffer: GpuBuffer, offset: number, size: number): unknown
    finish(): object
  }
  pushErrorScope(filter: "out-of-memory" | "validation"): unknown
  popErrorScope(): Promise<{ readonly message: string } | null>
}
