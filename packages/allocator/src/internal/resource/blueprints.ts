/** From a user's description to the arguments of a create call, with every rule checked before the device sees them. */
import {
  BufferCreate,
  BufferUsage,
  type DeviceError,
  type FeatureNotPresent,
  Flags,
  Format,
  type FormatNotSupported,
  ImageCreate,
  ImageUsage,
  InvalidRequest
} from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import { flagNames, formatFlags } from "@heapwright/core/internal/flagNames"
import { externalTypes } from "@heapwright/core/internal/request"
import { quote } from "@heapwright/core/internal/show"
import type { BufferInfo, Device, ExternalType, ImageInfo } from "../../shapes/driver.js"
import type { BufferDescription, ImageDescription } from "../../shapes/resources.js"
import { missingFeature } from "../base/failures.js"
import { checkImageSupport, checkSharing } from "./support.js"

export interface BufferBlueprint {
  readonly _tag: "Buffer"
  readonly info: BufferInfo
}

export interface ImageBlueprint {
  readonly _tag: "Image"
  readonly info: ImageInfo
}

export type Blueprint = BufferBlueprint | ImageBlueprint
export type BufferProblem = InvalidRequest | FeatureNotPresent | DeviceError
export type ImageProblem = BufferProblem | FormatNotSupported

/** Bits of `VkBufferCreateFlags` and `VkImageCreateFlags` that are not supported. */
const SPARSE = 0x7
const DISJOINT = 0x200

/** Buffers and images use the same two bits. */
export const transferUsage = BufferUsage.TransferSrc | BufferUsage.TransferDst
const attachmentUsage = ImageUsage.ColorAttachment | ImageUsage.DepthStencilAttachment | ImageUsage.InputAttachment

export const isProtected = ({ _tag, info }: Blueprint): boolean =>
  Flags.has(info.flags, _tag === "Buffer" ? BufferCreate.Protected : ImageCreate.Protected)

export const isTransient = ({ _tag, info }: Blueprint): boolean =>
  _tag === "Image" && Flags.has(info.usage, ImageUsage.TransientAttachment)

/** Blames a resource's usage, and shows it by name. */
export const wrongUsage = ({ _tag, info }: Blueprint, reason: string): InvalidRequest => {
  const value = formatFlags(flagNames(_tag === "Buffer" ? BufferUsage : ImageUsage, info.usage))
  return new InvalidRequest({ field: "usage", value, reason })
}

/** Formats are known by name, without Vulkan's prefix. */
const formatHint = (value: unknown): string | undefined => {
  const name = typeof value === "string" ? value.toUpperCase().replace(/^VK_FORMAT_/, "") : undefined
  const meant = Format.all.find((format) => format.toUpperCase() === name || Format.info(format).value === value)
  return meant && `write it as ${quote(meant)}`
}

export const formatRule = Field.required({
  accepts: Format.isFormat,
  expected: `the name of a Vulkan 1.0 format, such as "R8G8B8A8_UNORM"`,
  hint: formatHint
})
const usage = Field.required({
  accepts: (value) => Field.mask.accepts(value) && value !== 0,
  expected: "a mask that is not 0"
})
const extent: Field.Rule = {
  accepts: (value) => Field.size.accepts(value) && Field.mask.accepts(value),
  expected: "a whole number from 1 to 2^32 - 1"
}
const commonRules = {
  usage,
  flags: Field.mask,
  queueFamilies: Field.array,
  external: Field.oneOf(externalTypes),
  name: Field.text
}
const checkBufferFields = Field.checker("description", { size: Field.required(Field.size), ...commonRules })
const checkImageFields = Field.checker("description", {
  format: formatRule,
  width: Field.required(extent),
  height: extent,
  depth: extent,
  dimensions: Field.oneOf([1, 2, 3]),
  mipLevels: extent,
  arrayLayers: extent,
  samples: Field.oneOf([1, 2, 4, 8, 16, 32, 64]),
  tiling: Field.oneOf(["optimal", "linear"]),
  ...commonRules
})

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
        Flags.has(info.flags, ImageCreate.CubeCompatible)),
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
      Flags.has(info.flags, ImageCreate.CubeCompatible) &&
      (info.dimensions !== 2 || info.width !== info.height || info.arrayLayers < 6),
    "a cube has two dimensions, square faces and at least six layers"
  ],
  [
    "flags",
    (info) => Flags.has(info.flags, ImageCreate.Array2DCompatible) && info.dimensions !== 3,
    "that flag needs three dimensions"
  ]
]

