/** One allocator's buffers and images. Each operation makes its checks ahead of its first device call. */
import {
  type AllocationLost,
  BufferUsage,
  type DeviceError,
  type FeatureNotPresent,
  Flags,
  type InvalidHandle,
  InvalidRequest,
  type Format,
  FormatNotSupported
} from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import { checkMemoryOptions, copyRequest } from "@heapwright/core/internal/request"
import type { Device, ExternalType, Handle, ImageLayout } from "../../shapes/driver.js"
import type { BufferDescription, ImageDescription, MemoryFields } from "../../shapes/resources.js"
import type { AllocationRecord } from "../allocation/AllocationRecord.js"
import { handleError } from "../allocation/handles.js"
import { PoolRecord } from "../allocation/PoolRecord.js"
import type { AllocateFailure, Gate, Requests } from "../allocation/Requests.js"
import type { Terms } from "../allocation/Transaction.js"
import { deviceError } from "../base/failures.js"
import { noteBound, noteUse } from "./aliases.js"
import { alreadyBound, checkBinding, checkExternal, dedicationTo, requestFor } from "./binding.js"
import {
  anyBlueprint,
  type Blueprint,
  bufferBlueprint,
  formatRule,
  imageBlueprint,
  type ImageProblem,
  noAddresses,
  wrongUsage
} from "./blueprints.js"
import { checkLayout, isInitial } from "./layouts.js"
import { type Register, ResourceRecord } from "./ResourceRecord.js"
import { checkBufferSize } from "./support.js"

type Description = BufferDescription | ImageDescription
export type ResourceFailure = AllocateFailure | ImageProblem

/** How the memory will be exportable. The options must have been checked. */
const exportOf = ({ exportable, pool }: MemoryFields): ExternalType | undefined =>
  exportable ?? (pool instanceof PoolRecord ? pool.exportable : undefined)

export class Resources {
  private readonly device: Device

  constructor(
    readonly register: Register,
    private readonly requests: Requests
  ) {
    this.device = register.device
  }

  /** The record behind a handle that is this allocator's and has not been freed. Its memory may be lost. */
  resolve(handle: unknown): ResourceRecord | InvalidHandle {
    if (!this.owns(handle)) return handleError("resource", handle, "foreign")
    return handle.ended ? handleError("resource", handle, "stale") : handle
  }

  owns(handle: unknown): handle is ResourceRecord {
    return handle instanceof ResourceRecord && handle.register === this.register
  }

  /** The record behind a handle that can be used now. This counts as a use of its allocation. */
  resolveLive(handle: unknown): ResourceRecord | InvalidHandle | AllocationLost {
    const resource = this.resolve(handle)
    if (resource instanceof Error || resource.allocation === undefined) return resource
    return this.register.lifetimes.touch(resource.allocation) ?? resource
  }

  createBuffer(
    gate: Gate,
    description: BufferDescription,
    memory: MemoryFields,
    origin?: string
  ): ResourceRecord | ResourceFailure {
    const blueprint = this.check(memory) ?? bufferBlueprint(this.device, description, exportOf(memory))
    if (blueprint instanceof Error) return blueprint
    const { size } = blueprint.info
    if (size <= this.device.profile.limits.maxMemoryAllocationSize) {
      return this.createBound(gate, blueprint, description.name, memory, origin)
    }
    // Drivers may misbehave when asked for a buffer that no memory object could hold. The request fails by itself.
    const request = {
      ...copyRequest(memory),
      pool: memory.pool,
      usage: memory.usage ?? "auto",
      size,
      name: description.name
    }
    return this.requests.refuse(request, origin)
  }

  createImage(
    gate: Gate,
    description: ImageDescription,
    memory: MemoryFields,
    origin?: string
  ): ResourceRecord | ResourceFailure {
    const blueprint =
      this.check(memory) ?? imageBlueprint(this.device, description, exportOf(memory), memory.movable === true)
    return blueprint instanceof Error ? blueprint : this.createBound(gate, blueprint, description.name, memory, origin)
  }

