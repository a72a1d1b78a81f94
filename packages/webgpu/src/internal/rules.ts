/** What WebGPU allows a shared buffer. */
import { checkObject, invalid, type Problem } from "@heapwright/allocator/internal/slices/problems"
import type { Backend } from "@heapwright/allocator/internal/slices/records"
import { checkPoolOptions } from "@heapwright/allocator/internal/slices/Slices"
import type { PoolOptions } from "@heapwright/allocator/shapes/slices"
import { alignDown } from "@heapwright/core/internal/arithmetic"
import type { GpuBuffer, GpuDevice } from "../shapes/gpu.js"

/** `GPUBufferUsage`, which Node does not have as a global. */
export const MAP_READ = 0x1
const MAP_WRITE = 0x2
export const COPY_SRC = 0x4
export const COPY_DST = 0x8
const UNIFORM = 0x40
const STORAGE = 0x80
const QUERY_RESOLVE = 0x200
const EVERY_USAGE = 0x3ff

/** Copies, writes and the sizes of storage bindings come in these. */
export const WORD = 4
const QUERY_ALIGNMENT = 256

export const checkArguments = (device: GpuDevice<GpuBuffer>, options: PoolOptions): Problem | undefined => {
  const malformed = checkObject("device", device) ?? checkPoolOptions(options)
  if (malformed !== undefined) return malformed
  const { usage } = options
  if (typeof device.createBuffer !== "function") return invalid("device", device, "it must be a GPUDevice")
  if (usage > EVERY_USAGE) return invalid("usage", usage, "it must be made of GPUBufferUsage flags")
  return (usage & (MAP_READ | MAP_WRITE)) === 0
    ? undefined
    : invalid(
        "usage",
        usage,
        "mapping a slice would make all of its buffer unusable; leave out MAP_READ and MAP_WRITE, and use read and write"
      )
}

/** A slice must suit one of its pool's bindings at least. */
export const limitsOf = (
  { limits }: GpuDevice<GpuBuffer>,
  usage: number
): Pick<Backend<GpuBuffer, Problem>, "alignment" | "bindingLimits" | "largestBuffer" | "largestSlice"> => {
  const binding =
    usage & STORAGE ? "maxStorageBufferBindingSize" : usage & UNIFORM ? "maxUniformBufferBindingSize" : "maxBufferSize"
  const limit = limits[binding] <= limits.maxBufferSize ? binding : "maxBufferSize"
  return {
    alignment: Math.max(
      usage & STORAGE ? limits.minStorageBufferOffsetAlignment : WORD,
      usage & UNIFORM ? limits.minUniformBufferOffsetAlignment : WORD,
      usage & QUERY_RESOLVE ? QUERY_ALIGNMENT : WORD
    ),
    bindingLimits: [limits[limit], ...(usage & UNIFORM ? [limits.maxUniformBufferBindingSize] : [])],
    largestBuffer: alignDown(limits.maxBufferSize, WORD),
    largestSlice: [alignDown(limits[limit], WORD), limit]
  }
}