export const noAddresses = (): FeatureNotPresent =>
  missingFeature("the bufferDeviceAddress feature", "A buffer's device address")

const checkProtection = (device: Device, blueprint: Blueprint): FeatureNotPresent | undefined =>
  isProtected(blueprint) && device.profile.features?.protectedMemory !== true
    ? missingFeature("the protectedMemory feature", "A protected resource")
    : undefined

/** Few resources are shared, and the others' arguments say nothing of it. */
const shared = <I extends BufferInfo | ImageInfo>(
  info: I,
  { external: described, queueFamilies }: BufferDescription | ImageDescription,
  external = described
): I =>
  queueFamilies === undefined && external === undefined
    ? info
    : { ...info, queueFamilies: queueFamilies?.slice(), external }

/** `external` is how its memory will be exportable, if it will. */
export const bufferBlueprint = (
  device: Device,
  description: BufferDescription,
  external: ExternalType | undefined
): BufferBlueprint | BufferProblem => {
  const malformed = checkBufferFields(description)
  if (malformed !== undefined) return malformed
  const { flags = 0, size, usage } = description
  if ((flags & SPARSE) !== 0) return Field.invalid("flags", flags, "sparse buffers are not supported")
  if (Flags.has(usage, BufferUsage.ShaderDeviceAddress) && !device.capabilities.bufferDeviceAddress)
    return noAddresses()
  const info = shared({ size, usage: usage >>> 0, flags: flags >>> 0 }, description, external)
  const blueprint: BufferBlueprint = { _tag: "Buffer", info }
  return checkProtection(device, blueprint) ?? checkSharing(device, info, external) ?? blueprint
}

/** A movable image gains both transfer usages, since moving it is a copy. */
export const imageBlueprint = (
  device: Device,
  description: ImageDescription,
  external: ExternalType | undefined,
  movable: boolean
): ImageBlueprint | ImageProblem => {
  const malformed = checkImageFields(description)
  if (malformed !== undefined) return malformed
  const { depth = 1, flags = 0, usage } = description
  if (movable && Flags.has(usage, ImageUsage.TransientAttachment)) {
    return Field.invalid("movable", true, "a transient attachment cannot be copied")
  }
  const plain: ImageInfo = {
    dimensions: description.dimensions ?? (depth > 1 ? 3 : 2),
    format: description.format,
    width: description.width,
    height: description.height ?? 1,
    depth,
    mipLevels: description.mipLevels ?? 1,
    arrayLayers: description.arrayLayers ?? 1,
    samples: description.samples ?? 1,
    tiling: description.tiling ?? "optimal",
    usage: (usage | (movable ? transferUsage : 0)) >>> 0,
    flags: flags >>> 0
  }
  const info = shared(plain, description, external)
  const blueprint: ImageBlueprint = { _tag: "Image", info }
  for (const [field, applies, reason] of imageConflicts) {
    if (applies(info))
      return field === "usage" ? wrongUsage(blueprint, reason) : Field.invalid(field, info[field], reason)
  }
  return (
    checkProtection(device, blueprint) ??
    checkImageSupport(device, info) ??
    checkSharing(device, info, external) ??
    blueprint
  )
}

const describesImage = (description: BufferDescription | ImageDescription): description is ImageDescription =>
  Field.isObject(description) && "format" in description

export const anyBlueprint = (
  device: Device,
  description: BufferDescription | ImageDescription,
  external: ExternalType | undefined,
  movable: boolean
): Blueprint | ImageProblem =>
  describesImage(description)
    ? imageBlueprint(device, description, external, movable)
    : bufferBlueprint(device, description, external)
