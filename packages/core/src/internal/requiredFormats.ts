/** What every Vulkan 1.0 device supports with optimal tiling, from the specification's "Required Format Support". */
import * as Format from "../Format.js"
import type * as FormatFeature from "../FormatFeature.js"

type Feature = keyof typeof FormatFeature

const matching = (...patterns: ReadonlyArray<RegExp>): ReadonlyArray<Format.Format> =>
  Format.all.filter((format) => patterns.some((pattern) => pattern.test(format)))

const wide = /^R(?:16|16G16|16G16B16A16|32|32G32|32G32B32A32)_(?:UINT|SINT|SFLOAT)$/
const colour = [
  wide,
  /^(?:R5G6B5|A1R5G5B5)_UNORM/,
  /^(?:R8|R8G8|R8G8B8A8|A8B8G8R8)_(?:UNORM|UINT|SINT)/,
  /^(?:R8G8B8A8|B8G8R8A8|A8B8G8R8)_(?:UNORM|SRGB)/,
  /^A2B10G10R10_(?:UNORM|UINT)/
]

/** A device has `feature` in every format of at least one of the sets. */
export interface Requirement {
  readonly feature: Feature
  readonly sets: ReadonlyArray<ReadonlyArray<Format.Format>>
}

export const requirements = (): ReadonlyArray<Requirement> => [
  {
    feature: "SampledImage",
    sets: [
      matching(
        ...colour,
        /^(?:R8|R8G8|R8G8B8A8|A8B8G8R8)_SNORM/,
        /^(?:B4G4R4A4|B10G11R11|E5B9G9R9)_/,
        /^D(?:16_UNORM|32_SFLOAT)$/
      )
    ]
  },
  { feature: "SampledImage", sets: [matching(/^BC/), matching(/^(?:ETC2|EAC)_/), matching(/^ASTC_/)] },
  { feature: "ColorAttachment", sets: [matching(...colour)] },
  {
    feature: "StorageImage",
    sets: [matching(/^R8G8B8A8_(?:[US]NORM|[US]INT)$/, /^R(?:16G16B16A16|32|32G32|32G32B32A32)_(?:[US]INT|SFLOAT)$/)]
  },
  { feature: "DepthStencilAttachment", sets: [["D16_UNORM"]] },
  { feature: "DepthStencilAttachment", sets: [["X8_D24_UNORM_PACK32"], ["D32_SFLOAT"]] },
  { feature: "DepthStencilAttachment", sets: [["D24_UNORM_S8_UINT"], ["D32_SFLOAT_S8_UINT"]] }
]
