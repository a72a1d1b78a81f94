/** From `Devices` to profiles, each with a name of its own. */
import { DeviceProfile, type InvalidProfile, type InvalidRequest } from "@heapwright/core"
import * as Either from "effect/Either"
import * as Profiles from "../../Profiles.js"
import type { Devices } from "../../TestKit.js"
import * as Traits from "../../Traits.js"
import { invalid } from "../input.js"

export interface Target {
  readonly device: string
  readonly profile: DeviceProfile.DeviceProfile
}

const isId = (name: string): name is Profiles.Id => Object.hasOwn(Profiles.byId, name)

const profilesOf = (devices: Devices): Either.Either<ReadonlyArray<DeviceProfile.Input>, InvalidRequest> => {
  if (typeof devices !== "string") {
    const profiles = [devices].flat()
    return profiles.length > 0
      ? Either.right(profiles)
      : Either.left(invalid("devices.length", 0, "it needs a profile"))
  }
  if (isId(devices)) return Either.right([Profiles.byId[devices]])
  if (devices !== "all" && !Traits.all.includes(devices)) {
    const reason = `it must be a profile, an array of them, a profile's id, "all", or one of the traits ${Traits.all.join(", ")}`
    return Either.left(invalid("devices", devices, reason))
  }
  const builtIn = Object.values(Profiles.byId)
  return Either.right(builtIn.filter((profile) => devices === "all" || Traits.of(profile).includes(devices)))
}

export const targetsOf = (devices: Devices): Either.Either<ReadonlyArray<Target>, InvalidRequest | InvalidProfile> =>
  Either.gen(function* () {
    const targets = new Map<string, Target>()
    for (const input of yield* profilesOf(devices)) {
      const profile = yield* DeviceProfile.make(input)
      const name = Object.entries(Profiles.byId).find(([, builtIn]) => builtIn === input)?.[0] ?? profile.name
      let device = name
      for (let copy = 2; targets.has(device); copy++) device = `${name} #${copy}`
      targets.set(device, { device, profile })
    }
    return [...targets.values()]
  })

export const named = (targets: ReadonlyArray<Target>, device: string): Either.Either<Target, InvalidRequest> =>
  Either.fromNullable(
    targets.find((target) => target.device === device),
    () => invalid("only.device", device, "it is not among the devices of this sweep")
  )