  /** Creates, allocates, maps and binds, or does none of it. The blueprint and the options must have been checked. */
  createBound<B extends Blueprint>(
    gate: Gate,
    blueprint: B,
    name: string | undefined,
    memory: MemoryFields,
    origin?: string,
    terms?: Terms
  ): ResourceRecord<B> | AllocateFailure {
    const resource = this.make(blueprint, name)
    if (resource instanceof Error) return resource
    try {
      const request = requestFor(this.device.profile, [resource], memory)
      if (request instanceof InvalidRequest) return request
      const quick = gate.isOpen && terms === undefined ? this.requests.quickly(request) : undefined
      if (quick !== undefined) return this.own(gate, resource, quick, false)
      const purpose = request.dedicated === false ? undefined : dedicationTo(resource)
      return this.requests.transact({ ...terms, origin, purpose }, (transaction) => {
        const allocation = gate.take(request)
        // While evicting, the victims' resources still exist.
        return allocation instanceof Error ? allocation : this.own(gate, resource, allocation, transaction.isEvicting)
      })
    } finally {
      if (!resource.ownsAllocation) resource.freed()
    }
  }

  /** The handle alone. The blueprint must have been checked. */
  make<B extends Blueprint>(blueprint: B, name: string | undefined): ResourceRecord<B> | DeviceError | InvalidRequest {
    const { device } = this
    const plan: Blueprint = blueprint
    const tooLarge = plan._tag === "Buffer" ? checkBufferSize(device, plan.info.size) : undefined
    if (tooLarge !== undefined) return tooLarge
    const handle = plan._tag === "Buffer" ? device.createBuffer(plan.info) : device.createImage(plan.info)
    return typeof handle === "string"
      ? deviceError(`create${plan._tag}`, handle)
      : new ResourceRecord(this.register, blueprint, handle, name, false)
  }

  createUnbound(description: Description): ResourceRecord | ResourceFailure {
    const blueprint = this.check({}) ?? anyBlueprint(this.device, description, undefined, false)
    const resource = blueprint instanceof Error ? blueprint : this.make(blueprint, description.name)
    if (!(resource instanceof Error)) this.register.loose.add(resource)
    return resource
  }

  adopt(handle: Handle, description: Description): ResourceRecord | ResourceFailure {
    const blueprint =
      this.check({}) ??
      Field.checkValue("handle", handle, Field.required(Field.handle)) ??
      anyBlueprint(this.device, description, undefined, false)
    if (blueprint instanceof Error) return blueprint
    const resource = new ResourceRecord(this.register, blueprint, handle, description.name, true)
    this.register.loose.add(resource)
    return resource
  }

  /** Only a real resource has requirements before Vulkan 1.3, so this makes one for a moment. */
  findMemoryTypeIndex(description: Description, memory: MemoryFields): number | ResourceFailure {
    const blueprint =
      this.check(memory) ?? anyBlueprint(this.device, description, exportOf(memory), memory.movable === true)
    const probe = blueprint instanceof Error ? blueprint : this.make(blueprint, undefined)
    if (probe instanceof Error) return probe
    probe.freed()
    const request = requestFor(this.device.profile, [probe], memory)
    const steps = request instanceof Error ? request : this.requests.routes.of(request)
    return steps instanceof Error ? steps : steps[0]!.memoryTypeIndex
  }

  supportedFormats(
    formats: ReadonlyArray<Format.Format>,
    description: Partial<Omit<ImageDescription, "format">> & { readonly usage: number }
  ): Array<Format.Format> | ImageProblem {
    const malformed =
      Field.checkValue("formats", formats, Field.required(Field.array)) ??
      Field.checkValue("description", description, Field.required(Field.object))
    if (malformed !== undefined) return malformed
    const supported: Array<Format.Format> = []
    for (const [index, format] of formats.entries()) {
      const blueprint =
        Field.checkValue(`formats.${index}`, format, formatRule) ??
        imageBlueprint(this.device, { ...description, width: description.width ?? 1, format }, undefined, false)
      if (!(blueprint instanceof Error)) supported.push(format)
      else if (!(blueprint instanceof FormatNotSupported)) return blueprint
    }
    return supported
  }

