/**
 * One call of `Transfer`, from its first byte to its last fence.
 *
 * Each step is synchronous and leaves what it submitted in the care of a fence's callback. The fiber only waits
 * between steps, so interrupting it releases nothing that the device still uses.
 */
import { DeviceLost, type InvalidHandle } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type { Command, Handle, ImageLayout } from "../../Device.js"
import * as Metrics from "../../Metrics.js"
import { attempt } from "../attempt.js"
import { EVICTS } from "../engine/AllocationRecord.js"
import type { Engine } from "../engine/Engine.js"
import { handleError } from "../engine/lifetime.js"
import * as Mapping from "../engine/mapping.js"
import type { AllocateFailure } from "../engine/Transaction.js"
import { restingLayout } from "../resource/layouts.js"
import type { ResourceRecord } from "../resource/ResourceRecord.js"
import { copyDirectly } from "./direct.js"
import { type Direction, inRounds, type Job, type JobProblem } from "./jobs.js"
import { Packer, transition } from "./Packer.js"
import type { Lane } from "./Staging.js"

export type SessionFailure = AllocateFailure | DeviceLost

export class Session {
  private readonly fences = new Set<Handle>()
  private readonly holds = new Map<ResourceRecord, () => void>()
  /** What a fence's callback found. */
  private failure: SessionFailure | undefined
  private closed = false

  constructor(
    private readonly engine: Engine,
    private readonly direction: Direction
  ) {}

  /**
   * Done once the host's bytes of an upload have all been read, though the device may still be copying. The jobs are
   * checked and their resources held in one step, so that nothing is evicted in between.
   */
  run(
    prepare: () => Job | ReadonlyArray<Job> | JobProblem
  ): Effect.Effect<ReadonlyArray<Job>, SessionFailure | JobProblem> {
    return Effect.suspend((): Effect.Effect<ReadonlyArray<Job>, SessionFailure | JobProblem> => {
      const prepared = prepare()
      if (prepared instanceof Error) return Effect.fail(prepared)
      const jobs = [prepared].flat()
      for (const { allocation, extent, resource } of jobs) {
        if (!this.holds.has(resource)) this.holds.set(resource, resource.hold())
        const changes = this.direction === "upload" || (extent._tag === "Image" && extent.layout !== undefined)
        if (changes) allocation.attachments?.move?.cancel()
      }
      return Effect.map(
        Effect.forEach(inRounds(jobs), (round) => this.perform(round), { discard: true }),
        () => {
          this.letGo()
          return jobs
        }
      )
    })
  }

  private perform(jobs: ReadonlyArray<Job>): Effect.Effect<void, SessionFailure> {
    const direct = jobs.filter((job) => job.direct)
    const staged = jobs.filter((job) => !job.direct)
    const packer = new Packer(staged, this.direction)
    return Effect.gen(this, function* () {
      for (const job of direct) {
        // An earlier copy, perhaps of an interrupted transfer, may still be at work there.
        const { submissions } = job.resource
        const copy = attempt(
          () => submissions.size === 0 && (this.problem([job]) ?? copyDirectly(job, this.direction) ?? true)
        )
        while (!(yield* copy)) yield* this.settled(submissions)
      }
      yield* attempt(() => this.settleLayouts(direct))
      while (!packer.isDone) yield* Effect.suspend(() => this.step(packer, staged))
    })
  }

  /** Waits for all that was submitted. */
  readonly finish: Effect.Effect<void, SessionFailure> = Effect.gen(this, function* () {
    while (this.fences.size > 0) yield* this.settled(this.fences)
    if (this.failure !== undefined) yield* Effect.fail(this.failure)
  })

  close(): void {
    this.closed = true
    this.letGo()
  }

  private letGo(): void {
    for (const letGo of this.holds.values()) letGo()
    this.holds.clear()
  }

  /** Waits for one of the fences, if there is one left. */
  private settled(fences: ReadonlySet<Handle>): Effect.Effect<void> {
    return Effect.async((resume) => {
      const [fence] = fences
      if (fence === undefined) resume(Effect.void)
      else this.engine.pending.afterFence(fence, () => resume(Effect.void))
    })
  }

