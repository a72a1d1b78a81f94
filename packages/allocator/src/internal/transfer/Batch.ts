/**
 * Uploads or downloads that take effect in order. Each goes through a map if it can, and the rest are gathered into as
 * few submissions as the staging memory and their aliases allow.
 */
import { MemoryMapFailed } from "@heapwright/core"
import type { Range } from "@heapwright/core/internal/arithmetic"
import { invalid } from "@heapwright/core/internal/fields"
import * as Effect from "effect/Effect"
import type { ImageLayout } from "../../shapes/driver.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import { EVICTS } from "../allocation/request.js"
import { attempt } from "../effects/attempt.js"
import { awaitFences } from "../effects/fences.js"
import { imagesOverlapping } from "../resource/aliases.js"
import { restingLayout, transition } from "../resource/layouts.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import { copyDirectly } from "./direct.js"
import { type Direction, isHostReadable, type Job, type JobProblem, noContents, spanOf, workBefore } from "./jobs.js"
import { Packer } from "./Packer.js"
import type { Session, SessionFailure } from "./Session.js"
import { isShort, type Lane } from "./Staging.js"
import { granuleOf } from "./texels.js"

class Batch {
  /** Jobs that wait to be staged, and what they touch. */
  private queued: Array<Job> = []
  private readonly allocations = new Set<AllocationRecord>()
  /** Linear images that the host has reached itself still need the device to change their layout. */
  private readonly layouts = new Map<ResourceRecord, ImageLayout>()
  /** Of those two: the resources, and the images that they overlap. */
  private readonly touched = new Set<ResourceRecord>()
  private readonly spoiled = new Set<ResourceRecord>()

  constructor(
    private readonly session: Session,
    private readonly direction: Direction
  ) {}

  perform(jobs: ReadonlyArray<Job>): Effect.Effect<void, SessionFailure> {
    return Effect.gen(this, function* () {
      for (const job of jobs) {
        if (job.extent.byteLength === 0) continue
        const { allocation, resource } = job
        const overlapped = imagesOverlapping(resource)
        // An image's closing transition must come before an alias's first use, and an opening one must know of the alias.
        const isAliased = this.spoiled.has(resource) || overlapped.some((image) => this.touched.has(image))
        const isBehind = this.allocations.has(allocation)
        if (isAliased || (isBehind && !job.stageable)) yield* this.drain()
        const isStaged =
          job.prefersStaging || this.allocations.has(allocation) || !(yield* this.directly(job, job.stageable))
        if (isStaged) {
          this.queued.push(job)
          this.allocations.add(allocation)
        }
        this.touched.add(resource)
        for (const image of overlapped) this.spoiled.add(image)
      }
      yield* this.drain()
    })
  }

  /** Says whether it was done. It first waits for the work on those bytes; what comes after that may leave it to staging. */
  private directly(job: Job, mayStage: boolean, hasWaited = false): Effect.Effect<boolean, SessionFailure> {
    return Effect.suspend((): Effect.Effect<boolean, SessionFailure> => {
      const { direction, session } = this
      const { extent, resource } = job
      const problem = this.problem([job])
      if (problem !== undefined) return Effect.fail(problem)
      const isReady = isHostReadable(resource)
      if (mayStage && (!isReady || (hasWaited && workBefore(job).length > 0))) return Effect.succeed(false)
      if (!isReady) {
        const failure =
          resource.layout === "undefined"
            ? this.change(new Map([[resource, "general"]]))
            : invalid("layout", resource.layout, "it changed while this transfer waited its turn")
        if (failure !== undefined) return Effect.fail(failure)
      }
      if (workBefore(job).length > 0) {
        const finished = awaitFences(session.register.timeline, () => workBefore(job))
        return Effect.zipRight(finished, this.directly(job, mayStage, true))
      }
      const failure = copyDirectly(session.carrier.maps, session.carrier.caches, job, direction, mayStage)
      if (failure !== undefined)
        return mayStage && failure instanceof MemoryMapFailed ? Effect.succeed(false) : Effect.fail(failure)
      if (extent._tag === "Image") {
        const resting = direction === "upload" ? restingLayout(extent.info, resource.layout) : resource.layout
        this.layouts.set(resource, extent.layout ?? this.layouts.get(resource) ?? resting)
      }
      return Effect.succeed(true)
    })
  }

  /** Submits all that is waiting. */
  private drain(): Effect.Effect<void, SessionFailure> {
    return Effect.gen(this, function* () {
      const { direction, queued, session } = this
      const layouts = new Map(
        [...this.layouts].filter(([image, layout]) => ![layout, "undefined"].includes(image.layout))
      )
      if (layouts.size > 0) yield* attempt(() => session.problem(layouts.keys()) ?? this.change(layouts))
      this.queued = []
      for (const set of [this.allocations, this.layouts, this.touched, this.spoiled]) set.clear()
      if (queued.length === 0) return
      session.carrier.staging.noteTransfer()
      const packer = new Packer(queued, direction, granuleOf(session.register.device.queue))
      const mayEvict = queued.some(({ allocation }) => allocation.is(EVICTS))
      while (!packer.isDone) {
        const failure = yield* this.step(packer, mayEvict)
        if (failure === undefined) continue
        session.carrier.staging.wakeNext()
        // Staging was only the faster way for these.
        if (!isShort(failure) || !packer.rest.every((job) => job.mappable)) return yield* Effect.fail(failure)
        for (const job of packer.rest) yield* this.directly(job, false)
        return yield* this.drain()
      }
    })
  }

