/** Reads the files in which tools describe a GPU, so that a bug report's attachment becomes a device to test on. */
import type * as Either from "effect/Either"
import type { DeviceProfile } from "./DeviceProfile.js"
import type { InvalidReport } from "./Errors.js"
import { Importer, startsCapture } from "./internal/capture/Importer.js"
import { readGpus } from "./internal/report/formats.js"
import { doubtName, toProfiles } from "./internal/report/gpu.js"
import { attempt } from "./internal/report/refusal.js"
import { readText } from "./internal/report/text.js"

const capturedGpus = (text: string): Array<DeviceProfile> => {
  const importer = new Importer(() => undefined)
  importer.push(text)
  importer.end()
  return importer.program.gpus.profiles()
}

/**
 * One profile for each GPU in a report, in the file's order, and never none.
 *
 * The format is recognised from the content: `vulkaninfo`'s text, HTML or JSON, Vulkan Caps Viewer's and
 * vulkan.gpuinfo.org's JSON, device-simulation and Vulkan Profiles files, Android's `vkjson`, GFXReconstruct's captures
 * in JSON, VMA's dumps, and our own dumps and profiles.
 * Pass the bytes when you have them, since the encoding is recognised too.
 *
 * @example
 * const gpus = Either.getOrThrow(DeviceReport.parse(readFileSync("vulkaninfo.txt")))
 */
export const parse = (
  bytesOrText: string | Uint8Array | ArrayBuffer
): Either.Either<Array<DeviceProfile>, InvalidReport> =>
  attempt(() => {
    const { guessed, text } = readText(bytesOrText)
    if (startsCapture(text)) return capturedGpus(text)
    const gpus = readGpus(text)
    return toProfiles(guessed ? gpus.map(doubtName) : gpus)
  })
