/** The calls on buffers and images. They are hot, so their structs are filled in place and null is written `0n`. */
import type { Device } from "@heapwright/allocator"
import * as Vk from "./constants.js"
import type { Ffi } from "./ffi.js"
import { aspects, formatValues, handleTypes, imageTypes, tilings } from "./enums.js"
import { type InPlace, inPlace, readSize, writeSize } from "./inPlace.js"
import type { LogicalDevice } from "./logicalDevice.js"
import { failureOf } from "./result.js"
import { tagged } from "./structs.js"

export type BufferCalls = Pick<
  Device.Device,
  "createBuffer" | "destroyBuffer" | "bufferRequirements" | "bindBuffer" | "bufferAddress"
>
export type ImageCalls = Pick<
  Device.Device,
  "createImage" | "destroyImage" | "imageRequirements" | "bindImage" | "subresourceLayout"
>

interface RequirementsOut {
  readonly address: bigint
  readonly read: () => Device.Requirements
}

const requirementsOut = (ffi: Ffi): RequirementsOut => {
  const general = inPlace(ffi, "VkMemoryRequirements2")
  const dedicated = inPlace(ffi, "VkMemoryDedicatedRequirements")
  general.point("pNext", dedicated.address)
  const size = general.indexOf("memoryRequirements", "size")
  const alignment = general.indexOf("memoryRequirements", "alignment")
  const memoryTypeBits = general.indexOf("memoryRequirements", "memoryTypeBits")
  const prefers = dedicated.indexOf("prefersDedicatedAllocation")
  const requires = dedicated.indexOf("requiresDedicatedAllocation")
  return {
    address: general.address,
    read: () => ({
      size: readSize(general.words, size),
      alignment: readSize(general.words, alignment),
      memoryTypeBits: general.words[memoryTypeBits]!,
      prefersDedicated: dedicated.words[prefers] !== 0,
      requiresDedicated: dedicated.words[requires] !== 0
    })
  }
}

/** Gives the function that says in `create` who shares a resource. Between two unshared ones it writes nothing. */
const sharing = (
  ffi: Ffi,
  create: InPlace<"VkBufferCreateInfo" | "VkImageCreateInfo">,
  externalInfo: InPlace<"VkExternalMemoryBufferCreateInfo" | "VkExternalMemoryImageCreateInfo">
): ((info: Device.BufferInfo | Device.ImageInfo) => void) => {
  let shared = false
  /** Held here, since `create` has only its address. */
  let families: Uint32Array
  const write = ({ external, queueFamilies }: Device.BufferInfo | Device.ImageInfo): void => {
    shared = queueFamilies !== undefined || external !== undefined
    families = Uint32Array.from(queueFamilies ?? [])
    create.words[create.indexOf("sharingMode")] =
      queueFamilies === undefined ? Vk.SHARING_MODE_EXCLUSIVE : Vk.SHARING_MODE_CONCURRENT
    create.words[create.indexOf("queueFamilyIndexCount")] = families.length
    create.point("pQueueFamilyIndices", families.length === 0 ? 0n : ffi.addressOf(families.buffer))
    create.point("pNext", external === undefined ? 0n : externalInfo.address)
    if (external !== undefined) externalInfo.words[externalInfo.indexOf("handleTypes")] = handleTypes[external]
  }
  return (info) => {
    if (shared || info.queueFamilies !== undefined || info.external !== undefined) write(info)
  }
}

