/** From `--device` and `--gpu` to one profile. */
import { DeviceProfile, DeviceReport } from "@heapwright/core"
import { quote } from "@heapwright/core/internal/show"
import { Profiles } from "@heapwright/device-sim"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { existsSync } from "node:fs"
import { type CommandError, refusal } from "../CommandError.js"
import { table } from "../layout.js"
import { didYouMean } from "../nearest.js"
import type { Stdio } from "../Stdio.js"
import { isStdin, openSource, readWhole, unreadable } from "./source.js"

type Profile = DeviceProfile.DeviceProfile

/** A built-in name wins over a file of that name, which is still reached as `./name`. */
export const isBuiltIn = (device: string): device is Profiles.Id => Object.hasOwn(Profiles.byId, device)

const complete = (profile: Profiles.Profile): Profile => Either.getOrThrow(DeviceProfile.make(profile))

/** Every built-in profile, with its name on the command line. */
export const builtInProfiles = (): Array<readonly [string, Profile]> =>
  Object.entries(Profiles.byId).map(([id, profile]) => [id, complete(profile)])

const readGpus = (device: string): Effect.Effect<ReadonlyArray<Profile>, CommandError, Stdio> =>
  Effect.gen(function* () {
    if (isBuiltIn(device)) return [complete(Profiles.byId[device])]
    if (!isStdin(device) && !/[/\\]/.test(device) && !existsSync(device)) {
      return yield* refusal(
        `There is no built-in profile or file ${quote(device)}.${didYouMean(device, Object.keys(Profiles.byId))}`,
        "`heapwright devices` lists the profiles."
      )
    }
    const source = yield* openSource(device)
    return yield* Either.mapLeft(DeviceReport.parse(yield* readWhole(source)), unreadable(source))
  }).pipe(Effect.scoped)

/** One or two digits are an index. More, as in `3080`, are a part of a name. */
const matches = (wanted: string, { name }: Profile, index: number): boolean =>
  /^\d\d?$/.test(wanted) ? Number(wanted) === index : name.toLowerCase().includes(wanted.toLowerCase())

const pick = (gpus: ReadonlyArray<Profile>, wanted: string | undefined): Either.Either<Profile, CommandError> => {
  const found = wanted === undefined ? gpus : gpus.filter((gpu, index) => matches(wanted, gpu, index))
  if (found.length === 1) return Either.right(found[0]!)
  const problem =
    wanted === undefined
      ? `The report has ${gpus.length} GPUs.`
      : `--gpu ${quote(wanted)} matches ${found.length === 0 ? "no GPU" : `${found.length} GPUs`}.`
  const list = table(gpus.map(({ deviceType, name }, index) => [`--gpu ${index}`, name, deviceType]))
  return Either.left(refusal(`${problem} Pick one:`, list.join("\n")))
}

/** The profile that the options name. */
export const loadDevice = (device: string, gpu: string | undefined): Effect.Effect<Profile, CommandError, Stdio> =>
  Effect.flatMap(readGpus(device), (gpus) => pick(gpus, gpu))
