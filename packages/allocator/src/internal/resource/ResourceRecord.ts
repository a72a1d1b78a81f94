/** What the engine knows of a buffer or an image. Users hold it as a `Resource.Buffer` or a `Resource.Image`. */
import type { DeviceError, MemoryRequest } from "@heapwright/core"
import type { Range } from "@heapwright/core/internal/arithmetic"
import type { Device, Handle, ImageLayout, Requirements } from "../../shapes/driver.js"
import type { AllocationRecord, Dependent, Worker } from "../allocation/AllocationRecord.js"
import type { Lifetimes } from "../allocation/Lifetimes.js"
import type { Timeline } from "../allocation/Timeline.js"
import type { Link } from "../base/Chain.js"
import { deviceError } from "../base/failures.js"
import { hex, Printable } from "../base/printing.js"
import type { Blueprint } from "./blueprints.js"

/** What the resources of one allocator need in order to end. */
export interface Register {
  readonly device: Device
  readonly timeline: Timeline
  readonly lifetimes: Lifetimes
  /** Those that were made without memory, and so may have no allocation to end them at the close. */
  readonly loose: Set<ResourceRecord>
  /** Those that have ended, and wait for the device. */
  readonly pending: Set<ResourceRecord>
}

const requirementsOf = (device: Device, { _tag, info }: Blueprint, handle: Handle): Requirements => {
  const needs = _tag === "Buffer" ? device.bufferRequirements(handle) : device.imageRequirements(handle)
  const support = info.external === undefined ? undefined : device.externalSupport?.(info)
  return typeof support === "object" && support.dedicatedOnly ? { ...needs, requiresDedicated: true } : needs
}

export class ResourceRecord<B extends Blueprint = Blueprint> extends Printable implements Dependent {
  readonly requirements: Requirements
  allocation: AllocationRecord | undefined = undefined
  /** From the start of the allocation. */
  offset = 0
  /** The two were made together, and end together. */
  ownsAllocation = false
  releaseFrames = 0
  layout: ImageLayout
  destroyed = false
  private closed = false
  /** Reasons to keep the handle. Each also pins its allocation. */
  private holds = 0
  private link: Link<Dependent> | undefined = undefined

  constructor(
    readonly register: Register,
    readonly blueprint: B,
    public handle: Handle,
    readonly name: string | undefined,
    /** The user made the handle, and destroys it. */
    readonly adopted: boolean
  ) {
    super()
    this.requirements = requirementsOf(register.device, blueprint, handle)
    this.layout = this.kind === "linear-image" && blueprint.info.external === undefined ? "preinitialized" : "undefined"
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

  /** All of its bytes, as a range of its allocation. */
  get span(): Range {
    return { offset: this.offset, size: this.requirements.size }
  }

  /** The fences of the unfinished work on those bytes, through any resource. */
  workOf(worker: Worker, { offset, size } = this.span): Array<Handle> {
    return this.allocation?.workOn(offset, size, worker) ?? []
  }

  /** The arguments must have been checked. */
  bind(allocation: AllocationRecord, offset: number, aliased: boolean): DeviceError | undefined {
    const { device } = this.register
    const binding = { memory: allocation.memory, offset: allocation.offset + offset, aliased }
    const failure =
      this._tag === "Buffer" ? device.bindBuffer(this.handle, binding) : device.bindImage(this.handle, binding)
    if (failure !== undefined) return deviceError(`bind${this._tag}`, failure)
    this.offset = offset
    this.join(allocation)
    return undefined
  }

  join(allocation: AllocationRecord): void {
    this.leave()
    const attachments = allocation.attach()
    this.allocation = allocation
    this.link = attachments.dependents.push(this)
    attachments.pins += this.holds
  }

  /** Keeps the handle, and through it the memory, until the returned function is called. */
  hold(): () => void {
    const { lifetimes } = this.register
    const count = (change: 1 | -1): void => {
      this.holds += change
      if (this.link !== undefined) this.allocation!.attach().pins += change
    }
    count(1)
    return () => {
      count(-1)
      this.destroyIfDone()
      if (this.allocation !== undefined) lifetimes.settle(this.allocation)
    }
  }

  /** Holds it for work on the device that uses its bytes, until the returned function is called. */
  use(fence: Handle, worker: Worker, { offset, size } = this.span): () => void {
    const letGo = this.hold()
    const done = this.allocation?.noteWork({ fence, start: offset, end: offset + size }, worker)
    return () => {
      done?.()
      letGo()
    }
  }

  /** Ends it alone, even if it was made with its allocation. */
  end(): undefined {
    this.freed()
  }

  /** Its owner has let go of it, or of its allocation. */
  freed(): undefined {
    if (this.closed) return
    this.closed = true
    if (this.destroyed) return
    this.allocation?.disturb()
    const frames = Math.max(this.releaseFrames, this.allocation?.attachments?.releaseFrames ?? 0)
    if (frames > 0) this.register.timeline.afterFrames(frames, this.hold())
    this.destroyIfDone()
    if (!this.destroyed) this.register.pending.add(this)
  }

  gone(): void {
    if (this.destroyed) return
    this.destroyed = true
    const { device, loose, pending } = this.register
    if (!this.ownsAllocation) loose.delete(this)
    if (pending.size > 0) pending.delete(this)
    if (!this.adopted && this._tag === "Buffer") device.destroyBuffer(this.handle)
    else if (!this.adopted) device.destroyImage(this.handle)
    this.leave()
  }

  toJSON(): object {
    const { _tag, allocation, handle, info, name } = this
    return { _id: _tag, name, handle: hex(handle), info, allocation: allocation?.toJSON() }
  }

  /** A hold on the allocation says that the device uses the memory, and it can only do that through a resource. */
  private destroyIfDone(): void {
    if (!this.closed || this.holds > 0 || this.destroyed) return
    const attachments = this.allocation?.attachments
    if (attachments?.holds) (attachments.whenUnheld ??= []).push(() => this.destroyIfDone())
    else this.gone()
  }

  private leave(): void {
    const { allocation, link } = this
    if (allocation === undefined || link === undefined) return
    this.link = undefined
    allocation.attach().pins -= this.holds
    this.register.lifetimes.detach(allocation, link)
  }
}
