/** The device copies of an automatic pass. */
import { type DeviceError, Flags, Format, type InvalidRequest, MemoryProperty } from "@heapwright/core"
import { alignDown } from "@heapwright/core/internal/arithmetic"
import type { Command, Device, Handle } from "../../shapes/driver.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import { deviceError } from "../base/failures.js"
import type { BlockRecord } from "../block/BlockList.js"
import { type BufferBlueprint, transferUsage } from "../resource/blueprints.js"
import { restingLayout, transition } from "../resource/layouts.js"
import { ResourceRecord } from "../resource/ResourceRecord.js"
import type { Resources } from "../resource/Resources.js"
import { doesGraphics, isOnQueue } from "../resource/support.js"
import type { MoveRecord, Replacement } from "./MoveRecord.js"

/**
 * Whether Heapwright can carry the contents itself. Buffers and plain memory are bytes. An image is not: it must
 * be all of its allocation, and Heapwright must have made it and know its layout. Protected memory is closed to its
 * submissions, and images with depth, stencil or many samples to a queue without graphics.
 */
export const canCopy = (device: Device, record: AllocationRecord): boolean => {
  const resources = record.dependents<ResourceRecord>(ResourceRecord)
  if (Flags.has(record.propertyFlags, MemoryProperty.Protected) || resources.some(({ adopted }) => adopted))
    return false
  const image = resources.find((resource) => resource._tag === "Image")
  if (image?.blueprint._tag !== "Image") return record.kind !== "optimal-image"
  const { format, samples, usage } = image.blueprint.info
  const suitsQueue = doesGraphics(device) || (samples === 1 && Format.info(format).blockBytes.color !== undefined)
  const fills = resources.length === 1 && image.requirements.size === record.size
  return (
    fills &&
    suitsQueue &&
    isOnQueue(device, image.info) &&
    Flags.has(usage, transferUsage) &&
    image.layout !== "undefined"
  )
}

type Window = ResourceRecord<BufferBlueprint>
export type CopyFailure = DeviceError | InvalidRequest

/** A buffer over a whole block, or as much of it as a buffer can cover. Some memory types take no buffers. */
const openWindow = (resources: Resources, block: BlockRecord, size: number): Window | CopyFailure | undefined => {
  const { memoryTypeIndex } = block.list
  const window = resources.make<BufferBlueprint>(
    { _tag: "Buffer", info: { size, usage: transferUsage, flags: 0 } },
    undefined
  )
  if (window instanceof Error) return window
  const needs = window.requirements
  const allowed = ((needs.memoryTypeBits >>> memoryTypeIndex) & 1) === 1 && !needs.requiresDedicated
  if (allowed && needs.size <= block.size) {
    const failure = resources.register.device.bindBuffer(window.handle, {
      memory: block.memory,
      offset: 0,
      aliased: true
    })
    if (failure === undefined) return window
    window.freed()
    return deviceError("bindBuffer", failure)
  }
  window.freed()
  const shorter = alignDown(size - (needs.size - block.size), needs.alignment)
  return allowed && shorter > 0 ? openWindow(resources, block, shorter) : undefined
}

export class Copies {
  readonly commands: Array<Command> = []
  private readonly windows = new Map<BlockRecord, Window | undefined>()
  private readonly images: Array<Replacement> = []
  private readonly uses: Array<() => void> = []

  constructor(private readonly resources: Resources) {}

  /** A move that turns out to have no way to be copied is cancelled. */
  add(move: MoveRecord): CopyFailure | undefined {
    const [first] = move.replacements
    if (first?.resource.blueprint._tag !== "Image") return this.addBytes(move)
    const { replacement, resource } = first
    const { info } = first.resource.blueprint
    const resting = restingLayout(info, resource.layout)
    this.commands.push(
      transition(resource.handle, info, resource.layout, "transfer-src"),
      transition(replacement.handle, info, replacement.layout, "transfer-dst"),
      { _tag: "CopyImage", source: resource.handle, target: replacement.handle, info },
      // The old image goes back too, since the move may yet be cancelled.
      transition(resource.handle, info, "transfer-src", resting),
      transition(replacement.handle, info, "transfer-dst", resting)
    )
    replacement.layout = resting
    this.images.push(first)
    return undefined
  }

  /** The commands are on the queue. */
  submitted(fence: Handle): void {
    for (const { replacement, resource } of this.images) {
      resource.layout = replacement.layout
      this.uses.push(resource.use(fence, "own"))
    }
  }

  /** The commands have finished, or were never submitted. */
  close(): void {
    for (const window of this.windows.values()) window?.freed()
    for (const done of this.uses) done()
  }

  private addBytes(move: MoveRecord): CopyFailure | undefined {
    const { allocation, destination } = move
    const source = this.windowOver(allocation)
    if (source instanceof Error) return source
    const target = this.windowOver(destination)
    if (target instanceof Error) return target
    if (source === undefined || target === undefined) return void move.cancel()
    this.commands.push({
      _tag: "CopyBuffer",
      source: source.handle,
      sourceOffset: allocation.offset,
      target: target.handle,
      targetOffset: destination.offset,
      size: allocation.size,
      relocation: true
    })
    return undefined
  }

  private windowOver({ block, offset, size }: AllocationRecord): Window | CopyFailure | undefined {
    const { maxBufferSize = Infinity } = this.resources.register.device.profile.limits
    const window = this.windows.has(block)
      ? this.windows.get(block)
      : openWindow(this.resources, block, Math.min(block.size, maxBufferSize))
    if (window instanceof Error) return window
    this.windows.set(block, window)
    return window !== undefined && offset + size <= window.info.size ? window : undefined
  }
}
