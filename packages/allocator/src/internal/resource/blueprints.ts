/** From a user's description to the arguments of a create call, with every rule checked before the device sees them. */
import {
  BufferUsage,
  type DeviceError,
  FeatureNotPresent,
  Flags,
  Format,
  FormatNotSupported,
  ImageUsage,
  type InvalidRequest
} from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import type { Device, ImageInfo } from "../../Device.js"
import type { BufferDescription, ImageDescription } from "../../Resource.js"
import { deviceError } from "../engine/failures.js"
import type { Blueprint } from "./ResourceRecord.js"

export type BufferBlueprint = Extract<Blueprint, { _tag: "Buffer" }>
export type ImageBlueprint = Extract<Blueprint, { _tag: "Image" }>
export type ImageProblem = InvalidRequest | FeatureNotPresent | FormatNotSupported | DeviceError

/** Bits of `VkBufferCreateFlags` and `VkImageCreateFlags`. */
const SPARSE = 0x7
const PROTECTED_BUFFER = 0x8
const CUBE_COMPATIBLE = 0x10
const ARRAY_COMPATIBLE = 0x20
const DISJOINT = 0x200
const PROTECTED_IMAGE = 0x800

/** Buffers and images use the same two bits. */
export const transferUsage = BufferUsage.TransferSrc | BufferUsage.TransferDst
const attachmentUsage = ImageUsage.ColorAttachment | ImageUsage.DepthStencilAttachment | ImageUsage.InputAttachment

export const isProtected = ({ _tag, info }: Blueprint): boolean =>
  Flags.has(info.flags, _tag === "Buffer" ? PROTECTED_BUFFER : PROTECTED_IMAGE)

export const isTransient = ({ _tag, info }: Blueprint): boolean =>
  _tag === "Image" && Flags.has(info.usage, ImageUsage.TransientAttachment)

const usage = Field.required({
  accepts: (value) => Field.mask.accepts(value) && value !== 0,
  expected: "a mask that is not 0"
})
const extent: Field.Rule = {
  accepts: (value) => Field.size.accepts(value) && Field.mask.accepts(value),
  expected: "a whole number from 1 to 2^32 - 1"
}
const bufferRules = { size: Field.required(Field.size), usage, flags: Field.mask, name: Field.text }
const imageRules = {
  format: Field.required({
    accepts: Format.isFormat,
    expected: `the name of a Vulkan 1.0 format, such as "R8G8B8A8_UNORM"`
  }),
  width: Field.required(extent),
  height: extent,
  depth: extent,
  dimensions: Field.oneOf([1, 2, 3]),
  mipLevels: extent,
  arrayLayers: extent,
  samples: Field.oneOf([1, 2, 4, 8, 16, 32, 64]),
  tiling: Field.oneOf(["optimal", "linear"]),
  usage,
  flags: Field.mask,
  name: Field.text
}

const fullChain = ({ depth, height, width }: ImageInfo): number => 32 - Math.clz32(Math.max(width, height, depth))

/** The rules of `VkImageCreateInfo` that hold on every device: the field to blame, when, and why. */
const imageConflicts: ReadonlyArray<readonly [keyof ImageInfo, (info: ImageInfo) => boolean, string]> = [
  ["height", (info) => info.dimensions === 1 && info.height > 1, "an image of one dimension has a height of 1"],
  ["depth", (info) => info.dimensions < 3 && info.depth > 1, "only an image of three dimensions has a depth"],
  [
    "arrayLayers",
    (info) => info.dimensions === 3 && info.arrayLayers > 1,
    "an image of three dimensions has one layer"
  ],
  ["mipLevels", (info) => info.mipLevels > fullChain(info), "that is more levels than it takes to reach one texel"],
  [
    "samples",
    (info) =>
      info.samples > 1 &&
      (info.dimensions !== 2 ||
        info.mipLevels > 1 ||
        info.tiling === "linear" ||
        Flags.has(info.flags, CUBE_COMPATIBLE)),
    "a multisampled image has two dimensions, one level and optimal tiling, and is no cube"
  ],
  [
    "usage",
    ({ usage }) =>
      Flags.has(usage, ImageUsage.TransientAttachment) &&
      ((usage & attachmentUsage) === 0 || (usage & ~(attachmentUsage | ImageUsage.TransientAttachment)) !== 0),
    "a transient attachment has attachment usages, and no others"
  ],
  ["flags", (info) => (info.flags & (SPARSE | DISJOINT)) !== 0, "sparse and disjoint images are not supported"],
  [
    "flags",
    (info) =>
      Flags.has(info.flags, CUBE_COMPATIBLE) &&
      (info.dimensions !== 2 || info.width !== info.height || info.arrayLayers < 6),
    "a cube has two dimensions, square faces and at least six layers"
  ],
  [
    "flags",
    (info) => Flags.has(info.flags, ARRAY_COMPATIBLE) && info.dimensions !== 3,
    "that flag needs three dimensions"
  ]
]

