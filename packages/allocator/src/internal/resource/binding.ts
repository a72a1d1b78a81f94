/** Gives resources their memory. */
import {
  type AllocationLost,
  type DeviceError,
  type InvalidHandle,
  type InvalidRequest,
  MemoryProperty
} from "@heapwright/core"
import { alignDown, alignUp, commonAlignment } from "@heapwright/core/internal/arithmetic"
import * as Field from "@heapwright/core/internal/fields"
import { checkAllocation, copyRequest, isAuto } from "@heapwright/core/internal/request"
import type { MemoryFields } from "../../Resource.js"
import { checkRange } from "../bytes.js"
import type { AllocationRecord } from "../engine/AllocationRecord.js"
import type { Dedication } from "../engine/Blocks.js"
import type { Engine, EngineRequest } from "../engine/Engine.js"
import { resolveLive } from "../engine/lifetime.js"
import { type AllocateFailure, type Terms, transact } from "../engine/Transaction.js"
import { isProtected, isTransient, transferUsage } from "./blueprints.js"
import { type Blueprint, ResourceRecord, resolveResource } from "./ResourceRecord.js"

const isOptimal = ({ kind }: { readonly kind: string }): boolean => kind === "optimal-image"

/** Checks the user's memory options before there is a resource to read requirements from. */
export const checkMemoryOptions = (memory: MemoryFields): InvalidRequest | undefined =>
  Field.checkValue("memory", memory, Field.object) ??
  checkAllocation({ ...copyRequest(memory), usage: memory.usage ?? "auto", size: 1 })

/** The request for memory that any of the resources could be bound to, at its start. */
export const requestFor = (
  resources: ReadonlyArray<ResourceRecord>,
  memory: MemoryFields
): EngineRequest | InvalidRequest => {
  const first = resources[0]!
  const usage = memory.usage ?? "auto"
  const needs = resources.map((resource) => resource.requirements)
  const required = needs.some((need) => need.requiresDedicated)
  if (required && resources.length > 1) {
    return Field.invalid("resources", resources, "one of them requires dedicated memory, which it cannot share")
  }
  if (required && (memory.pool !== undefined || memory.neverAllocate === true)) {
    const field = memory.pool === undefined ? "neverAllocate" : "pool"
    return Field.invalid(field, memory[field], "the driver requires dedicated memory for this resource")
  }
  // Memory for both linear and optimal resources takes whole pages, and so suits any neighbour.
  const mixed = resources.some((resource) => isOptimal(resource) !== isOptimal(first))
  const page = mixed ? 2 ** Math.ceil(Math.log2(first.engine.device.profile.limits.bufferImageGranularity)) : 1
  const lazy =
    isAuto(usage) && memory.hostAccess === undefined && resources.every(({ blueprint }) => isTransient(blueprint))
  // Movable memory is worth more to its owner than the driver's preference, since dedicated memory never moves.
  const preferred = resources.length === 1 && first.requirements.prefersDedicated && memory.movable !== true
  return {
    ...copyRequest(memory),
    pool: memory.pool,
    usage,
    size: alignUp(Math.max(...needs.map((need) => need.size)), page),
    alignment: needs.reduce(
      (all, need) => commonAlignment(all, need.alignment),
      commonAlignment(page, memory.alignment ?? 1)
    ),
    kind: first.kind,
    memoryTypeBits: needs.reduce((bits, need) => bits & need.memoryTypeBits, memory.memoryTypeBits ?? -1),
    requiredFlags: (memory.requiredFlags ?? 0) | (isProtected(first.blueprint) ? MemoryProperty.Protected : 0),
    preferredFlags: (memory.preferredFlags ?? 0) | (lazy ? MemoryProperty.LazilyAllocated : 0),
    transferOnly: isAuto(usage) && resources.every(({ info }) => (info.usage & ~transferUsage) === 0),
    dedicated: required || (memory.dedicated ?? (preferred ? "preferred" : false)),
    name: first.name
  }
}

const dedicationOf = ([only, ...others]: ReadonlyArray<ResourceRecord>): Dedication =>
  only === undefined || others.length > 0
    ? {}
    : only._tag === "Buffer"
      ? { dedicatedBuffer: only.handle }
      : { dedicatedImage: only.handle }

