/** One upload or download. */
import * as Effect from "effect/Effect"
import { toExit } from "../attempt.js"
import type { Engine } from "../engine/Engine.js"
import { ResourceRecord } from "../resource/ResourceRecord.js"
import { copyDirectly } from "./direct.js"
import { type Direction, type Job, type JobOptions, type JobProblem, prepareJob } from "./jobs.js"
import { withSession } from "./Session.js"

/** A mappable buffer that no copy is at work on leaves nothing to wait for, so it needs no session. */
const isImmediate = (target: unknown, options: JobOptions | null): boolean =>
  target instanceof ResourceRecord &&
  target._tag === "Buffer" &&
  target.allocation?.mappable === true &&
  target.submissions.size === 0 &&
  options?.staged !== true

/** Gives the host's side of the bytes. */
export const transferOne = (
  engine: Engine,
  direction: Direction,
  target: unknown,
  data: unknown,
  options: JobOptions
): Effect.Effect<Uint8Array, Error> => {
  const prepare = (): Job | JobProblem => prepareJob(engine, direction, target, data, options)
  if (!isImmediate(target, options)) {
    return withSession(engine, direction, (session) => Effect.map(session.run(prepare), ([job]) => job!.bytes))
  }
  const job = prepare()
  if (job instanceof Error) return Effect.fail(job)
  return toExit((job.bytes.length === 0 ? undefined : copyDirectly(job, direction)) ?? job.bytes)
}
