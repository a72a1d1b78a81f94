/** What the engine knows of a buffer or an image. Users hold it as a `Resource.Buffer` or a `Resource.Image`. */
import type { AllocationLost, DeviceError, InvalidHandle, MemoryRequest } from "@heapwright/core"
import type { BufferInfo, Handle, ImageInfo, ImageLayout, Requirements } from "../../Device.js"
import type { AllocationRecord } from "../engine/AllocationRecord.js"
import type { Engine } from "../engine/Engine.js"
import { deviceError } from "../engine/failures.js"
import { free, handleError, releaseIfDone, touch } from "../engine/lifetime.js"

export type Blueprint =
  { readonly _tag: "Buffer"; readonly info: BufferInfo } | { readonly _tag: "Image"; readonly info: ImageInfo }

export class ResourceRecord<B extends Blueprint = Blueprint> {
  readonly requirements: Requirements
  allocation: AllocationRecord | undefined
  /** From the start of the allocation. */
  offset = 0
  /** The two were made together, and end together. */
  ownsAllocation = false
  /** As for allocations. */
  holds = 0
  releaseFrames = 0

  layout: ImageLayout
  private closed = false
  private destroyed = false

  constructor(
    readonly engine: Engine,
    readonly blueprint: B,
    public handle: Handle,
    readonly name: string | undefined,
    /** The user made the handle, and destroys it. */
    readonly adopted: boolean
  ) {
    const { device } = engine
    this.requirements =
      blueprint._tag === "Buffer" ? device.bufferRequirements(handle) : device.imageRequirements(handle)
    this.layout = this.kind === "linear-image" ? "preinitialized" : "undefined"
    engine.resources.add(this)
  }

  static create<B extends Blueprint>(
    engine: Engine,
    blueprint: B,
    name: string | undefined
  ): ResourceRecord<B> | DeviceError {
    const plan: Blueprint = blueprint
    const handle = plan._tag === "Buffer" ? engine.device.createBuffer(plan.info) : engine.device.createImage(plan.info)
    return typeof handle === "string"
      ? deviceError(`create${plan._tag}`, handle)
      : new ResourceRecord(engine, blueprint, handle, name, false)
  }

  get _tag(): B["_tag"] {
    return this.blueprint._tag
  }
  get info(): B["info"] {
    return this.blueprint.info
  }
  get kind(): MemoryRequest.Kind {
    const plan: Blueprint = this.blueprint
    return plan._tag === "Buffer" ? "buffer" : plan.info.tiling === "linear" ? "linear-image" : "optimal-image"
  }
  get ended(): boolean {
    return this.closed || this.allocation?.ended === true
  }

  get spent(): boolean {
    return this.closed || this.destroyed
  }

  /** The arguments must have been checked. */
  bind(allocation: AllocationRecord, offset: number, aliased: boolean): DeviceError | undefined {
    const binding = { memory: allocation.memory, offset: allocation.offset + offset, aliased }
    const failure = this.engine.device[`bind${this.blueprint._tag}`](this.handle, binding)
    if (failure !== undefined) return deviceError(`bind${this._tag}`, failure)
    this.offset = offset
    this.joinAllocation(allocation)
    return undefined
  }

  /** Those of its allocation, since another resource may alias it. It must be bound. */
  get submissions(): Set<Handle> {
    return (this.allocation!.attach().submissions ??= new Set())
  }

  joinAllocation(allocation: AllocationRecord): void {
    this.allocation?.attachments?.resources?.delete(this)
    this.allocation = allocation
    ;(allocation.attach().resources ??= new Set()).add(this)
  }

  /** Keeps the handle, and through it the memory, until the returned function is called. */
  hold(): () => void {
    this.holds++
    return () => {
      this.holds--
      this.settle()
    }
  }

  end(): Error | undefined {
    if (this.ownsAllocation && this.allocation !== undefined) return free(this.allocation)
    this.close()
    return undefined
  }

  /** Its owner has let go of it, or of its allocation. */
  close(): void {
    if (this.closed) return
    this.closed = true
    if (this.destroyed) return
    const { pending } = this.engine
    const attachments = this.allocation?.attachments
    attachments?.move?.cancel()
    pending.items.add(this)
    const frames = Math.max(this.releaseFrames, attachments?.releaseFrames ?? 0)
    if (frames > 0) pending.afterFrames(frames, this.hold())
    this.settle()
  }

  /** A hold on the allocation says that the device uses the memory, and it can only do that through a resource. */
  destroyIfDone(): void {
    if (this.closed && this.holds === 0 && !this.allocation?.attachments?.holds) this.destroy()
  }

  destroy(): void {
    if (this.destroyed) return
    this.destroyed = true
    const { device, pending, resources } = this.engine
    resources.delete(this)
    pending.items.delete(this)
    this.allocation?.attachments?.resources?.delete(this)
    if (!this.adopted) device[`destroy${this.blueprint._tag}`](this.handle)
  }

  private settle(): void {
    this.destroyIfDone()
    if (this.allocation !== undefined) releaseIfDone(this.allocation)
  }

  toJSON(): object {
    const { _tag, allocation, handle, info, name } = this
    return { _id: _tag, name, handle: `0x${handle.toString(16)}`, info, allocation: allocation?.toJSON() }
  }

  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return this.toJSON()
  }
}

/** The record behind a handle that is this allocator's and has not been freed. Its memory may be lost. */
export const resolveResource = (engine: Engine, handle: unknown): ResourceRecord | InvalidHandle => {
  if (!(handle instanceof ResourceRecord) || handle.engine !== engine) return handleError("resource", handle, "foreign")
  return handle.ended ? handleError("resource", handle, "stale") : handle
}

/** The record behind a handle that can be used now. This counts as a use of its allocation. */
export const resolveLiveResource = (
  engine: Engine,
  handle: unknown
): ResourceRecord | InvalidHandle | AllocationLost => {
  const resource = resolveResource(engine, handle)
  if (resource instanceof Error || resource.allocation === undefined) return resource
  return touch(resource.allocation) ?? resource
}