export const bufferCalls = ({ handle: device, instance: { ffi }, version, vk }: LogicalDevice): BufferCalls => {
  const create = inPlace(ffi, "VkBufferCreateInfo")
  const { words } = create
  const at = { flags: create.indexOf("flags"), size: create.indexOf("size"), usage: create.indexOf("usage") }
  const share = sharing(ffi, create, inPlace(ffi, "VkExternalMemoryBufferCreateInfo"))
  const query = inPlace(ffi, "VkBufferMemoryRequirementsInfo2")
  // The query's handle also receives each new one.
  const handle = query.handle("buffer")
  const out = query.address + BigInt(handle.byteOffset)
  const requirements = requirementsOut(ffi)
  const getAddress = version < Vk.API_VERSION_1_2 ? "vkGetBufferDeviceAddressKHR" : "vkGetBufferDeviceAddress"

  return {
    createBuffer: (info) => {
      words[at.flags] = info.flags
      writeSize(words, at.size, info.size)
      words[at.usage] = info.usage
      share(info)
      return failureOf(vk.vkCreateBuffer(device, create.address, 0n, out)) ?? handle[0]!
    },
    destroyBuffer: (buffer) => vk.vkDestroyBuffer(device, buffer, 0n),
    bufferRequirements: (buffer) => {
      handle[0] = buffer
      vk.vkGetBufferMemoryRequirements2(device, query.address, requirements.address)
      return requirements.read()
    },
    bindBuffer: (buffer, { memory, offset }) => failureOf(vk.vkBindBufferMemory(device, buffer, memory, offset)),
    bufferAddress: (buffer) => BigInt(vk[getAddress](device, tagged("VkBufferDeviceAddressInfo", { buffer })))
  }
}

export const imageCalls = ({ handle: device, instance: { ffi }, vk }: LogicalDevice): ImageCalls => {
  const create = inPlace(ffi, "VkImageCreateInfo")
  const { words } = create
  const at = {
    flags: create.indexOf("flags"),
    imageType: create.indexOf("imageType"),
    format: create.indexOf("format"),
    width: create.indexOf("extent", "width"),
    height: create.indexOf("extent", "height"),
    depth: create.indexOf("extent", "depth"),
    mipLevels: create.indexOf("mipLevels"),
    arrayLayers: create.indexOf("arrayLayers"),
    samples: create.indexOf("samples"),
    tiling: create.indexOf("tiling"),
    usage: create.indexOf("usage"),
    initialLayout: create.indexOf("initialLayout")
  }
  const share = sharing(ffi, create, inPlace(ffi, "VkExternalMemoryImageCreateInfo"))
  const query = inPlace(ffi, "VkImageMemoryRequirementsInfo2")
  const handle = query.handle("image")
  const out = query.address + BigInt(handle.byteOffset)
  const requirements = requirementsOut(ffi)
  const layout = ffi.scratch("VkSubresourceLayout")

  return {
    createImage: (info) => {
      words[at.flags] = info.flags
      words[at.imageType] = imageTypes[info.dimensions]
      words[at.format] = formatValues.get(info.format)!
      words[at.width] = info.width
      words[at.height] = info.height
      words[at.depth] = info.depth
      words[at.mipLevels] = info.mipLevels
      words[at.arrayLayers] = info.arrayLayers
      words[at.samples] = info.samples
      words[at.tiling] = tilings[info.tiling]
      words[at.usage] = info.usage
      // Vulkan lets no image in external memory start preinitialized.
      const preinitialized = info.tiling === "linear" && info.external === undefined
      words[at.initialLayout] = preinitialized ? Vk.IMAGE_LAYOUT_PREINITIALIZED : Vk.IMAGE_LAYOUT_UNDEFINED
      share(info)
      return failureOf(vk.vkCreateImage(device, create.address, 0n, out)) ?? handle[0]!
    },
    destroyImage: (image) => vk.vkDestroyImage(device, image, 0n),
    imageRequirements: (image) => {
      handle[0] = image
      vk.vkGetImageMemoryRequirements2(device, query.address, requirements.address)
      return requirements.read()
    },
    bindImage: (image, { memory, offset }) => failureOf(vk.vkBindImageMemory(device, image, memory, offset)),
    subresourceLayout: (image, { arrayLayer, aspect, mipLevel }) => {
      const subresource = { aspectMask: aspects[aspect], mipLevel, arrayLayer }
      vk.vkGetImageSubresourceLayout(device, image, subresource, layout.pointer)
      const { depthPitch, offset, rowPitch } = layout.read("VkSubresourceLayout")
      return { offset: Number(offset), rowPitch: Number(rowPitch), depthPitch: Number(depthPitch) }
    }
  }
}
