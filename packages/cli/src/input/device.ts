/** From `--device` and `--gpu` to profiles. */
import { DeviceProfile, DeviceReport } from "@heapwright/core"
import { Importer } from "@heapwright/core/internal/capture/Importer"
import { attempt } from "@heapwright/core/internal/report/refusal"
import { quote } from "@heapwright/core/internal/show"
import { Profiles, Traits } from "@heapwright/device-sim"
import { DeviceVulkan } from "@heapwright/device-vulkan"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import { existsSync, statSync } from "node:fs"
import { type CommandError, refusal } from "../CommandError.js"
import { table } from "../layout.js"
import { didYouMean } from "../nearest.js"
import { showCount } from "../numbers.js"
import { longestText } from "../plain.js"
import { complain, type Stdio } from "../Stdio.js"
import { readCapture } from "./capture.js"
import { isStdin, openSource, readWhole, unreadable } from "./source.js"

type Profile = DeviceProfile.DeviceProfile

/** A profile, with the value of `--device` that names it. */
export interface Device {
  readonly id: string
  readonly profile: Profile
}

/** A built-in name wins over a file of that name, which is still reached as `./name`. */
export const isBuiltIn = (device: string): device is Profiles.Id => Object.hasOwn(Profiles.byId, device)

const groups: ReadonlyArray<string> = ["all", ...Traits.all, ...Traits.allOfResources]

/** Those of memory, and then those of buffers and images. */
export const everyTrait = (profile: DeviceProfile.Input): Array<Traits.Trait | Traits.ResourceTrait> => [
  ...Traits.of(profile),
  ...Traits.ofResources(profile)
]

/** Whether `--device` names built-in profiles by what they share. A file of that name wins. */
export const isGroup = (device: string): boolean =>
  groups.includes(device) && !(existsSync(device) && !statSync(device).isDirectory())

const complete = (profile: Profiles.Profile): Profile => Either.getOrThrow(DeviceProfile.make(profile))

const members = (group: string): Array<Device> =>
  Object.entries(Profiles.byId)
    .filter(([, profile]) => group === "all" || everyTrait(profile).some((trait) => trait === group))
    .map(([id, profile]) => ({ id, profile: complete(profile) }))

const hasInName = (wanted: string, { name }: Profile): boolean => name.toLowerCase().includes(wanted.toLowerCase())

const onThisMachine = (device: string): Effect.Effect<ReadonlyArray<Profile>, CommandError> =>
  Effect.gen(function* () {
    const gpus = (yield* Effect.orElseSucceed(DeviceVulkan.gpus(), () => [])).map(({ profile }) => profile)
    // One or two letters would match by chance.
    const found = gpus.filter((gpu) => device.length > 2 && hasInName(device, gpu))
    if (found.length > 0) return found
    const known = [...Object.keys(Profiles.byId), ...groups, ...gpus.map(({ name }) => name)]
    return yield* refusal(
      `There is no built-in profile or file ${quote(device)}, and no such GPU on this machine.${didYouMean(device, known)}`,
      "`heapwright devices` lists the profiles and the GPUs."
    )
  })

const isWordy = ({ name, notices = [], source = "" }: Profile): boolean =>
  notices.reduce((sum, { length }) => sum + length, name.length + source.length) > longestText

const inFile = (path: string): Effect.Effect<ReadonlyArray<Profile>, CommandError, Stdio> =>
  Effect.gen(function* () {
    const source = yield* openSource(path)
    const blame = Either.mapLeft(unreadable(source))
    if (!source.isCapture) {
      const bytes = yield* readWhole(source)
      // As a report, it would give its heaps without its limits.
      if (bytes.includes('"vkGetPhysicalDeviceMemoryProperties')) {
        return yield* unreadable(source)({ message: "It is a capture with other text before it. Remove that text." })
      }
      const gpus = yield* blame(DeviceReport.parse(bytes))
      const message = `The name, source and notices of a GPU pass the limit of ${showCount(longestText)} characters.`
      return gpus.some(isWordy) ? yield* unreadable(source)({ message }) : gpus
    }
    const importer = new Importer(() => undefined)
    yield* Effect.forEach(yield* readCapture(source, importer), complain)
    return yield* blame(attempt(() => importer.program.gpus.profiles()))
  }).pipe(Effect.scoped)

const readGpus = (device: string): Effect.Effect<ReadonlyArray<Profile>, CommandError, Stdio> => {
  if (isBuiltIn(device)) return Effect.succeed([complete(Profiles.byId[device])])
  if (isGroup(device)) return Effect.succeed(members(device).map(({ profile }) => profile))
  if (isStdin(device) || existsSync(device)) return inFile(device)
  // A GPU's name may have a slash, as "GeForce GTX 1080/PCIe/SSE2" does.
  return /[/\\]/.test(device) ? Effect.orElse(onThisMachine(device), () => inFile(device)) : onThisMachine(device)
}

/** One or two digits are an index. More, as in `3080`, are a part of a name. */
const matches = (wanted: string, gpu: Profile, index: number): boolean =>
  /^\d\d?$/.test(wanted) ? Number(wanted) === index : hasInName(wanted, gpu)

/** As many as an index can name. */
const mostListed = 100

const pick = (
  device: string,
  gpus: ReadonlyArray<Profile>,
  wanted: string | undefined
): Either.Either<Profile, CommandError> => {
  const found = wanted === undefined ? gpus : gpus.filter((gpu, index) => matches(wanted, gpu, index))
  if (found.length === 1) return Either.right(found[0]!)
  const problem =
    wanted === undefined
      ? `${isStdin(device) || existsSync(device) ? "The report has" : `${quote(device)} names`} ${gpus.length} GPUs.`
      : `--gpu ${quote(wanted)} matches ${found.length === 0 ? "no GPU" : `${found.length} GPUs`}.`
  const list = table(
    gpus.slice(0, mostListed).map(({ deviceType, name }, index) => [`--gpu ${index}`, name, deviceType])
  )
  if (gpus.length > mostListed) list.push(`  and ${showCount(gpus.length - mostListed)} more`)
  return Either.left(refusal(`${problem} Pick one:`, list.join("\n")))
}

/** The one profile that the options name. */
export const loadDevice = (device: string, gpu: string | undefined): Effect.Effect<Profile, CommandError, Stdio> =>
  Effect.flatMap(readGpus(device), (gpus) => pick(device, gpus, gpu))

/** Whether the options ask for a row for each of several GPUs. */
export const isSurvey = (device: string, gpu: string | undefined): boolean => gpu === undefined && isGroup(device)

/** Every member of a group, or else one device. */
export const loadDevices = (
  device: string,
  gpu: string | undefined
): Effect.Effect<ReadonlyArray<Device>, CommandError, Stdio> =>
  isSurvey(device, gpu)
    ? Effect.succeed(members(device))
    : Effect.map(loadDevice(device, gpu), (profile) => [{ id: device, profile }])

/** For a command that answers for every built-in profile unless it is given `--device`. */
export const loadDevicesOrAll = (
  device: string | undefined,
  gpu: string | undefined
): Effect.Effect<ReadonlyArray<Device>, CommandError, Stdio> => {
  if (device !== undefined) return loadDevices(device, gpu)
  return gpu === undefined ? Effect.succeed(members("all")) : refusal("--gpu needs --device.")
}
