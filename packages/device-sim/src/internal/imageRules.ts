/** The rules of `VkImageCreateInfo`. */
import type { Device } from "@heapwright/allocator"
import { type DeviceProfile, Format, ImageUsage } from "@heapwright/core"
import { hasAny, isCount } from "./numbers.js"
import { attachmentUsages, ImageFlag } from "./plausible.js"
import { broken } from "./violation.js"

type Rule<Context> = readonly [
  vuid: string,
  reason: string,
  holds: (info: Device.ImageInfo, context: Context) => boolean
]

/** What the rules need to know of the device. */
interface Gpu {
  readonly profile: DeviceProfile.DeviceProfile
  readonly portability: Device.Portability | undefined
}

const isPositive = (value: number): boolean => isCount(value) && value > 0
const isCube = (info: Device.ImageInfo): boolean => hasAny(info.flags, ImageFlag.Cube)
const hasBlockViews = (info: Device.ImageInfo): boolean => hasAny(info.flags, ImageFlag.BlockTexelView)
const isTransient = (info: Device.ImageInfo): boolean => hasAny(info.usage, ImageUsage.TransientAttachment)
const anyAttachment = attachmentUsages | ImageUsage.InputAttachment

const queryRules: ReadonlyArray<Rule<undefined>> = [
  ["format-parameter", "the format is unknown", (info) => Format.isFormat(info.format)],
  ["tiling-parameter", "the tiling is unknown", (info) => ["optimal", "linear"].includes(info.tiling)],
  ["usage-requiredbitmask", "it has no usage", (info) => info.usage !== 0]
]

const shapeRules: ReadonlyArray<Rule<undefined>> = [
  ["imageType-parameter", "it needs 1, 2 or 3 dimensions", (info) => [1, 2, 3].includes(info.dimensions)],
  ["extent-00944", "the width must be above 0", (info) => isPositive(info.width)],
  ["extent-00945", "the height must be above 0", (info) => isPositive(info.height)],
  ["extent-00946", "the depth must be above 0", (info) => isPositive(info.depth)],
  ["mipLevels-00947", "it needs a mip level", (info) => isPositive(info.mipLevels)],
  ["arrayLayers-00948", "it needs a layer", (info) => isPositive(info.arrayLayers)],
  ["samples-parameter", "that is no sample count", (info) => [1, 2, 4, 8, 16, 32, 64].includes(info.samples)],
  [
    "imageType-00954",
    "a cube must be square, with 6 layers or more",
    (info) => !isCube(info) || (info.width === info.height && info.arrayLayers >= 6)
  ],
  [
    "imageType-00956",
    "a 1D image has height and depth 1",
    (info) => info.dimensions !== 1 || (info.height === 1 && info.depth === 1)
  ],
  ["imageType-00957", "a 2D image has depth 1", (info) => info.dimensions !== 2 || info.depth === 1],
  ["imageType-00961", "a 3D image has one layer", (info) => info.dimensions !== 3 || info.arrayLayers === 1],
  [
    "mipLevels-00958",
    "it has more mip levels than a complete chain",
    (info) => 2 ** (info.mipLevels - 1) <= Math.max(info.width, info.height, info.depth)
  ],
  [
    "samples-02257",
    "a multisampled image must be 2D, optimal and no cube, with one mip level",
    (info) =>
      info.samples === 1 ||
      (info.dimensions === 2 && info.tiling === "optimal" && !isCube(info) && info.mipLevels === 1)
  ]
]

