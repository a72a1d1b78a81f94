/** The queue family that submits use, and the rules for sharing a resource with others. */
import type { Device } from "@heapwright/allocator"
import type { DeviceProfile, InvalidRequest } from "@heapwright/core"
import { invalid } from "./input.js"
import { fits, hasAny } from "./numbers.js"
import { broken } from "./violation.js"

/** `VkQueueFlagBits`. */
export const QueueFlag = { Graphics: 1, Compute: 2, Transfer: 4 } as const

export const runsShaders = QueueFlag.Graphics | QueueFlag.Compute
const copies = runsShaders | QueueFlag.Transfer

const anyTexel = [1, 1, 1] as const

/** A profile that names no family that can copy has one that does everything. */
const familiesOf = ({ queueFamilies = [] }: DeviceProfile.DeviceProfile): ReadonlyArray<DeviceProfile.QueueFamily> =>
  queueFamilies.some(({ queueFlags }) => hasAny(queueFlags, copies))
    ? queueFamilies
    : [{ queueFlags: copies, minImageTransferGranularity: anyTexel }]

export const checkQueueFamily = (
  profile: DeviceProfile.DeviceProfile,
  index: number | undefined
): InvalidRequest | undefined => {
  const able = familiesOf(profile).flatMap(({ queueFlags }, at) => (hasAny(queueFlags, copies) ? [at] : []))
  return index === undefined || able.includes(index)
    ? undefined
    : invalid("queueFamily", index, `the families that can copy on this device are ${able.join(", ")}`)
}

export const queueOf = (profile: DeviceProfile.DeviceProfile, chosen: number | undefined): Device.Queue => {
  const families = familiesOf(profile)
  const firsts = [QueueFlag.Graphics, QueueFlag.Compute, QueueFlag.Transfer].map((flag) =>
    families.findIndex(({ queueFlags }) => hasAny(queueFlags, flag))
  )
  const familyIndex = chosen ?? firsts.find((index) => index >= 0)!
  const { minImageTransferGranularity, queueFlags } = families[familyIndex]!
  return {
    familyIndex,
    familyCount: families.length,
    queueFlags,
    // Vulkan requires this of a family that runs shaders, though Dozen reports zeros.
    minImageTransferGranularity: hasAny(queueFlags, runsShaders) ? anyTexel : minImageTransferGranularity
  }
}

const sharingRules = {
  buffer: ["VkBufferCreateInfo-sharingMode-00914", "VkBufferCreateInfo-sharingMode-01419"],
  image: ["VkImageCreateInfo-sharingMode-00942", "VkImageCreateInfo-sharingMode-01420"]
} as const

export const checkSharing = (
  { familyCount }: Device.Queue,
  kind: "buffer" | "image",
  families: ReadonlyArray<number> | undefined
): void => {
  if (families === undefined) return
  const [tooFew, wrong] = sharingRules[kind]
  if (families.length < 2) throw broken(tooFew, `concurrent sharing needs two queue families, not ${families.length}`)
  if (new Set(families).size < families.length || !families.every((index) => fits(index, 1, familyCount))) {
    throw broken(
      wrong,
      `the queue families ${families.join(", ")} are not distinct ones of the device's ${familyCount}`
    )
  }
}
