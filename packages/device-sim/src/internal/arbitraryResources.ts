/** Generates what a conforming GPU can do with buffers and images. */
import { type DeviceProfile, Format, FormatFeature } from "@heapwright/core"
import type { ResourceLimit } from "@heapwright/core/internal/profile"
import { requirements } from "@heapwright/core/internal/requiredFormats"
import * as FastCheck from "effect/FastCheck"

const { ColorAttachment, DepthStencilAttachment, SampledImage, StorageImage, TransferDst, TransferSrc } = FormatFeature

export const powerOfTwo = (least: number, most: number): FastCheck.Arbitrary<number> =>
  FastCheck.integer({ min: least, max: most }).map((exponent) => 2 ** exponent)

/** The features that make sense for a format of this kind. */
const possible = (format: Format.Format): number => {
  const { blockBytes, blockWidth } = Format.info(format)
  if (blockBytes.color === undefined) return SampledImage | DepthStencilAttachment
  return blockWidth > 1 ? SampledImage : SampledImage | ColorAttachment | StorageImage
}

/** What Vulkan requires, with one choice where it gives several, and any other features. It shrinks to the former. */
const formats = (): FastCheck.Arbitrary<DeviceProfile.Formats> => {
  const required = requirements()
  const extra = FastCheck.tuple(FastCheck.constantFrom(...Format.all), FastCheck.nat(0x3ff), FastCheck.nat(0x3ff))
  return FastCheck.tuple(
    FastCheck.tuple(...required.map(({ sets }) => FastCheck.constantFrom(...sets))),
    FastCheck.array(extra, { maxLength: 100, size: "max" })
  ).map(([chosen, extras]) => {
    const table: { [F in Format.Format]?: readonly [number, number] } = {}
    const copied = (features: number): number => (features === 0 ? 0 : features | TransferSrc | TransferDst)
    const add = (format: Format.Format, linear: number, optimal: number): void => {
      const [oldLinear, oldOptimal] = table[format] ?? [0, 0]
      if ((linear | optimal) !== 0) table[format] = [copied(oldLinear | linear), copied(oldOptimal | optimal)]
    }
    chosen.forEach((set, index) => set.forEach((format) => add(format, 0, FormatFeature[required[index]!.feature])))
    for (const [format, linear, optimal] of extras)
      add(format, linear & optimal & possible(format), optimal & possible(format))
    return table
  })
}

const limits = (): FastCheck.Arbitrary<Record<ResourceLimit, number>> => {
  const alignment = powerOfTwo(0, 8)
  const side = powerOfTwo(12, 15)
  const layers = powerOfTwo(8, 11)
  const multisampled = FastCheck.constantFrom(1 | 4, 1 | 2 | 4, 1 | 2 | 4 | 8, 1 | 2 | 4 | 8 | 16)
  const anySamples = FastCheck.oneof(FastCheck.constant(1), multisampled)
  return FastCheck.record({
    maxBufferSize: powerOfTwo(30, 40),
    maxUniformBufferRange: powerOfTwo(14, 30),
    maxStorageBufferRange: powerOfTwo(27, 30),
    minUniformBufferOffsetAlignment: alignment,
    minStorageBufferOffsetAlignment: alignment,
    minTexelBufferOffsetAlignment: alignment,
    optimalBufferCopyOffsetAlignment: alignment,
    optimalBufferCopyRowPitchAlignment: alignment,
    maxImageDimension1D: side,
    maxImageDimension2D: side,
    maxImageDimension3D: powerOfTwo(8, 14),
    maxImageDimensionCube: side,
    maxImageArrayLayers: layers,
    maxFramebufferWidth: side,
    maxFramebufferHeight: side,
    maxFramebufferLayers: layers,
    framebufferColorSampleCounts: multisampled,
    framebufferDepthSampleCounts: multisampled,
    framebufferStencilSampleCounts: multisampled,
    sampledImageColorSampleCounts: multisampled,
    sampledImageIntegerSampleCounts: anySamples,
    sampledImageDepthSampleCounts: multisampled,
    sampledImageStencilSampleCounts: multisampled,
    storageImageSampleCounts: anySamples
  })
}

/** The first family does everything. Only a family that does nothing but transfers may be coarse. */
const queueFamilies = (): FastCheck.Arbitrary<Array<DeviceProfile.QueueFamily>> =>
  FastCheck.array(
    FastCheck.constantFrom<DeviceProfile.QueueFamily>(
      { queueFlags: 6, minImageTransferGranularity: [1, 1, 1] },
      { queueFlags: 4, minImageTransferGranularity: [1, 1, 1] },
      { queueFlags: 4, minImageTransferGranularity: [16, 16, 8] },
      { queueFlags: 4, minImageTransferGranularity: [0, 0, 0] }
    ),
    { maxLength: 3 }
  ).map((others) => [{ queueFlags: 7, minImageTransferGranularity: [1, 1, 1] }, ...others])

/** Adds formats, queue families and limits of buffers and images to generated profiles. */
export const withResources = (
  profiles: FastCheck.Arbitrary<DeviceProfile.DeviceProfile>
): FastCheck.Arbitrary<DeviceProfile.DeviceProfile> =>
  FastCheck.tuple(profiles, limits(), queueFamilies(), formats()).map(([profile, limits, queueFamilies, formats]) => ({
    ...profile,
    limits: { ...profile.limits, ...limits },
    queueFamilies,
    formats
  }))
