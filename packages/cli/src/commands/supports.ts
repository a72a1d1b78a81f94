/** `heapwright supports`. */
import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import { Format } from "@heapwright/core"
import { missingFeatures } from "@heapwright/core/internal/formatSupport"
import { quote } from "@heapwright/core/internal/show"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { CommandError, exitCodes, refusal } from "../CommandError.js"
import { imageUsages } from "../imageUsages.js"
import { loadDevicesOrAll } from "../input/device.js"
import { emphasis, table } from "../layout.js"
import { bare } from "@heapwright/core/internal/nearest"
import { didYouMean } from "../nearest.js"
import { counted } from "../numbers.js"
import { print, printJson } from "../Stdio.js"
import { syntaxOf } from "../syntax.js"
import { device, gpu, json, listOf, notAmong, oneOf, optional, parsed, type Reader } from "./options.js"

const usageNames = [...imageUsages.keys()]

/** `color-attachment`, `ColorAttachment` and `VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT` are the same usage. */
const readUsage: Reader<string> = (text) =>
  Either.fromNullable(
    usageNames.find((name) => bare(name) === bare(text).replace(/^vkimageusage|bit$/g, "")),
    () => notAmong(text, usageNames)
  )

const readFormat = (text: string): Either.Either<Format.Format, CommandError> => {
  const typed = bare(text).replace(/^vkformat/, "")
  return Either.fromNullable(
    Format.all.find((format) => [typed, `${typed}block`, `${typed}pack16`, `${typed}pack32`].includes(bare(format))),
    () => refusal(`${quote(text)} is not a format of Vulkan 1.0.${didYouMean(typed, Format.all)}`)
  )
}

const format = Args.text({ name: "FORMAT" }).pipe(Args.withDescription("A VkFormat's name, such as BC7_UNORM_BLOCK"))
const usage = parsed(
  "usage",
  "USAGES",
  `Any of ${usageNames.join(", ")}. Default: sampled, or for a depth or stencil format, its attachment`,
  listOf(readUsage)
)
const tiling = parsed("tiling", "TILING", "optimal, the default, or linear", oneOf(["optimal", "linear"] as const))

/** Without `--device`, it answers for every built-in profile. */
export const command = Command.make(
  "supports",
  { format, usage, tiling, device: optional(device), gpu, json },
  ({ device, gpu, json, tiling = "optimal", ...asked }) =>
    Effect.gen(function* () {
      const format = yield* readFormat(asked.format)
      const names = asked.usage ?? ["color" in Format.info(format).blockBytes ? "sampled" : "depth-stencil-attachment"]
      const usage = names.reduce((flags, name) => flags | imageUsages.get(name)!, 0)
      const answers = (yield* loadDevicesOrAll(device, gpu)).map(({ id, profile }) => {
        const missing = missingFeatures(profile, format, tiling, usage)
        return {
          device: id,
          name: profile.name,
          supported: missing ? missing.length === 0 : null,
          missingFeatures: missing ?? []
        }
      })
      if (answers.every(({ supported }) => supported === null)) {
        return yield* refusal(
          `The formats of ${quote(answers[0]!.name)} are not known. \`vulkaninfo --show-formats\` lists them.`
        )
      }
      const takers = answers.filter(({ supported }) => supported).length
      if (json) yield* printJson({ format, tiling, usage, devices: answers })
      else {
        const verdict =
          answers.length === 1 ? (takers === 1 ? "yes" : "no") : `${takers} of ${counted(answers.length, "GPU")}`
        yield* print([
          (yield* emphasis)(`${format}, ${tiling}, ${names.join(" and ")}: ${verdict}`),
          ...table(
            answers.map(({ device, missingFeatures, supported }) => [
              device,
              ...(supported ? ["yes"] : ["no", `lacks ${missingFeatures.join(", ")}`])
            ])
          )
        ])
      }
      if (takers === 0)
        yield* new CommandError({ message: "No GPU that was asked takes it.", exitCode: exitCodes.requestFailed })
    })
)

/** Its help. */
export const syntax = syntaxOf(command, {
  summary: "Show which GPUs take an image of a format, for a usage",
  usage: "[--usage USAGES] [--device DEVICE] [OPTIONS] FORMAT",
  lists: ["--usage"],
  examples: [
    "heapwright supports D24_UNORM_S8_UINT",
    "heapwright supports R8G8B8A8_SRGB --usage sampled,storage",
    "heapwright supports BC7_UNORM_BLOCK --device vulkaninfo.txt"
  ]
})
