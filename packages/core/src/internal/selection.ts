/** From a checked request to a verdict on each memory type. */
import type { DeviceProfile } from "../DeviceProfile.js"
import { FeatureNotPresent } from "../Errors.js"
import * as Flags from "../Flags.js"
import { TileMemory } from "../HeapFlag.js"
import {
  DeviceCoherent,
  DeviceLocal,
  DeviceUncached,
  format,
  HostCached,
  HostCoherent,
  HostVisible,
  LazilyAllocated,
  Protected
} from "../MemoryProperty.js"
import type { AutoUsage, SelectionFields, Usage } from "../MemoryRequest.js"
import type { Explanation, Verdict } from "../MemorySelection.js"
import { quote } from "./show.js"

interface Wishes {
  readonly requires?: number
  readonly prefers?: number
  readonly avoids?: number
}

const fixedUsages: Readonly<Record<Exclude<Usage, AutoUsage>, Wishes>> = {
  unknown: {},
  "gpu-only": { prefers: DeviceLocal },
  "cpu-only": { requires: HostVisible | HostCoherent },
  "cpu-to-gpu": { requires: HostVisible, prefers: DeviceLocal },
  "gpu-to-cpu": { requires: HostVisible, prefers: HostCached },
  "cpu-copy": { avoids: DeviceLocal },
  "gpu-lazily-allocated": { requires: LazilyAllocated }
}

const autoWishes = (usage: AutoUsage, request: SelectionFields, integrated: boolean): ReadonlyArray<Wishes> => {
  const { allowTransferInstead = false, hostAccess, transferOnly = false } = request
  const onHost = usage === "auto-prefer-host"
  const locality = (local: boolean): Wishes => (local ? { prefers: DeviceLocal } : { avoids: DeviceLocal })
  if (hostAccess === undefined) return [locality(!onHost)]

  // A discrete device works faster from its own memory, which is worth a staged copy if the caller can make one.
  const staged = allowTransferInstead && !integrated && !transferOnly && !onHost
  const mappable: Wishes = allowTransferInstead ? { prefers: HostVisible } : { requires: HostVisible }
  if (hostAccess === "random") return [{ prefers: HostCached }, staged ? locality(true) : mappable]
  // Write-combined memory takes sequential writes faster than cached memory does.
  return [{ avoids: HostCached }, mappable, locality(transferOnly ? usage === "auto-prefer-device" : !onHost)]
}

const usageWishes = (request: SelectionFields, integrated: boolean): ReadonlyArray<Wishes> => {
  const { preferredFlags = 0, usage = "unknown" } = request
  if (usage === "auto" || usage === "auto-prefer-device" || usage === "auto-prefer-host") {
    return autoWishes(usage, request, integrated)
  }
  const wishes = fixedUsages[usage]
  // All memory is about as near to an integrated device, so a wish to map comes before being device-local.
  const mapFirst = integrated && Flags.has(preferredFlags, HostVisible)
  return [mapFirst ? { ...wishes, prefers: (wishes.prefers ?? 0) & ~DeviceLocal } : wishes]
}

/** Why the device cannot use a type for a request with these required flags, whatever else it asks. */
export const lockedReason = (profile: DeviceProfile, index: number, requiredFlags: number): string | undefined => {
  const { propertyFlags } = profile.memoryTypes[index]!
  if (Flags.has(propertyFlags, DeviceCoherent) && profile.features?.deviceCoherentMemory !== true) {
    return "needs the deviceCoherentMemory feature"
  }
  if (!Flags.has(propertyFlags, Protected)) return undefined
  if (profile.features?.protectedMemory !== true) return "needs the protectedMemory feature"
  return Flags.has(requiredFlags, Protected) ? undefined : "is protected, which the request does not require"
}

/** Stands for the reason that names flags, which only an explanation needs spelt out. */
const LACKS = "lacks"

const rejection = (
  profile: DeviceProfile,
  request: SelectionFields,
  index: number,
  requiredFlags: number
): string | undefined => {
  const { heapIndex, propertyFlags } = profile.memoryTypes[index]!
  if ((((request.memoryTypeBits ?? -1) >>> index) & 1) === 0) return "is not in memoryTypeBits"
  if (!Flags.has(propertyFlags, requiredFlags)) return LACKS
  if (Flags.has(profile.memoryHeaps[heapIndex]!.flags, TileMemory) && request.tileMemory !== true) {
    return "is tile memory, which the request does not ask for"
  }
  return lockedReason(profile, index, requiredFlags)
}

/** The choice without its reasons. */
export interface Ranking extends Omit<Explanation, "verdicts"> {
  /** By type. It is infinite for one that is rejected. */
  readonly costs: ReadonlyArray<number>
}

export const rank = (profile: DeviceProfile, request: SelectionFields): Ranking => {
  let requiredFlags = request.requiredFlags ?? 0
  let preferredFlags = request.preferredFlags ?? 0
  let avoidedFlags = ((requiredFlags | preferredFlags) & (DeviceCoherent | DeviceUncached)) === 0 ? DeviceUncached : 0
  for (const { avoids = 0, prefers = 0, requires = 0 } of usageWishes(request, profile.deviceType === "integrated")) {
    requiredFlags = (requiredFlags | requires) >>> 0
    preferredFlags = (preferredFlags | prefers) >>> 0
    avoidedFlags |= avoids
  }
  const costs: Array<number> = []
  const ranking: Array<number> = []
  for (const { propertyFlags } of profile.memoryTypes) {
    const index = costs.length
    const suits = rejection(profile, request, index, requiredFlags) === undefined
    const cost = Flags.count(preferredFlags & ~propertyFlags) + Flags.count(avoidedFlags & propertyFlags)
    costs.push(suits ? cost : Infinity)
    if (suits) ranking.splice(ranking.findLastIndex((other) => costs[other]! <= cost) + 1, 0, index)
  }
  return { requiredFlags, preferredFlags, avoidedFlags, costs, ranking }
}

export const explain = (profile: DeviceProfile, request: SelectionFields): Explanation => {
  const { avoidedFlags, costs, preferredFlags, ranking, requiredFlags } = rank(profile, request)
  const verdicts = profile.memoryTypes.map(({ propertyFlags }, memoryTypeIndex): Verdict => {
    const rejected = rejection(profile, request, memoryTypeIndex, requiredFlags)
    const reason = rejected === LACKS ? `lacks ${format(requiredFlags & ~propertyFlags)}` : rejected
    if (reason !== undefined) return { _tag: "Rejected", memoryTypeIndex, propertyFlags, reason }
    const missingFlags = Flags.difference(preferredFlags, propertyFlags)
    const unwantedFlags = Flags.intersection(avoidedFlags, propertyFlags)
    return {
      _tag: "Candidate",
      memoryTypeIndex,
      propertyFlags,
      cost: costs[memoryTypeIndex]!,
      missingFlags,
      unwantedFlags
    }
  })
  return { requiredFlags, preferredFlags, avoidedFlags, verdicts, ranking }
}

export const noType = (profile: DeviceProfile, verdicts: ReadonlyArray<Verdict>): FeatureNotPresent =>
  new FeatureNotPresent({
    reason: `No memory type of ${quote(profile.name)} suits the request. Require less, or allow more types.`,
    rejections: verdicts.flatMap((verdict) =>
      verdict._tag === "Rejected"
        ? [{ memoryTypeIndex: verdict.memoryTypeIndex, propertyFlags: verdict.propertyFlags, reason: verdict.reason }]
        : []
    )
  })
