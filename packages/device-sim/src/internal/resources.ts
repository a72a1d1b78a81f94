/** Creating, destroying and asking about buffers and images. */
import type { Device } from "@heapwright/allocator"
import { BufferUsage } from "@heapwright/core"
import type { ResourceInfo } from "../shapes/options.js"
import { checkImage, checkImageQuery, isLegalCombination } from "./imageRules.js"
import * as ImageSupport from "./imageSupport.js"
import { fits, hasAny, isCount } from "./numbers.js"
import { type Resource, showHandle } from "./objects.js"
import { overrideRequirements } from "./options.js"
import * as Plausible from "./plausible.js"
import { checkSharing } from "./queueFamily.js"
import type { State } from "./state.js"
import { Texels } from "./texels.js"
import { broken } from "./violation.js"

const requirementsOf = ({ options, profile }: State, resource: ResourceInfo, bytes: number): Device.Requirements => {
  const plausible =
    resource.kind === "buffer"
      ? Plausible.bufferRequirements(profile, resource.info)
      : Plausible.imageRequirements(profile, resource.info, bytes)
  return overrideRequirements(plausible, options.requirements?.(resource, plausible), bytes)
}

const externalRules = { buffer: "VkBufferCreateInfo-pNext-00920", image: "VkImageCreateInfo-pNext-00990" }

/** The rules for a resource that other queue families or other devices use too. */
const checkShared = (state: State, { info, kind }: ResourceInfo): void => {
  checkSharing(state.family, kind, info.queueFamilies)
  if (!state.takesExternal(info.external)) {
    throw broken(externalRules[kind], `the device has no external memory of the type ${info.external}`)
  }
}

export const createBuffer = (state: State, info: Device.BufferInfo): (() => Device.Handle) => {
  const stem = "VkBufferCreateInfo"
  const isProtected = hasAny(info.flags, Plausible.BufferFlag.Protected)
  if (!isCount(info.size) || info.size === 0) {
    throw broken(`${stem}-size-00912`, `the size ${info.size} is not a whole number above 0`)
  }
  if (info.usage === 0) throw broken(`${stem}-usage-requiredbitmask`, "the buffer has no usage")
  if (hasAny(info.flags, Plausible.BufferFlag.Sparse)) {
    throw broken(`${stem}-flags-00915`, "the device has no sparse buffers")
  }
  if (isProtected && state.profile.features?.protectedMemory !== true) {
    throw broken(`${stem}-flags-01887`, "a protected buffer needs the feature protectedMemory")
  }
  const { maxBufferSize = Infinity } = state.profile.limits
  if (info.size > maxBufferSize) {
    throw broken(`${stem}-size-06409`, `the size ${info.size} is above the maxBufferSize of ${maxBufferSize}`)
  }
  checkShared(state, { kind: "buffer", info })
  const requirements = requirementsOf(state, { kind: "buffer", info }, info.size)
  return () => {
    const handle = state.handles.next()
    state.buffers.set(handle, { kind: "buffer", handle, info, requirements, isProtected, binding: undefined, uses: 0 })
    return handle
  }
}

export const imageLimits = (state: State, info: Device.ImageInfo): Device.ImageLimits | undefined => {
  const { options, profile } = state
  if (!isLegalCombination(info, state) || !state.takesExternal(info.external)) return undefined
  const plausible = ImageSupport.imageLimits(profile, info)
  return options.imageLimits === undefined ? plausible : options.imageLimits(info, plausible)
}

export const createImage = (state: State, info: Device.ImageInfo): (() => Device.Handle) => {
  checkShared(state, { kind: "image", info })
  checkImage(info, state, () => imageLimits(state, info))
  const texels = new Texels(info)
  const requirements = requirementsOf(state, { kind: "image", info }, texels.size)
  return () => {
    const handle = state.handles.next()
    state.images.set(handle, {
      kind: "image",
      handle,
      info,
      requirements,
      isProtected: hasAny(info.flags, Plausible.ImageFlag.Protected),
      texels,
      overwritten: undefined,
      // Vulkan lets no external image start preinitialized.
      layout: info.tiling === "linear" && info.external === undefined ? "preinitialized" : "undefined",
      binding: undefined,
      uses: 0
    })
    return handle
  }
}

