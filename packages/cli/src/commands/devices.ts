/** `heapwright devices`. */
import * as Command from "@effect/cli/Command"
import { type DeviceProfile, HeapFlag } from "@heapwright/core"
import { showBytes } from "@heapwright/core/internal/show"
import { Profiles, Traits } from "@heapwright/device-sim"
import { DeviceVulkan } from "@heapwright/device-vulkan"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { emphasis, section, table } from "../layout.js"
import { plainLines } from "../plain.js"
import { print, printJson } from "../Stdio.js"
import { syntaxOf } from "../syntax.js"
import { json } from "./options.js"

const fieldsOf = (profile: DeviceProfile.Input): object => ({
  name: profile.name,
  deviceType: profile.deviceType,
  traits: Traits.of(profile),
  resourceTraits: Traits.ofResources(profile)
})

const cellsOf = ({ deviceType = "other", memoryHeaps, name = "" }: DeviceProfile.Input): Array<string> => {
  const local = memoryHeaps.filter(({ flags }) => (flags & HeapFlag.DeviceLocal) !== 0)
  return [deviceType, showBytes(local.reduce((sum, { size }) => sum + size, 0)), name]
}

const columns = ["kind", "device-local", "GPU"]

/** A machine without Vulkan is no failure: the profiles are there for it. */
export const command = Command.make("devices", { json }, ({ json }) =>
  Effect.gen(function* () {
    const found = yield* Effect.either(DeviceVulkan.gpus())
    const gpus = Either.getOrElse(found, () => [])
    const gpuError = Either.isLeft(found) ? found.left.message : null
    const profiles = Object.entries(Profiles.byId)
    if (json) {
      return yield* printJson({
        profiles: profiles.map(([id, profile]) => ({ id, ...fieldsOf(profile) })),
        gpus: gpus.map(({ apiVersion, index, profile }) => ({ index, apiVersion, ...fieldsOf(profile) })),
        gpuError
      })
    }
    const bold = yield* emphasis
    const rows = gpus.map(({ apiVersion, index, profile }) => [index, apiVersion, ...cellsOf(profile)])
    yield* print([
      bold("Built-in profiles"),
      ...table([["--device", ...columns], ...profiles.map(([id, profile]) => [id, ...cellsOf(profile)])]),
      ...section(
        bold("This machine"),
        rows.length > 0
          ? table([["index", "Vulkan", ...columns], ...rows])
          : [`  No GPU was found. ${plainLines(gpuError ?? "")}`.trimEnd()]
      )
    ])
  })
)

/** Its help. */
export const syntax = syntaxOf(command, {
  summary: "List the built-in profiles and this machine's GPUs",
  usage: "[--json]",
  examples: ["heapwright devices"]
})
