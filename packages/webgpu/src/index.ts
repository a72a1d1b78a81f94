/** Slices of large buffers on WebGPU, with Effect and without it. */
export type { GpuBuffer, GpuDevice } from "./shapes/gpu.js"
export * as PlainPool from "./PlainPool.js"
export * as WebGpuPool from "./WebGpuPool.js"
