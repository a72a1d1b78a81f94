/** Moves a job's bytes through a map. */
import { noteUse } from "../resource/aliases.js"
import type { Caches } from "../mapping/Caches.js"
import type { MapFailure, Maps } from "../mapping/Maps.js"
import type { Direction, Job } from "./jobs.js"
import { columnsOf, rowsOf } from "./texels.js"

/** Each unbroken run of the job's bytes: where it lies in the resource, and its length. */
function* runsOf({ extent, resource }: Job): Iterable<readonly [number, number]> {
  if (extent._tag === "Buffer") return yield [extent.offset, extent.byteLength]
  const { texels } = extent
  const { blockBytes, blockHeight, blockWidth } = texels
  for (const box of texels.boxes) {
    const { depthPitch, offset, rowPitch } = resource.register.device.subresourceLayout(resource.handle, box)
    const corner = offset + (box.y / blockHeight) * rowPitch + (box.x / blockWidth) * blockBytes
    for (let z = box.z; z < box.z + box.depth; z++) {
      for (let row = 0; row < rowsOf(texels, box); row++) {
        yield [corner + z * depthPitch + row * rowPitch, columnsOf(texels, box) * blockBytes]
      }
    }
  }
}

/**
 * The job's resource must be live and readable by the host, with no work on it. A job that `mayStage` does not take the
 * staging memory's address space, since it could then need that back at once.
 */
export const copyDirectly = (
  maps: Maps,
  caches: Caches,
  job: Job,
  direction: Direction,
  mayStage: boolean
): MapFailure | undefined => {
  const { allocation, resource } = job
  const { block, list } = allocation
  const copy = (): MapFailure | undefined => {
    if (direction === "upload") {
      allocation.disturb()
      noteUse(resource, true)
    }
    let done = 0
    for (const [offset, size] of runsOf(job)) {
      const bytes = job.bytes.subarray(done, (done += size))
      const part = { region: allocation, offset: resource.offset + offset, size }
      const failure =
        direction === "upload"
          ? caches.write(part, bytes, true)
          : ((list.needsFlush ? caches.invalidate([part]) : undefined) ?? void caches.read(part, bytes))
      if (failure !== undefined) return failure
    }
    return direction === "upload" && list.needsFlush ? caches.flush(caches.unflushed(allocation)) : undefined
  }
  return maps.during([block], copy, !mayStage)
}
