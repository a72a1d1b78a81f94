/** The device copies of an automatic pass. */
import { type DeviceError, Flags } from "@heapwright/core"
import { alignDown } from "@heapwright/core/internal/arithmetic"
import type { Command, Handle } from "../../Device.js"
import type { AllocationRecord } from "../engine/AllocationRecord.js"
import type { BlockRecord } from "../engine/BlockList.js"
import { deviceError } from "../engine/failures.js"
import { type BufferBlueprint, transferUsage } from "../resource/blueprints.js"
import { restingLayout } from "../resource/layouts.js"
import { ResourceRecord } from "../resource/ResourceRecord.js"
import { transition } from "../transfer/Packer.js"
import type { MoveRecord, Replacement } from "./MoveRecord.js"

/**
 * Whether Heapwright can carry the contents itself. Buffers and plain memory are bytes. An image is not: it must
 * be all of its allocation, and Heapwright must have made it and know its layout.
 */
export const canCopy = (record: AllocationRecord): boolean => {
  const resources = [...(record.attachments?.resources ?? [])]
  if (resources.some((resource) => resource.adopted)) return false
  const image = resources.find((resource) => resource._tag === "Image")
  if (image === undefined) return record.kind !== "optimal-image"
  const fills = resources.length === 1 && image.requirements.size === record.size
  return fills && Flags.has(image.info.usage, transferUsage) && image.layout !== "undefined"
}

type Window = ResourceRecord<BufferBlueprint>

/** A buffer over a whole block, or as much of it as a buffer can cover. Some memory types take no buffers. */
const openWindow = (block: BlockRecord, size = block.size): Window | DeviceError | undefined => {
  const { engine, memoryTypeIndex } = block.list
  const window = ResourceRecord.create(
    engine,
    { _tag: "Buffer", info: { size, usage: transferUsage, flags: 0 } },
    undefined
  )
  if (window instanceof Error) return window
  const needs = window.requirements
  const allowed = ((needs.memoryTypeBits >>> memoryTypeIndex) & 1) === 1 && !needs.requiresDedicated
  if (allowed && needs.size <= block.size) {
    const failure = engine.device.bindBuffer(window.handle, { memory: block.memory, offset: 0, aliased: true })
    if (failure === undefined) return window
    window.close()
    return deviceError("bindBuffer", failure)
  }
  window.close()
  const shorter = alignDown(size - (needs.size - block.size), needs.alignment)
  return allowed && shorter > 0 ? openWindow(block, shorter) : undefined
}

export class Copies {
  readonly commands: Array<Command> = []
  private readonly windows = new Map<BlockRecord, Window | undefined>()
  private readonly images: Array<Replacement> = []
  private fence: Handle = 0n

  /** A move that turns out to have no way to be copied is cancelled. */
  add(move: MoveRecord): DeviceError | undefined {
    const [first] = move.replacements
    if (first?.resource.blueprint._tag !== "Image") return this.addBytes(move)
    const { replacement, resource } = first
    const { info } = first.resource.blueprint
    const resting = restingLayout(info, resource.layout)
    this.commands.push(
      ...transition(resource, resource.layout, "transfer-src"),
      ...transition(replacement, replacement.layout, "transfer-dst"),
      { _tag: "CopyImage", source: resource.handle, target: replacement.handle, info },
      // The old image goes back too, since the move may yet be cancelled.
      ...transition(resource, "transfer-src", resting),
      ...transition(replacement, "transfer-dst", resting)
    )
    replacement.layout = resting
    this.images.push(first)
    return undefined
  }

  /** The commands are on the queue. */
  submitted(fence: Handle): void {
    this.fence = fence
    for (const { replacement, resource } of this.images) {
      resource.layout = replacement.layout
      resource.submissions.add(fence)
    }
  }

  /** The commands have finished, or were never submitted. */
  close(): void {
    for (const window of this.windows.values()) window?.close()
    for (const { resource } of this.images) resource.submissions.delete(this.fence)
  }

  private addBytes(move: MoveRecord): DeviceError | undefined {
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

  private windowOver({ block, offset, size }: AllocationRecord): Window | DeviceError | undefined {
    const window = this.windows.has(block) ? this.windows.get(block) : openWindow(block)
    if (window instanceof Error) return window
    this.windows.set(block, window)
    return window !== undefined && offset + size <= window.info.size ? window : undefined
  }
}
