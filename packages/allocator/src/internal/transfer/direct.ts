/** Moves a job's bytes through a map. */
import type { InvalidRequest } from "@heapwright/core"
import { invalid } from "@heapwright/core/internal/fields"
import type { MapFailure } from "../engine/mapping.js"
import { withView } from "../engine/ViewRecord.js"
import { type Direction, isHostReadable, type Job } from "./jobs.js"
import { columnsOf, rowsOf } from "./texels.js"

/** Each unbroken run of the job's bytes: where it lies in the resource, and its length. */
function* runsOf({ extent, resource }: Job): Iterable<readonly [number, number]> {
  if (extent._tag === "Buffer") return yield [extent.offset, extent.byteLength]
  const { texels } = extent
  const { blockBytes, blockHeight, blockWidth } = texels
  for (const box of texels.boxes) {
    const { depthPitch, offset, rowPitch } = resource.engine.device.subresourceLayout(resource.handle, box)
    const corner = offset + (box.y / blockHeight) * rowPitch + (box.x / blockWidth) * blockBytes
    for (let z = box.z; z < box.z + box.depth; z++) {
      for (let row = 0; row < rowsOf(texels, box); row++) {
        yield [corner + z * depthPitch + row * rowPitch, columnsOf(texels, box) * blockBytes]
      }
    }
  }
}

/** The job's resource must be live. */
export const copyDirectly = (job: Job, direction: Direction): MapFailure | InvalidRequest | undefined => {
  if (!isHostReadable(job.resource))
    return invalid("layout", job.resource.layout, "it changed while this transfer waited its turn; pass staged: true")
  return withView(job.allocation, direction === "upload" ? "write" : "read", (view) => {
    let done = 0
    for (const [offset, length] of runsOf(job)) {
      const bytes = job.bytes.subarray(done, (done += length))
      const at = job.resource.offset + offset
      const failure = direction === "upload" ? view.put(bytes, at) : view.get(bytes, at)
      if (failure !== undefined) return failure
    }
    return undefined
  })
}