/** Whatever can be created can be shared, and in dedicated memory only if its requirements say so. */
export const externalSupport = (state: State, info: Device.BufferInfo | Device.ImageInfo): Device.ExternalSupport => {
  const isImage = "format" in info
  if (info.external === undefined) {
    const query = isImage ? "VkPhysicalDeviceExternalImageFormatInfo" : "VkPhysicalDeviceExternalBufferInfo"
    throw broken(`${query}-handleType-parameter`, "the resource names no type of external memory")
  }
  if (isImage) checkImageQuery(info)
  const shared = isImage ? imageLimits(state, info) !== undefined : state.takesExternal(info.external)
  const needs = (): Device.Requirements =>
    isImage
      ? requirementsOf(state, { kind: "image", info }, new Texels(info).size)
      : requirementsOf(state, { kind: "buffer", info }, info.size)
  return { exportable: shared, importable: shared, dedicatedOnly: shared && needs().requiresDedicated }
}

export const destroy = (state: State, kind: Resource["kind"], handle: Device.Handle): (() => void) => {
  if (handle === 0n) return () => {}
  const [table, parameter, inUse] =
    kind === "buffer"
      ? [state.buffers, "vkDestroyBuffer-buffer", "00922"]
      : [state.images, "vkDestroyImage-image", "01000"]
  const resource = table.find(handle, parameter)
  if (resource.uses > 0) {
    throw broken(`${parameter}-${inUse}`, `submitted work that uses ${kind} ${showHandle(handle)} has not finished`)
  }
  return () => {
    table.delete(handle)
    resource.binding?.memory.bindings?.delete(resource)
    if (resource.kind === "image") resource.binding?.memory.contents?.traffic.intact.delete(resource)
  }
}

/** Each memory object has 2^44 addresses to itself, so two buffers differ in address as they do in offset. */
export const bufferAddress = (state: State, handle: Device.Handle): bigint => {
  const stem = "VkBufferDeviceAddressInfo-buffer"
  if (!state.capabilities.bufferDeviceAddress) {
    throw broken("vkGetBufferDeviceAddress-bufferDeviceAddress-03324", "the feature bufferDeviceAddress is off")
  }
  const { binding, info } = state.buffers.find(handle, stem, `${stem}-parameter`)
  if (!hasAny(info.usage, BufferUsage.ShaderDeviceAddress)) {
    throw broken(`${stem}-02601`, `buffer ${showHandle(handle)} lacks the usage ShaderDeviceAddress`)
  }
  if (binding === undefined || !state.memories.has(binding.memory.handle)) {
    throw broken(`${stem}-02600`, `buffer ${showHandle(handle)} is not bound to live memory`)
  }
  return (((binding.memory.handle % 0xfffffn) + 1n) << 44n) + BigInt(binding.offset)
}

export const subresourceLayout = (
  state: State,
  handle: Device.Handle,
  subresource: Device.Subresource
): Device.SubresourceLayout => {
  const stem = "vkGetImageSubresourceLayout"
  const { info, texels } = state.images.find(handle, `${stem}-image`)
  const { arrayLayer, aspect, mipLevel } = subresource
  if (info.tiling !== "linear") throw broken(`${stem}-image-07789`, `image ${showHandle(handle)} is not linear`)
  if (!fits(mipLevel, 1, info.mipLevels)) {
    throw broken(`${stem}-mipLevel-01716`, `there is no mip level ${mipLevel} among ${info.mipLevels}`)
  }
  if (!fits(arrayLayer, 1, info.arrayLayers)) {
    throw broken(`${stem}-arrayLayer-01717`, `there is no layer ${arrayLayer} among ${info.arrayLayers}`)
  }
  if (!texels.aspects.includes(aspect)) {
    const rule = { color: "04461", depth: "04462", stencil: "04463" }[texels.aspects[0]!]
    throw broken(`${stem}-format-${rule}`, `${info.format} has no ${aspect} aspect`)
  }
  return texels.layout(subresource)
}