  allocateFor(
    gate: Gate,
    handles: ReadonlyArray<unknown>,
    memory: MemoryFields,
    origin?: string
  ): AllocationRecord | AllocateFailure {
    const resources: Array<ResourceRecord> = []
    const malformed = checkMemoryOptions(memory)
    for (const handle of handles) {
      const resource = this.resolve(handle)
      if (resource instanceof Error) return resource
      const problem = alreadyBound(resource) ?? malformed ?? checkExternal(resource, exportOf(memory))
      if (problem !== undefined) return problem
      resources.push(resource)
    }
    if (resources.length === 0) return Field.invalid("resources", handles, "there must be at least one")
    const request = requestFor(this.device.profile, resources, memory)
    if (request instanceof InvalidRequest) return request
    const purpose = resources.length === 1 && request.dedicated !== false ? dedicationTo(resources[0]!) : undefined
    return this.requests.transact({ origin, purpose }, () => gate.take(request))
  }

  bind(
    resourceHandle: unknown,
    allocationHandle: unknown,
    offset: number
  ): ResourceRecord | InvalidRequest | InvalidHandle | AllocationLost | DeviceError {
    const resource = this.resolve(resourceHandle)
    if (resource instanceof Error) return resource
    const allocation = this.register.lifetimes.resolveLive(allocationHandle)
    if (allocation instanceof Error) return allocation
    const failure = checkBinding(resource, allocation, offset) ?? resource.bind(allocation, offset, true)
    if (failure !== undefined) return failure
    noteBound(resource, allocation)
    allocation.disturb()
    return resource
  }

  address(handle: unknown): bigint | InvalidRequest | InvalidHandle | AllocationLost | FeatureNotPresent {
    const buffer = this.resolveLive(handle)
    if (buffer instanceof Error) return buffer
    if (!this.device.capabilities.bufferDeviceAddress) return noAddresses()
    if (buffer._tag !== "Buffer" || buffer.allocation === undefined) {
      return Field.invalid("buffer", buffer.name ?? buffer.handle, "only a buffer that is bound has an address")
    }
    return Flags.has(buffer.info.usage, BufferUsage.ShaderDeviceAddress)
      ? this.device.bufferAddress(buffer.handle)
      : wrongUsage(buffer.blueprint, "the buffer needs BufferUsage.ShaderDeviceAddress")
  }

  setLayout(handle: unknown, layout: ImageLayout): InvalidRequest | InvalidHandle | undefined {
    const image = this.resolve(handle)
    if (image instanceof Error) return image
    if (image.blueprint._tag !== "Image")
      return Field.invalid("image", image.name ?? image.handle, "a buffer has no layout")
    const problem = checkLayout(image.blueprint.info, layout)
    if (problem !== undefined) return problem
    image.layout = layout
    // A transition may rewrite all of an image's bytes.
    noteUse(image, !isInitial(layout))
    image.allocation?.disturb()
    return undefined
  }

  private check(memory: MemoryFields): InvalidHandle | InvalidRequest | undefined {
    return this.register.lifetimes.closedError() ?? checkMemoryOptions(memory)
  }

  /** Binds a resource to the allocation that was made for it. A wrapper may have given any, so that one is checked. */
  private own<B extends Blueprint>(
    gate: Gate,
    resource: ResourceRecord<B>,
    allocation: AllocationRecord,
    aliased: boolean
  ): ResourceRecord<B> | AllocateFailure {
    try {
      const failure =
        (gate.isOpen ? undefined : checkBinding(resource, allocation, 0)) ?? resource.bind(allocation, 0, aliased)
      resource.ownsAllocation = failure === undefined
      return failure ?? resource
    } finally {
      if (!resource.ownsAllocation) gate.giveBack(allocation)
    }
  }
}
