/** What memory a resource needs, and whether a given allocation will do. */
import { type DeviceProfile, type InvalidRequest, MemoryProperty } from "@heapwright/core"
import { alignDown, alignUp, commonAlignment } from "@heapwright/core/internal/arithmetic"
import * as Field from "@heapwright/core/internal/fields"
import { isAuto } from "@heapwright/core/internal/request"
import type { Requirements } from "../../shapes/driver.js"
import type { MemoryFields } from "../../shapes/resources.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import type { Request } from "../allocation/request.js"
import type { Terms } from "../allocation/Transaction.js"
import { checkRange } from "../base/bytes.js"
import { isProtected, isTransient, transferUsage } from "./blueprints.js"
import type { ResourceRecord } from "./ResourceRecord.js"

const isOptimal = ({ kind }: { readonly kind: string }): boolean => kind === "optimal-image"

/** What memory that any of several resources could be bound to needs. With both kinds it takes whole pages. */
const combined = ({ limits }: DeviceProfile.DeviceProfile, resources: ReadonlyArray<ResourceRecord>): Requirements => {
  const mixed = resources.some((resource) => isOptimal(resource) !== isOptimal(resources[0]!))
  const page = mixed ? 2 ** Math.ceil(Math.log2(limits.bufferImageGranularity)) : 1
  return resources.reduce<Requirements>(
    (all, { requirements: one }) => ({
      size: Math.max(all.size, alignUp(one.size, page)),
      alignment: commonAlignment(all.alignment, one.alignment),
      memoryTypeBits: all.memoryTypeBits & one.memoryTypeBits,
      prefersDedicated: false,
      requiresDedicated: all.requiresDedicated || one.requiresDedicated
    }),
    { size: 0, alignment: page, memoryTypeBits: -1, prefersDedicated: false, requiresDedicated: false }
  )
}

/** The request for memory that any of the resources could be bound to, at its start. */
export const requestFor = (
  profile: DeviceProfile.DeviceProfile,
  resources: ReadonlyArray<ResourceRecord>,
  memory: MemoryFields
): Request | InvalidRequest => {
  const first = resources[0]!
  const needs = resources.length === 1 ? first.requirements : combined(profile, resources)
  const { exportable, hostAccess, neverAllocate, pool, usage = "auto" } = memory
  if (needs.requiresDedicated && resources.length > 1) {
    return Field.invalid("resources", resources, "one of them requires dedicated memory, which it cannot share")
  }
  if (needs.requiresDedicated && (pool !== undefined || neverAllocate === true)) {
    const field = pool === undefined ? "neverAllocate" : "pool"
    return Field.invalid(field, memory[field], "the driver requires dedicated memory for this resource")
  }
  let [lazy, transferOnly] = [isAuto(usage) && hostAccess === undefined, isAuto(usage)]
  for (const { blueprint } of resources) {
    lazy &&= isTransient(blueprint)
    transferOnly &&= (blueprint.info.usage & ~transferUsage) === 0
  }
  // Movable memory is worth more to its owner than the driver's preference, since dedicated memory never moves.
  const preferred = needs.prefersDedicated && memory.movable !== true
  return {
    size: needs.size,
    alignment: memory.alignment === undefined ? needs.alignment : commonAlignment(needs.alignment, memory.alignment),
    kind: first.kind,
    usage,
    memoryTypeBits: needs.memoryTypeBits & (memory.memoryTypeBits ?? -1),
    requiredFlags: (memory.requiredFlags ?? 0) | (isProtected(first.blueprint) ? MemoryProperty.Protected : 0),
    preferredFlags: (memory.preferredFlags ?? 0) | (lazy ? MemoryProperty.LazilyAllocated : 0),
    hostAccess,
    allowTransferInstead: memory.allowTransferInstead,
    transferOnly,
    tileMemory: memory.tileMemory,
    dedicated: needs.requiresDedicated || (memory.dedicated ?? (preferred ? "preferred" : false)),
    neverAllocate,
    withinBudget: memory.withinBudget,
    mapped: memory.mapped,
    canBecomeLost: memory.canBecomeLost,
    canMakeOtherLost: memory.canMakeOtherLost,
    movable: memory.movable,
    priority: memory.priority,
    exportable,
    fromTop: memory.fromTop,
    name: first.name,
    pool
  }
}

export const dedicationTo = ({ _tag, handle, requirements: { size } }: ResourceRecord): Terms["purpose"] =>
  _tag === "Buffer" ? { dedicatedBuffer: handle, size } : { dedicatedImage: handle, size }

export const alreadyBound = (resource: ResourceRecord): InvalidRequest | undefined =>
  resource.allocation && Field.invalid("resource", resource.name ?? resource.handle, "it is already bound")

export const checkExternal = (resource: ResourceRecord, external: string | undefined): InvalidRequest | undefined =>
  external === undefined || resource.info.external === external
    ? undefined
    : Field.invalid(
        "external",
        resource.info.external,
        `its memory is shared, so describe it with external: "${external}"`
      )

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
  const page = resource.register.device.profile.limits.bufferImageGranularity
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

export const checkBinding = (
  resource: ResourceRecord,
  allocation: AllocationRecord,
  offset: number
): InvalidRequest | undefined => {
  const { alignment, memoryTypeBits, size } = resource.requirements
  const { memoryTypeIndex } = allocation
  const problem =
    alreadyBound(resource) ??
    checkExternal(resource, allocation.block.external) ??
    checkRange(offset, size, allocation.size, "requirements.size")
  if (problem !== undefined) return problem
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
