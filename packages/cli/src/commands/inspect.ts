/** `heapwright inspect`. */
import * as Command from "@effect/cli/Command"
import { Conformance, type DeviceProfile, HeapFlag, MemoryProperty } from "@heapwright/core"
import { showBytes } from "@heapwright/core/internal/show"
import { Traits } from "@heapwright/device-sim"
import * as Effect from "effect/Effect"
import { loadDevice } from "../input/device.js"
import { type Emphasis, emphasis, section, table } from "../layout.js"
import { showCount } from "../numbers.js"
import { plain } from "../plain.js"
import { print, printJson } from "../Stdio.js"
import { syntaxOf } from "../syntax.js"
import { device, gpu, json } from "./options.js"

const orNone = (lines: ReadonlyArray<string>): ReadonlyArray<string> => (lines.length > 0 ? lines : ["  none"])

const describe = (profile: DeviceProfile.DeviceProfile, bold: Emphasis): Array<string> => {
  const { deviceType, features = {}, limits, memoryHeaps, memoryTypes, name, notices = [], source } = profile
  const heaps = memoryHeaps.map(({ flags, size }, index) => [index, showBytes(size), HeapFlag.format(flags)])
  const types = memoryTypes.map(({ heapIndex, propertyFlags }, index) => [
    index,
    heapIndex,
    MemoryProperty.format(propertyFlags)
  ])
  const limitRows = Object.entries(limits).map(([limit, value]: [string, number]) => [
    limit,
    limit === "maxMemoryAllocationCount" ? showCount(value) : showBytes(value)
  ])
  const enabled = Object.entries(features).flatMap(([feature, on]) => (on === true ? [[feature]] : []))
  const broken = Conformance.check(profile).map(({ message, rule }) => [rule, message])
  const traits = Traits.of(profile).flatMap((trait) => [`  ${trait}`, `    ${Traits.describe(trait)}`])
  return [
    `${bold(name)} (${deviceType})`,
    ...(source === undefined ? [] : [`From ${plain(source)}`]),
    ...section(bold("Heaps"), table([["heap", "size", "flags"], ...heaps])),
    ...section(bold("Memory types"), table([["type", "heap", "flags"], ...types])),
    ...section(bold("Limits"), table(limitRows)),
    ...section(bold("Enabled features"), table(enabled)),
    ...section(bold("Notices"), table(notices.map((notice) => [notice]))),
    ...section(bold("Broken rules"), orNone(table(broken))),
    ...section(bold("Traits that break programs"), orNone(traits))
  ]
}

/** Its JSON is a profile too, so `--device` reads it back. */
export const command = Command.make("inspect", { device, gpu, json }, ({ device, gpu, json }) =>
  Effect.gen(function* () {
    const profile = yield* loadDevice(device, gpu)
    if (!json) return yield* print(describe(profile, yield* emphasis))
    yield* printJson({ ...profile, violations: Conformance.check(profile), traits: Traits.of(profile) })
  })
)

/** Its help. */
export const syntax = syntaxOf(command, {
  summary: "Show a device's heaps, types, limits, broken rules and traits",
  usage: "--device DEVICE [--gpu GPU] [--json]",
  examples: [
    "heapwright inspect --device vulkaninfo.txt",
    "heapwright inspect --device mali-g720",
    "vulkaninfo | heapwright inspect --device - --gpu 0 --json > my-gpu.json"
  ]
})