  /** Fills one lane, or waits for one. Its result is a failure to get any. */
  private step(packer: Packer, mayEvict: boolean): Effect.Effect<SessionFailure | undefined, SessionFailure> {
    return Effect.async((resume) => {
      const { staging } = this.session.carrier
      const problem = this.problem(packer.next)
      if (problem !== undefined) return resume(Effect.fail(problem))
      const lane = staging.take(packer.bytesLeft, packer.leastBytes, mayEvict)
      if (lane === undefined) return Effect.sync(staging.enqueue(() => resume(Effect.succeed(undefined))))
      if (lane instanceof Error) return resume(Effect.succeed(lane))
      let failure: SessionFailure | undefined
      let isSent = false
      try {
        failure = this.send(packer, lane)
        isSent = failure === undefined
      } finally {
        if (!isSent) staging.giveBack(lane, false)
      }
      return resume(failure === undefined ? Effect.succeed(undefined) : Effect.fail(failure))
    })
  }

  private send(packer: Packer, lane: Lane): SessionFailure | undefined {
    const { session } = this
    const { caches, maps, staged, staging } = session.carrier
    const { commands, jobs, pieces, resources, usedBytes } = packer.pack(lane)
    const { block, offset } = lane.memory
    const written = this.direction === "upload"
    const used = { region: lane.memory, offset: 0, size: usedBytes }
    const problem = this.problem(jobs)
    if (problem !== undefined) return problem
    if (written) for (const { bytes, laneOffset } of pieces) maps.memoryOf(block)!.write(offset + laneOffset, bytes)
    const collect = (): SessionFailure | undefined => {
      const failure = caches.invalidate([used])
      if (failure === undefined)
        for (const { bytes, laneOffset } of pieces) maps.memoryOf(block)!.read(offset + laneOffset, bytes)
      return failure
    }
    const uses = new Map(
      [...resources].map(([resource, layout]) => [resource, { layout, written, spans: new Array<Range>() }])
    )
    for (const job of jobs) uses.get(job.resource)!.spans.push(spanOf(job))
    const failure =
      caches.flush(written ? [used] : []) ??
      session.submit(
        uses,
        () => session.register.device.submit(commands),
        () => {
          try {
            return !written && session.isSound ? collect() : undefined
          } finally {
            staging.giveBack(lane, true)
          }
        }
      )
    if (failure === undefined) staged(usedBytes)
    return failure
  }

  private change(layouts: ReadonlyMap<ResourceRecord, ImageLayout>): SessionFailure | undefined {
    const commands = [...layouts].flatMap(([{ blueprint, handle, layout }, to]) =>
      blueprint._tag === "Image" ? [transition(handle, blueprint.info, layout, to)] : []
    )
    const uses = new Map(
      [...layouts].map(([image, layout]) => [image, { layout, written: image.layout === "undefined" }])
    )
    return this.session.submit(uses, () => this.session.register.device.submit(commands))
  }

  /** While a job waited, its resource may have been freed, or an alias written. */
  private problem(jobs: ReadonlyArray<Job>): SessionFailure | undefined {
    const isBlank = ({ resource }: Job): boolean => resource._tag === "Image" && resource.layout === "undefined"
    return (
      this.session.problem(jobs.map((job) => job.resource)) ??
      (this.direction === "download" && jobs.some(isBlank) ? noContents() : undefined)
    )
  }
}

/**
 * Done once the host's bytes of an upload have all been read, though the device may still be copying. The jobs are
 * checked and their resources held in one step, so that nothing is evicted in between.
 */
export const runJobs = (
  session: Session,
  direction: Direction,
  prepare: () => Job | ReadonlyArray<Job> | JobProblem
): Effect.Effect<ReadonlyArray<Job>, SessionFailure | JobProblem> =>
  Effect.suspend((): Effect.Effect<ReadonlyArray<Job>, SessionFailure | JobProblem> => {
    const prepared = prepare()
    if (prepared instanceof Error) return Effect.fail(prepared)
    const jobs = [prepared].flat()
    const changes = ({ extent }: Job): boolean =>
      direction === "upload" || (extent._tag === "Image" && extent.layout !== undefined)
    return session.hold(jobs.map((job) => [job.resource, changes(job), spanOf(job)])).pipe(
      Effect.zipRight(new Batch(session, direction).perform(jobs)),
      Effect.map(() => {
        session.letGo()
        return jobs
      })
    )
  })
