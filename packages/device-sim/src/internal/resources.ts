/** Creating, destroying and asking about buffers and images. */
import type { Device } from "@heapwright/allocator"
import { BufferUsage } from "@heapwright/core"
import type { ResourceInfo } from "../DeviceSim.js"
import { checkImage, isLegalCombination } from "./imageRules.js"
import { fits, hasAny, isCount } from "./numbers.js"
import { type Resource, showHandle } from "./objects.js"
import { overrideRequirements } from "./options.js"
import * as Plausible from "./plausible.js"
import type { State } from "./state.js"
import { Texels } from "./texels.js"
import { broken } from "./violation.js"

const requirementsOf = (
  { options }: State,
  resource: ResourceInfo,
  plausible: Device.Requirements,
  bytes: number
): Device.Requirements => overrideRequirements(plausible, options.requirements?.(resource, plausible), bytes)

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
  const plausible = Plausible.bufferRequirements(state.profile, info)
  const requirements = requirementsOf(state, { kind: "buffer", info }, plausible, info.size)
  return () => {
    const handle = state.handles.next()
    state.buffers.set(handle, { kind: "buffer", handle, info, requirements, isProtected, binding: undefined, uses: 0 })
    return handle
  }
}

export const imageLimits = ({ options, profile }: State, info: Device.ImageInfo): Device.ImageLimits | undefined => {
  if (!isLegalCombination(info, profile.features?.protectedMemory === true)) return undefined
  const plausible = Plausible.imageLimits(info)
  return options.imageLimits === undefined ? plausible : options.imageLimits(info, plausible)
}

export const createImage = (state: State, info: Device.ImageInfo): (() => Device.Handle) => {
  checkImage(info, state.profile.features?.protectedMemory === true, () => imageLimits(state, info))
  const texels = new Texels(info)
  const plausible = Plausible.imageRequirements(state.profile, info, texels.size)
  const requirements = requirementsOf(state, { kind: "image", info }, plausible, texels.size)
  return () => {
    const handle = state.handles.next()
    state.images.set(handle, {
      kind: "image",
      handle,
      info,
      requirements,
      isProtected: hasAny(info.flags, Plausible.ImageFlag.Protected),
      texels,
      layout: info.tiling === "linear" ? "preinitialized" : "undefined",
      binding: undefined,
      uses: 0
    })
    return handle
  }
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
    resource.binding?.memory.bindings?.remove(resource, resource.binding.offset)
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
