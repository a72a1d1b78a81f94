/** From `Devices` to profiles, each with a name of its own. */
import { DeviceProfile, type InvalidProfile, type InvalidRequest } from "@heapwright/core"
import * as Either from "effect/Either"
import * as Profiles from "../../Profiles.js"
import type { Devices } from "../../TestKit.js"
import * as Traits from "../../Traits.js"
import { invalid } from "../input.js"
import { isId, profileOf, wrongId } from "../profileIds.js"

export interface Target {
  readonly device: string
  readonly profile: DeviceProfile.DeviceProfile
}

const traits = [...Traits.all, ...Traits.allOfResources]

const profilesOf = (devices: Devices): Either.Either<ReadonlyArray<DeviceProfile.Input>, InvalidRequest> => {
  if (typeof devices !== "string") {
    const profiles = [devices].flat()
    return profiles.length > 0
      ? Either.all(profiles.map((given, index) => profileOf(`devices.${index}`, given)))
      : Either.left(invalid("devices.length", 0, "it needs a profile"))
  }
  if (isId(devices)) return Either.right([Profiles.byId[devices]])
  if (devices !== "all" && !traits.includes(devices)) {
    const reason = `it must be a profile, an array of them, a profile's id, "all", or one of the traits ${traits.join(", ")}`
    return Either.left(wrongId("devices", devices, reason, ["all", ...traits]))
  }
  const builtIn = Object.values(Profiles.byId)
  if (devices === "all") return Either.right(builtIn)
  return Either.right(
    builtIn.filter((profile) => [...Traits.of(profile), ...Traits.ofResources(profile)].includes(devices))
  )
}

export const targetsOf = (devices: Devices): Either.Either<ReadonlyArray<Target>, InvalidRequest | InvalidProfile> =>
  Either.gen(function* () {
    const targets = new Map<string, Target>()
    const copies = new Map<string, number>()
    for (const input of yield* profilesOf(devices)) {
      const profile = yield* DeviceProfile.make(input)
      const name = Object.entries(Profiles.byId).find(([, builtIn]) => builtIn === input)?.[0] ?? profile.name
      let device = name
      while (targets.has(device)) {
        copies.set(name, (copies.get(name) ?? 1) + 1)
        device = `${name} #${copies.get(name)}`
      }
      targets.set(device, { device, profile })
    }
    return [...targets.values()]
  })

export const named = (targets: ReadonlyArray<Target>, device: string): Either.Either<Target, InvalidRequest> =>
  Either.fromNullable(
    targets.find((target) => target.device === device),
    () => invalid("only.device", device, "it is not among the devices of this sweep")
  )
