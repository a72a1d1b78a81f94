/** Reads many slices with one submit and, up to the device's largest buffer, one map. */
import { invalid, Problem } from "@heapwright/allocator/internal/slices/problems"
import type { Slice } from "@heapwright/allocator/shapes/slices"
import type { GpuBuffer, GpuDevice } from "../shapes/gpu.js"
import { healthOf, watched } from "./late.js"
import { COPY_DST, MAP_READ } from "./rules.js"

/** Slices that lie end to end in one mappable buffer. */
interface Load {
  size: number
  readonly parts: Array<{ readonly slice: Slice<GpuBuffer>; readonly at: number }>
}

const loadsOf = (slices: ReadonlyArray<Slice<GpuBuffer>>, largest: number): Array<Load> => {
  const loads: Array<Load> = []
  for (const slice of slices) {
    if ((loads.at(-1)?.size ?? Infinity) + slice.size > largest) loads.push({ size: 0, parts: [] })
    const load = loads.at(-1)!
    load.parts.push({ slice, at: load.size })
    load.size += slice.size
  }
  return loads
}

/** The copies are on the queue before it returns, so what happens to the slices afterwards does not matter. */
export const readBack = async (
  device: GpuDevice<GpuBuffer>,
  slices: ReadonlyArray<Slice<GpuBuffer>>
): Promise<Array<Uint8Array<ArrayBuffer>> | Problem> => {
  if (slices.length === 0) return []
  const loads = loadsOf(slices, device.limits.maxBufferSize)
  const [buffers, shortage] = watched(device, "out-of-memory", () =>
    loads.map(({ size }) => device.createBuffer({ size, usage: MAP_READ | COPY_DST, label: "heapwright readback" }))
  )
  // A submit that the device dropped would leave zeros to read.
  const [maps, refusal] = watched(device, "validation", () => {
    const encoder = device.createCommandEncoder()
    loads.forEach(({ parts }, index) => {
      for (const { at, slice } of parts)
        encoder.copyBufferToBuffer(slice.buffer, slice.offset, buffers[index]!, at, slice.size)
    })
    device.queue.submit([encoder.finish()])
    return Promise.allSettled(buffers.map((buffer) => buffer.mapAsync(MAP_READ)))
  })
  try {
    const [mapped, isShort, reason] = await Promise.all([maps, shortage, refusal])
    if (isShort !== undefined) {
      return new Problem({ _tag: "OutOfDeviceMemory", requestedBytes: loads.reduce((all, { size }) => all + size, 0) })
    }
    if (reason !== undefined) return invalid("slices", slices.length, `the device refused to copy them: ${reason}`)
    if (mapped.some(({ status }) => status === "rejected")) {
      healthOf(device).isLost = true
      return new Problem({ _tag: "DeviceLost", call: "read" })
    }
    return loads.flatMap(({ parts }, index) => {
      const bytes = new Uint8Array(buffers[index]!.getMappedRange())
      return parts.map(({ at, slice }) => bytes.slice(at, at + slice.size))
    })
  } finally {
    for (const buffer of buffers) buffer.destroy()
  }
}
