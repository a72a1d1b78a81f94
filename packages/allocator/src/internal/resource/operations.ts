/** The operations of `Resource`, each with its checks ahead of its first device call. */
import {
  type AllocationLost,
  BufferUsage,
  type FeatureNotPresent,
  Flags,
  type InvalidHandle,
  type InvalidRequest
} from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type { Handle, ImageLayout } from "../../Device.js"
import type { BufferDescription, ImageDescription, MemoryFields } from "../../Resource.js"
import type { AllocationRecord } from "../engine/AllocationRecord.js"
import type { Engine } from "../engine/Engine.js"
import { shortageError } from "../engine/shortage.js"
import type { AllocateFailure } from "../engine/Transaction.js"
import * as Binding from "./binding.js"
import { anyBlueprint, type ImageProblem, noAddresses } from "./blueprints.js"
import { checkLayout } from "./layouts.js"
import { type Blueprint, resolveLiveResource, resolveResource, ResourceRecord } from "./ResourceRecord.js"

type Description = BufferDescription | ImageDescription
type Failure = AllocateFailure | ImageProblem
/** Reads the memory options, so it runs only once they have been checked. */
type Draft = () => Blueprint | ImageProblem

const checked = (engine: Engine, draft: Draft, memory: MemoryFields): Blueprint | Failure =>
  engine.closedError() ?? Binding.checkMemoryOptions(memory) ?? draft()

export const create = (
  engine: Engine,
  draft: Draft,
  description: Description,
  memory: MemoryFields,
  origin: string | undefined
): ResourceRecord | Failure => {
  const blueprint = checked(engine, draft, memory)
  if (blueprint instanceof Error) return blueprint
  // Drivers may misbehave when asked for a buffer that no memory object could hold.
  const { limits } = engine.device.profile
  if (blueprint._tag === "Buffer" && blueprint.info.size > limits.maxMemoryAllocationSize) {
    const lists = engine.routes.of({ ...memory, usage: memory.usage ?? "auto", size: 1 })
    if (lists instanceof Error) return lists
    return shortageError(
      engine,
      blueprint.info.size,
      lists.map((list) => ({ list, refusal: "too-large" }))
    )
  }
  return Binding.createBound(engine, blueprint, description.name, memory, { origin })
}

export const createUnbound = (engine: Engine, description: Description): ResourceRecord | Failure => {
  const blueprint = engine.closedError() ?? anyBlueprint(engine.device, description, false)
  return blueprint instanceof Error ? blueprint : ResourceRecord.create(engine, blueprint, description.name)
}

export const adopt = (engine: Engine, handle: Handle, description: Description): ResourceRecord | Failure => {
  const blueprint =
    engine.closedError() ??
    Field.checkValue("handle", handle, Field.required(Field.handle)) ??
    anyBlueprint(engine.device, description, false)
  return blueprint instanceof Error ? blueprint : new ResourceRecord(engine, blueprint, handle, description.name, true)
}

/** Only a real resource has requirements before Vulkan 1.3, so this makes one for a moment. */
export const findMemoryTypeIndex = (engine: Engine, draft: Draft, memory: MemoryFields): number | Failure => {
  const blueprint = checked(engine, draft, memory)
  const probe = blueprint instanceof Error ? blueprint : ResourceRecord.create(engine, blueprint, undefined)
  if (probe instanceof Error) return probe
  probe.close()
  const request = Binding.requestFor([probe], memory)
  const lists = request instanceof Error ? request : engine.routes.of(request)
  return lists instanceof Error ? lists : lists[0]!.memoryTypeIndex
}

export const allocateFor = (
  engine: Engine,
  handles: ReadonlyArray<unknown>,
  memory: MemoryFields,
  origin: string | undefined
): AllocationRecord | AllocateFailure => {
  const resources: Array<ResourceRecord> = []
  for (const handle of handles) {
    const resource = resolveResource(engine, handle)
    if (resource instanceof Error) return resource
    if (resource.allocation !== undefined)
      return Field.invalid("resource", resource.name ?? resource.handle, "it is already bound")
    resources.push(resource)
  }
  if (resources.length === 0) return Field.invalid("resources", handles, "there must be at least one")
  return Binding.checkMemoryOptions(memory) ?? Binding.allocateFor(engine, resources, memory, { origin })
}

export const address = (
  engine: Engine,
  handle: unknown
): bigint | InvalidRequest | InvalidHandle | AllocationLost | FeatureNotPresent => {
  const buffer = resolveLiveResource(engine, handle)
  if (buffer instanceof Error) return buffer
  if (!engine.device.capabilities.bufferDeviceAddress) return noAddresses()
  if (buffer._tag !== "Buffer" || buffer.allocation === undefined) {
    return Field.invalid("buffer", buffer.name ?? buffer.handle, "only a buffer that is bound has an address")
  }
  return Flags.has(buffer.info.usage, BufferUsage.ShaderDeviceAddress)
    ? engine.device.bufferAddress(buffer.handle)
    : Field.invalid("usage", buffer.info.usage, "the buffer needs BufferUsage.ShaderDeviceAddress")
}

export const setLayout = (
  engine: Engine,
  handle: unknown,
  layout: ImageLayout
): InvalidRequest | InvalidHandle | undefined => {
  const image = resolveResource(engine, handle)
  if (image instanceof Error) return image
  if (image.blueprint._tag !== "Image")
    return Field.invalid("image", image.name ?? image.handle, "a buffer has no layout")
  const problem = checkLayout(image.blueprint.info, layout)
  if (problem !== undefined) return problem
  image.layout = layout
  image.allocation?.attachments?.move?.cancel()
  return undefined
}
