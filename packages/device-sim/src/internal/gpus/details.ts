/**
 * The form in which the built-in GPUs keep what they can do with buffers and images. The figures beside this file are
 * from the reports that `Profiles` names, on vulkan.gpuinfo.org (Sascha Willems and contributors, CC BY 4.0).
 */
import { type DeviceProfile, Format } from "@heapwright/core"

export interface Details {
  readonly limits: DeviceProfile.Input["limits"]
  readonly queueFamilies: ReadonlyArray<DeviceProfile.QueueFamily>
  /**
   * Groups of the form `linear/optimal FORMAT FORMAT..FORMAT`: two masks of `FormatFeature`s, then the formats that
   * have them. `A..B` is every format from A to B, in Vulkan's order.
   */
  readonly formats: string
}

const expand = (groups: string): DeviceProfile.Formats => {
  const names: ReadonlyArray<string> = Format.all
  const byIndex: Array<readonly [number, number]> = []
  let features: Array<number> = []
  for (const word of groups.trim().split(/\s+/)) {
    if (word.startsWith("0x")) features = word.split("/").map(Number)
    else {
      const ends = word.split("..").map((name) => names.indexOf(name))
      for (let index = ends[0]!; index <= ends.at(-1)!; index++) byIndex[index] = [features[0]!, features[1]!]
    }
  }
  // `DeviceProfile.make` checks a frozen table only once.
  return Object.freeze(Object.fromEntries(byIndex.flatMap((pair, index) => [[names[index], Object.freeze(pair)]])))
}

/** Calls are marked as pure, so that a bundler drops the GPUs that a program does not name. */
export const withDetails = <Memory extends DeviceProfile.Input>(details: Details, memory: Memory): Memory => ({
  ...memory,
  limits: { ...memory.limits, ...details.limits },
  queueFamilies: details.queueFamilies,
  formats: expand(details.formats)
})