const missingFeature = (feature: string, what: string): FeatureNotPresent =>
  new FeatureNotPresent({
    reason: `${what} needs the ${feature} feature, which is not enabled on this device.`,
    rejections: []
  })

export const noAddresses = (): FeatureNotPresent => missingFeature("bufferDeviceAddress", "A buffer's device address")

const checkProtection = (device: Device, blueprint: Blueprint): FeatureNotPresent | undefined =>
  isProtected(blueprint) && device.profile.features?.protectedMemory !== true
    ? missingFeature("protectedMemory", "A protected resource")
    : undefined

export const bufferBlueprint = (
  device: Device,
  description: BufferDescription
): BufferBlueprint | InvalidRequest | FeatureNotPresent => {
  const malformed = Field.checkFields("description", description, bufferRules)
  if (malformed !== undefined) return malformed
  const { flags = 0, size, usage } = description
  if ((flags & SPARSE) !== 0) return Field.invalid("flags", flags, "sparse buffers are not supported")
  if (Flags.has(usage, BufferUsage.ShaderDeviceAddress) && !device.capabilities.bufferDeviceAddress)
    return noAddresses()
  const blueprint: BufferBlueprint = { _tag: "Buffer", info: { size, usage: usage >>> 0, flags: flags >>> 0 } }
  return checkProtection(device, blueprint) ?? blueprint
}

const checkSupport = (device: Device, info: ImageInfo): FormatNotSupported | DeviceError | undefined => {
  const limits = device.imageLimits(info)
  if (typeof limits === "string") return deviceError("imageLimits", limits)
  const refuse = (reason: string): FormatNotSupported => new FormatNotSupported({ format: info.format, reason })
  if (limits === undefined) {
    return refuse(`no image of that format can have ${info.tiling} tiling with the usage 0x${info.usage.toString(16)}`)
  }
  const bounds = [
    ["width", limits.maxWidth],
    ["height", limits.maxHeight],
    ["depth", limits.maxDepth],
    ["mipLevels", limits.maxMipLevels],
    ["arrayLayers", limits.maxArrayLayers]
  ] as const
  for (const [field, most] of bounds)
    if (info[field] > most) return refuse(`${field} is ${info[field]}, and at most ${most} is allowed`)
  return (limits.sampleCounts & info.samples) === 0 ? refuse(`it cannot have ${info.samples} samples`) : undefined
}

/** A movable image gains both transfer usages, since moving it is a copy. */
export const imageBlueprint = (
  device: Device,
  description: ImageDescription,
  movable: boolean
): ImageBlueprint | ImageProblem => {
  const malformed = Field.checkFields("description", description, imageRules)
  if (malformed !== undefined) return malformed
  const {
    arrayLayers = 1,
    depth = 1,
    flags = 0,
    format,
    height = 1,
    mipLevels = 1,
    samples = 1,
    usage,
    width
  } = description
  if (movable && Flags.has(usage, ImageUsage.TransientAttachment)) {
    return Field.invalid("movable", true, "a transient attachment cannot be copied")
  }
  const info: ImageInfo = {
    dimensions: description.dimensions ?? (depth > 1 ? 3 : 2),
    format,
    width,
    height,
    depth,
    mipLevels,
    arrayLayers,
    samples,
    tiling: description.tiling ?? "optimal",
    usage: Flags.union(usage, movable ? transferUsage : 0),
    flags: flags >>> 0
  }
  const conflict = imageConflicts.find(([, applies]) => applies(info))
  if (conflict !== undefined) return Field.invalid(conflict[0], info[conflict[0]], conflict[2])
  const blueprint: ImageBlueprint = { _tag: "Image", info }
  return checkProtection(device, blueprint) ?? checkSupport(device, info) ?? blueprint
}

const describesImage = (description: BufferDescription | ImageDescription): description is ImageDescription =>
  Field.isObject(description) && "format" in description

export const anyBlueprint = (
  device: Device,
  description: BufferDescription | ImageDescription,
  movable: boolean
): Blueprint | ImageProblem =>
  describesImage(description) ? imageBlueprint(device, description, movable) : bufferBlueprint(device, description)