/** Flags and usages that cannot go together, whatever the image's size. */
const combinationRules: ReadonlyArray<Rule<Gpu>> = [
  ["flags-00949", "a cube must be 2D", (info) => !isCube(info) || info.dimensions === 2],
  [
    "flags-00950",
    "only a 3D image can be compatible with 2D arrays",
    (info) => !hasAny(info.flags, ImageFlag.Array2d) || info.dimensions === 3
  ],
  [
    "flags-01572",
    "only a compressed image can have views of its blocks",
    (info) => !hasBlockViews(info) || Format.info(info.format).blockWidth > 1
  ],
  [
    "flags-01573",
    "views of an image's blocks need a mutable format",
    (info) => !hasBlockViews(info) || hasAny(info.flags, ImageFlag.MutableFormat)
  ],
  [
    "usage-00963",
    "a transient attachment can have attachment usages only",
    (info) => !isTransient(info) || !hasAny(info.usage, ~(anyAttachment | ImageUsage.TransientAttachment))
  ],
  [
    "usage-00966",
    "a transient attachment needs an attachment usage",
    (info) => !isTransient(info) || hasAny(info.usage, anyAttachment)
  ],
  [
    "flags-01890",
    "a protected image needs the feature protectedMemory",
    (info, { profile }) => profile.features?.protectedMemory === true || !hasAny(info.flags, ImageFlag.Protected)
  ]
]

const limitRules: ReadonlyArray<Rule<Device.ImageLimits>> = [
  ["extent-02252", "it is wider than the device allows", (info, limits) => info.width <= limits.maxWidth],
  ["extent-02253", "it is higher than the device allows", (info, limits) => info.height <= limits.maxHeight],
  ["extent-02254", "it is deeper than the device allows", (info, limits) => info.depth <= limits.maxDepth],
  ["mipLevels-02255", "the device allows fewer mip levels", (info, limits) => info.mipLevels <= limits.maxMipLevels],
  ["arrayLayers-02256", "the device allows fewer layers", (info, limits) => info.arrayLayers <= limits.maxArrayLayers],
  ["samples-02258", "the device lacks that sample count", (info, limits) => hasAny(limits.sampleCounts, info.samples)]
]

/** What the device forbids although `imageLimits` may allow it, as real drivers' answers do. */
const deviceRules: ReadonlyArray<Rule<Gpu>> = [
  [
    "usage-00964",
    "an attachment is wider than maxFramebufferWidth",
    (info, { profile }) =>
      !hasAny(info.usage, anyAttachment) || info.width <= (profile.limits.maxFramebufferWidth ?? Infinity)
  ],
  [
    "usage-00965",
    "an attachment is higher than maxFramebufferHeight",
    (info, { profile }) =>
      !hasAny(info.usage, anyAttachment) || info.height <= (profile.limits.maxFramebufferHeight ?? Infinity)
  ],
  [
    "imageView2DOn3DImage-04459",
    "compatibility with 2D arrays needs the portability feature imageView2DOn3DImage",
    (info, { portability }) => portability?.imageView2DOn3DImage !== false || !hasAny(info.flags, ImageFlag.Array2d)
  ],
  [
    "multisampleArrayImage-04460",
    "a multisampled array needs the portability feature multisampleArrayImage",
    (info, { portability }) =>
      portability?.multisampleArrayImage !== false || info.samples === 1 || info.arrayLayers === 1
  ]
]

const enforce = <Context>(
  stem: string,
  rules: ReadonlyArray<Rule<Context>>,
  info: Device.ImageInfo,
  context: Context
): void => {
  for (const [vuid, reason, holds] of rules) {
    if (!holds(info, context)) throw broken(`${stem}-${vuid}`, `${reason}, in the image ${JSON.stringify(info)}`)
  }
}

export const checkImageQuery = (info: Device.ImageInfo): void =>
  enforce("vkGetPhysicalDeviceImageFormatProperties", queryRules, info, undefined)

export const isLegalCombination = (info: Device.ImageInfo, gpu: Gpu): boolean =>
  combinationRules.every(([, , holds]) => holds(info, gpu))

export const checkImage = (
  info: Device.ImageInfo,
  gpu: Gpu,
  limitsOf: (info: Device.ImageInfo) => Device.ImageLimits | undefined
): void => {
  const stem = "VkImageCreateInfo"
  enforce(stem, queryRules, info, undefined)
  enforce(stem, combinationRules, info, gpu)
  enforce(stem, shapeRules, info, undefined)
  const limits = limitsOf(info)
  if (limits === undefined) {
    const reason = `the device does not support the image ${JSON.stringify(info)}`
    throw broken(`${stem}-imageCreateMaxMipLevels-02251`, reason)
  }
  enforce(stem, limitRules, info, limits)
  enforce(stem, deviceRules, info, gpu)
}
