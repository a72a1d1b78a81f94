/** Holds an image's usage against a profile's table of formats. */
import type { Input } from "../DeviceProfile.js"
import type { Format } from "../Format.js"
import * as FormatFeature from "../FormatFeature.js"
import * as ImageUsage from "../ImageUsage.js"

/** Each usage needs one of these features. */
const needs: ReadonlyArray<readonly [usage: number, anyOf: ReadonlyArray<keyof typeof FormatFeature>]> = [
  [ImageUsage.TransferSrc, ["TransferSrc"]],
  [ImageUsage.TransferDst, ["TransferDst"]],
  [ImageUsage.Sampled, ["SampledImage"]],
  [ImageUsage.Storage, ["StorageImage"]],
  [ImageUsage.ColorAttachment, ["ColorAttachment"]],
  [ImageUsage.DepthStencilAttachment, ["DepthStencilAttachment"]],
  [ImageUsage.InputAttachment, ["ColorAttachment", "DepthStencilAttachment"]]
]

/**
 * The names of the `FormatFeature`s that this GPU lacks for a use: none when it has them all, and `undefined` when the
 * profile has no table. A format without features is refused for every usage, named here or not.
 */
export const missingFeatures = (
  profile: Pick<Input, "formats">,
  format: Format,
  tiling: "linear" | "optimal",
  imageUsage: number
): ReadonlyArray<string> | undefined => {
  if (profile.formats === undefined) return undefined
  const features = profile.formats[format]?.[tiling === "linear" ? 0 : 1] ?? 0
  const missing = needs
    .filter(([usage, anyOf]) => (imageUsage & usage) !== 0 && !anyOf.some((name) => features & FormatFeature[name]))
    .map(([, anyOf]) => anyOf.join(" or "))
  return features === 0 && missing.length === 0 ? ["every feature"] : missing
}