export const allocateFor = (
  engine: Engine,
  resources: ReadonlyArray<ResourceRecord>,
  memory: MemoryFields,
  terms: Terms<DeviceError>
): AllocationRecord | AllocateFailure => {
  const request = requestFor(resources, memory)
  const records =
    request instanceof Error ? request : transact(engine, [request], { ...terms, dedication: dedicationOf(resources) })
  return records instanceof Error ? records : records[0]!
}

/** Creates, allocates, maps and binds, or does none of it. The blueprint and the options must have been checked. */
export const createBound = <B extends Blueprint>(
  engine: Engine,
  blueprint: B,
  name: string | undefined,
  memory: MemoryFields,
  terms: Pick<Terms<never>, "origin" | "traits">
): ResourceRecord<B> | AllocateFailure => {
  const resource = ResourceRecord.create(engine, blueprint, name)
  if (resource instanceof Error) return resource
  const allocation = allocateFor(engine, [resource], memory, {
    ...terms,
    finish: ([record], evicting) => resource.bind(record!, 0, evicting)
  })
  if (allocation instanceof Error) {
    resource.close()
    return allocation
  }
  resource.ownsAllocation = true
  return resource
}

const checkDedication = (
  resource: ResourceRecord,
  { block }: AllocationRecord,
  offset: number
): InvalidRequest | undefined => {
  const owner = block.dedicatedTo
  if (owner === undefined ? !resource.requirements.requiresDedicated : owner === resource.handle && offset === 0)
    return undefined
  const reason =
    owner === undefined
      ? "the resource requires dedicated memory; get that from Resource.allocateFor"
      : "its memory is dedicated to one resource, which is bound at offset 0"
  return Field.invalid("allocation", block.memory, reason)
}

/** A resource of the other kind than its allocation must not reach onto a page that a neighbour may share. */
const checkPages = (
  resource: ResourceRecord,
  allocation: AllocationRecord,
  offset: number
): InvalidRequest | undefined => {
  if (isOptimal(resource) === isOptimal(allocation) || allocation.dedicated) return undefined
  const page = resource.engine.device.profile.limits.bufferImageGranularity
  const start = allocation.offset + offset
  const end = alignUp(start + resource.requirements.size, page)
  return alignDown(start, page) >= allocation.offset && end <= allocation.offset + allocation.size
    ? undefined
    : Field.invalid(
        "allocation.kind",
        allocation.kind,
        `allocate with the kind "${resource.kind}", or use Resource.allocateFor`
      )
}

const checkBinding = (
  resource: ResourceRecord,
  allocation: AllocationRecord,
  offset: number
): InvalidRequest | undefined => {
  const { alignment, memoryTypeBits, size } = resource.requirements
  const { memoryTypeIndex } = allocation
  if (resource.allocation !== undefined)
    return Field.invalid("resource", resource.name ?? resource.handle, "it is already bound")
  const outside = checkRange(offset, size, allocation.size, "requirements.size")
  if (outside !== undefined) return outside
  if (((memoryTypeBits >>> memoryTypeIndex) & 1) === 0) {
    const allowed = `0b${(memoryTypeBits >>> 0).toString(2)}`
    return Field.invalid("allocation.memoryTypeIndex", memoryTypeIndex, `the resource's memoryTypeBits are ${allowed}`)
  }
  if (offset % alignment !== 0) return Field.invalid("offset", offset, `it must be a multiple of ${alignment}`)
  // An allocation that can move is only ever as aligned as it asked to be.
  if (allocation.offset % alignment !== 0 || (allocation.movable && allocation.alignment % alignment !== 0)) {
    return Field.invalid(
      "allocation.alignment",
      allocation.alignment,
      `the resource needs an alignment of ${alignment}`
    )
  }
  return checkDedication(resource, allocation, offset) ?? checkPages(resource, allocation, offset)
}

export const bind = (
  engine: Engine,
  resourceHandle: unknown,
  allocationHandle: unknown,
  offset: number
): ResourceRecord | InvalidRequest | InvalidHandle | AllocationLost | DeviceError => {
  const resource = resolveResource(engine, resourceHandle)
  if (resource instanceof Error) return resource
  const allocation = resolveLive(engine, allocationHandle)
  if (allocation instanceof Error) return allocation
  const failure = checkBinding(resource, allocation, offset) ?? resource.bind(allocation, offset, true)
  if (failure !== undefined) return failure
  allocation.attachments?.move?.cancel()
  return resource
}
