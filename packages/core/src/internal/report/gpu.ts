/** What every reader produces, and the step from there to profiles. */
import * as Either from "effect/Either"
import * as DeviceProfile from "../../DeviceProfile.js"
import { show } from "../show.js"
import { advice, refuse } from "./refusal.js"

/** One GPU as a file states it. */
export type Gpu = DeviceProfile.Input

/** The most GPUs in one file. */
export const maxGpus = 100_000

/** Appends a GPU, within the limit. */
export const addGpu = <A>(gpus: Array<A>, gpu: A): void => {
  if (gpus.push(gpu) > maxGpus) refuse("too-large", `The file has more than the limit of ${maxGpus} GPUs.`)
}

/** Adds a notice to a GPU whose name depends on a guess at the file's code page. */
export const doubtName = (gpu: Gpu): Gpu =>
  /[\u0080-\uffff]/.test(gpu.name ?? "")
    ? { ...gpu, notices: [...(gpu.notices ?? []), "some bytes are not Unicode; reading them as Windows-1252"] }
    : gpu

const label = (gpu: Gpu, index: number): string => `GPU ${index}${gpu.name === undefined ? "" : ` (${show(gpu.name)})`}`

const isEmpty = (gpu: Gpu): boolean => gpu.memoryHeaps.length === 0 && gpu.memoryTypes.length === 0

/** Completes each GPU. One without any memory, such as a null driver's, does not spoil the others. */
export const toProfiles = (gpus: ReadonlyArray<Gpu>): Array<DeviceProfile.DeviceProfile> => {
  const empty = gpus.flatMap((gpu, index) => (isEmpty(gpu) ? [label(gpu, index)] : []))
  if (empty.length === gpus.length) {
    refuse("no-memory", `The report lists no memory heaps or types for ${empty[0] ?? "any GPU"}. ${advice}`)
  }
  const others = empty.length > 1 ? `, as are ${empty.length - 1} more` : ""
  const skipped = empty.length === 0 ? [] : [`the file's ${empty[0]} lists no memory and is left out${others}`]
  return gpus.flatMap((gpu, index) =>
    isEmpty(gpu)
      ? []
      : Either.getOrElse(DeviceProfile.make({ ...gpu, notices: [...(gpu.notices ?? []), ...skipped] }), (error) =>
          refuse("unusable", `${label(gpu, index)} cannot be used: ${error.field} (${error.value}) ${error.reason}.`)
        )
  )
}
