/** One upload or download. */
import { MemoryMapFailed } from "@heapwright/core"
import * as Effect from "effect/Effect"
import { toExit } from "../effects/attempt.js"
import { runJobs } from "./Batch.js"
import { copyDirectly } from "./direct.js"
import { type Direction, type JobOptions, prepareJob, workBefore } from "./jobs.js"
import { type Carrier, withSession } from "./Session.js"

/** Gives the host's side of the bytes. A mappable buffer that no work is on leaves nothing to wait for, so it needs no session. */
export const transferOne = (
  carrier: Carrier,
  direction: Direction,
  target: unknown,
  data: unknown,
  options: JobOptions
): Effect.Effect<Uint8Array, Error> => {
  const { caches, maps, staging } = carrier
  const job = prepareJob(staging, direction, target, data, options)
  if (job instanceof Error) return Effect.fail(job)
  const isClear = workBefore(job).length === 0 && !job.resource.register.timeline.deviceIsLost
  if (job.extent._tag === "Buffer" && !job.prefersStaging && isClear) {
    const failure = job.bytes.length === 0 ? undefined : copyDirectly(maps, caches, job, direction, job.stageable)
    if (!(job.stageable && failure instanceof MemoryMapFailed)) return toExit(failure ?? job.bytes)
  }
  // The session starts a step later, and by then the target may be gone.
  const again = (): ReturnType<typeof prepareJob> => prepareJob(staging, direction, target, data, options, job.bytes)
  return withSession(carrier, direction, (session) => Effect.as(runJobs(session, direction, again), job.bytes))
}