  private problem(jobs: ReadonlyArray<Job>): SessionFailure | InvalidHandle | undefined {
    const gone = jobs.find((job) => job.resource.ended)
    return this.failure ?? this.engine.closedError() ?? (gone && handleError("resource", gone.resource, "stale"))
  }

  /** Linear images that the host has written itself still need the device to change their layout. */
  private settleLayouts(jobs: ReadonlyArray<Job>): SessionFailure | undefined {
    const layouts = new Map<ResourceRecord, ImageLayout>()
    for (const { extent, resource } of jobs) {
      if (extent._tag === "Buffer") continue
      const layout =
        extent.layout ??
        layouts.get(resource) ??
        (this.direction === "upload" ? restingLayout(extent.info, resource.layout) : resource.layout)
      layouts.set(resource, layout)
    }
    for (const [image, layout] of layouts) if (layout === image.layout) layouts.delete(image)
    const commands = [...layouts].flatMap(([image, layout]) => transition(image, image.layout, layout))
    return commands.length === 0 ? undefined : (this.problem(jobs) ?? this.submit(commands, layouts, () => {}))
  }

  private step(packer: Packer, jobs: ReadonlyArray<Job>): Effect.Effect<void, SessionFailure> {
    const { staging } = this.engine
    const mayEvict = jobs.some(({ allocation }) => allocation.is(EVICTS))
    const lane = this.problem(jobs) ?? staging.take(packer.bytesLeft, mayEvict)
    if (lane instanceof Error) return Effect.fail(lane)
    if (lane === undefined) return staging.laneReturned()
    const failure = this.send(packer, lane)
    if (failure === undefined) return Effect.void
    staging.giveBack(lane, false)
    return Effect.fail(failure)
  }

  private send(packer: Packer, lane: Lane): SessionFailure | undefined {
    const { commands, pieces, resources, usedBytes } = packer.pack(lane)
    const { block, offset } = lane.memory
    const upload = this.direction === "upload"
    const used = { record: lane.memory, offset: 0, size: usedBytes }
    if (upload) for (const { bytes, laneOffset } of pieces) block.mapping!.write(offset + laneOffset, bytes)
    // What a view wrote to these resources comes before the copy.
    const failure =
      Mapping.flushLeftovers([...resources.keys()].map((resource) => resource.allocation!)) ??
      Mapping.flush(upload ? [used] : []) ??
      this.submit(commands, resources, () => {
        if (!upload && !this.closed && (this.failure ??= Mapping.invalidate([used])) === undefined) {
          for (const { bytes, laneOffset } of pieces) block.mapping!.read(offset + laneOffset, bytes)
        }
        this.engine.staging.giveBack(lane, true)
      })
    if (failure === undefined) Metrics.stagedBytes.unsafeUpdate(usedBytes, [])
    return failure
  }

  private submit(
    commands: ReadonlyArray<Command>,
    resources: ReadonlyMap<ResourceRecord, ImageLayout | undefined>,
    finished: () => void
  ): SessionFailure | undefined {
    const { device, pending } = this.engine
    const fence = this.engine.submit(commands)
    if (fence instanceof Error) return fence
    this.fences.add(fence)
    const holds = [...resources].map(([resource, layout]) => {
      resource.layout = layout ?? resource.layout
      resource.submissions.add(fence)
      return resource.hold()
    })
    pending.afterFence(fence, (lost) => {
      if (lost !== undefined) this.failure ??= new DeviceLost({ call: this.direction })
      this.fences.delete(fence)
      for (const resource of resources.keys()) resource.submissions.delete(fence)
      device.destroyFence(fence)
      finished()
      for (const letGo of holds) letGo()
    })
    return undefined
  }
}

export const withSession = <A, E, R>(
  engine: Engine,
  direction: Direction,
  use: (session: Session) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | SessionFailure, R> =>
  Effect.acquireUseRelease(
    Effect.sync(() => new Session(engine, direction)),
    (session) => Effect.zipLeft(use(session), session.finish),
    (session) => Effect.sync(() => session.close())
  ).pipe(Effect.withSpan(`heapwright.${direction}`, { captureStackTrace: false }))
