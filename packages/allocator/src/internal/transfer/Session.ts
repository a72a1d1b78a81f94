/**
 * One call of `Transfer`, from its first check to its last fence: what it holds, and what it has submitted.
 *
 * Each step is synchronous and leaves what it submitted in the care of a fence's callback. The fiber only waits
 * between steps, so interrupting it releases nothing that the device still uses.
 */
import { DeviceLost, type InvalidHandle } from "@heapwright/core"
import type { Range } from "@heapwright/core/internal/arithmetic"
import * as Effect from "effect/Effect"
import type { Failure, Handle, ImageLayout } from "../../shapes/driver.js"
import { handleError } from "../allocation/handles.js"
import type { AllocateFailure } from "../allocation/Requests.js"
import { attempt } from "../effects/attempt.js"
import { awaitFences } from "../effects/fences.js"
import type { Caches } from "../mapping/Caches.js"
import type { Maps } from "../mapping/Maps.js"
import { noteUse } from "../resource/aliases.js"
import type { Register, ResourceRecord } from "../resource/ResourceRecord.js"
import type { Staging } from "./Staging.js"

export type SessionFailure = AllocateFailure | DeviceLost

/** What transfers are made with. */
export interface Carrier {
  readonly staging: Staging
  readonly maps: Maps
  readonly caches: Caches
  /** Told of the bytes that go through staging memory. */
  readonly staged: (bytes: number) => void
}

/** How one submission uses a resource. */
export interface Use {
  readonly written: boolean
  /** The bytes of its allocation that the host must keep off meanwhile. Default: all of the resource's. */
  readonly spans?: ReadonlyArray<Range>
  /** The layout that an image is left in. */
  readonly layout?: ImageLayout | undefined
}

export class Session {
  readonly register: Register
  /** It was interrupted or has failed, so nothing more is written to its caller's arrays. */
  closed = false
  private readonly fences = new Set<Handle>()
  private readonly holds = new Map<ResourceRecord, () => void>()
  /** What a fence's callback found, or threw. */
  private failure: SessionFailure | undefined
  private defect: { readonly cause: unknown } | undefined

  constructor(
    readonly carrier: Carrier,
    private readonly operation: string
  ) {
    this.register = carrier.staging.resources.register
  }

  /**
   * Holds resources that have just been checked, so that none is evicted or moved, and gives the wait for the user's
   * own work on them. That may be on another queue, so only the host can come after it.
   */
  hold(uses: ReadonlyArray<readonly [ResourceRecord, changes: boolean, span?: Range]>): Effect.Effect<void> {
    for (const [resource, changes] of uses) {
      if (!this.holds.has(resource)) this.holds.set(resource, resource.hold())
      if (changes) resource.allocation!.disturb()
    }
    const foreign = (): Array<Handle> => uses.flatMap(([resource, , span]) => resource.workOf("user", span))
    return foreign().length === 0 ? Effect.void : awaitFences(this.register.timeline, foreign)
  }

  letGo(): void {
    for (const letGo of this.holds.values()) letGo()
    this.holds.clear()
  }

  /** Why it cannot go on with these resources. */
  problem(resources: Iterable<ResourceRecord>): SessionFailure | InvalidHandle | undefined {
    if (this.defect !== undefined) throw this.defect.cause
    // Work that it came after may never have run, and a map would still give bytes.
    if (this.register.timeline.deviceIsLost) this.failure ??= new DeviceLost({ call: this.operation })
    const problem = this.failure ?? this.register.lifetimes.closedError()
    if (problem !== undefined) return problem
    for (const resource of resources) if (resource.ended) return handleError("resource", resource, "stale")
    return undefined
  }

  /** `send` makes the device's call. `finished` is called once the work has ended, unless this fails. */
  submit(
    uses: ReadonlyMap<ResourceRecord, Use>,
    send: () => Handle | Failure,
    finished?: () => SessionFailure | undefined
  ): SessionFailure | undefined {
    // What a view wrote to these resources comes first.
    const unflushed = this.carrier.caches.flushLeftovers([...uses.keys()].map((resource) => resource.allocation!))
    if (unflushed !== undefined) return unflushed
    const fence = this.register.timeline.track(send(), (lost) => {
      if (lost) this.failure ??= new DeviceLost({ call: this.operation })
      if (typeof fence === "bigint") this.fences.delete(fence)
      try {
        this.failure = finished?.() ?? this.failure
      } catch (cause) {
        this.defect ??= { cause }
      }
      for (const done of dones) done()
    })
    if (fence instanceof Error) return fence
    this.fences.add(fence)
    const dones = [...uses].flatMap(([resource, { layout = resource.layout, spans = [resource.span], written }]) => {
      resource.layout = layout
      noteUse(resource, written)
      return [resource.hold(), ...spans.map((span) => resource.use(fence, "own", span))]
    })
    return undefined
  }

  get isSound(): boolean {
    return !this.closed && this.failure === undefined
  }

  /** Waits for all that was submitted. */
  finish(): Effect.Effect<void, SessionFailure> {
    return Effect.zipRight(
      Effect.suspend(() =>
        this.fences.size === 0 ? Effect.void : awaitFences(this.register.timeline, () => this.fences)
      ),
      Effect.suspend(() => (this.defect === undefined ? attempt(() => this.failure) : Effect.die(this.defect.cause)))
    )
  }
}

export const withSession = <A, E, R>(
  carrier: Carrier,
  operation: string,
  use: (session: Session) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | SessionFailure, R> =>
  Effect.acquireUseRelease(
    Effect.sync(() => new Session(carrier, operation)),
    (session) => Effect.zipLeft(use(session), session.finish()),
    (session) =>
      Effect.sync(() => {
        session.closed = true
        session.letGo()
        carrier.staging.wakeNext()
      })
  ).pipe(Effect.withSpan(`heapwright.${operation}`, { captureStackTrace: false }))
