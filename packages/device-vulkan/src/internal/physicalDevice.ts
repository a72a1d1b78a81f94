/** The GPUs of an instance, and the choice among them. */
import type { Device } from "@heapwright/allocator"
import { type DeviceError, DeviceProfile, type InvalidProfile } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import type { Features } from "../shapes/connection.js"
import * as Vk from "./constants.js"
import { describe, type PhysicalDevice } from "./description.js"
import { enumerate } from "./enumerate.js"
import { type DriverNotFound, GpuNotFound } from "../Errors.js"
import { driverNotFound, type Instance } from "./instance.js"
import { check } from "./result.js"
import { formatVersion } from "./version.js"

export const physicalDevices = (
  instance: Instance
): Effect.Effect<ReadonlyArray<PhysicalDevice>, DriverNotFound | DeviceError> =>
  Effect.gen(function* () {
    const { items, result } = enumerate(instance.ffi, "void*", (count, handles) =>
      instance.vk.vkEnumeratePhysicalDevices(instance.handle, count, handles)
    )
    // This is the loader's answer when it has drivers, but none of them finds its hardware.
    if (result !== Vk.ERROR_INITIALIZATION_FAILED) yield* check("vkEnumeratePhysicalDevices", result)
    return items.length === 0 ? yield* driverNotFound() : items.map((handle) => describe(instance, handle!))
  })

/** `features` is there only when one is enabled, so that the profile equals one read from a report. */
export const profileOf = (
  gpu: PhysicalDevice,
  { deviceCoherentMemory = false, protectedMemory = false }: Features
): Either.Either<DeviceProfile.DeviceProfile, InvalidProfile> =>
  DeviceProfile.make({
    ...gpu.description,
    features: deviceCoherentMemory || protectedMemory ? { deviceCoherentMemory, protectedMemory } : undefined
  })

/** Graphics and compute queues can copy, whether or not they say so. */
export const canCopy = ({ queueFlags }: DeviceProfile.QueueFamily): boolean =>
  (queueFlags & (Vk.QUEUE_GRAPHICS_BIT | Vk.QUEUE_COMPUTE_BIT | Vk.QUEUE_TRANSFER_BIT)) !== 0

/** The most able family, or -1: only a graphics queue can copy to depth and stencil images. */
export const bestQueueFamily = ({ description: { queueFamilies } }: PhysicalDevice): number =>
  [Vk.QUEUE_GRAPHICS_BIT | Vk.QUEUE_COMPUTE_BIT, Vk.QUEUE_GRAPHICS_BIT, Vk.QUEUE_COMPUTE_BIT, Vk.QUEUE_TRANSFER_BIT]
    .map((wanted) => queueFamilies.findIndex(({ queueFlags }) => (queueFlags & wanted) === wanted))
    .find((index) => index >= 0) ?? -1

/** Vulkan requires a family that runs shaders to copy single texels, though Dozen reports zeros. */
export const queueOf = ({ description: { queueFamilies } }: PhysicalDevice, familyIndex: number): Device.Queue => {
  const { minImageTransferGranularity, queueFlags } = queueFamilies[familyIndex]!
  const runsShaders = (queueFlags & (Vk.QUEUE_GRAPHICS_BIT | Vk.QUEUE_COMPUTE_BIT)) !== 0
  return {
    familyIndex,
    familyCount: queueFamilies.length,
    queueFlags,
    minImageTransferGranularity: runsShaders ? [1, 1, 1] : minImageTransferGranularity
  }
}

const whyUnusable = (gpu: PhysicalDevice): string | undefined => {
  if (gpu.version < Vk.API_VERSION_1_1) return `it has Vulkan ${formatVersion(gpu.version)}, and 1.1 is needed`
  return gpu.description.queueFamilies.some(canCopy) ? undefined : "it has no queue that can copy"
}

const bestFirst: ReadonlyArray<DeviceProfile.DeviceType> = ["discrete", "integrated", "virtual", "other", "cpu"]

/** By index; or the best kind among those whose name is `wanted`, or else contains it, in any case. */
export const choose = (
  gpus: ReadonlyArray<PhysicalDevice>,
  wanted: string | number | undefined
): Either.Either<PhysicalDevice, GpuNotFound> => {
  const rank = (gpu: PhysicalDevice): number => bestFirst.indexOf(gpu.description.deviceType)
  const nameOf = (gpu: PhysicalDevice): string => gpu.description.name.toLowerCase()
  const part = typeof wanted === "string" ? wanted.toLowerCase() : ""
  const usable = gpus
    .filter((gpu, index) => whyUnusable(gpu) === undefined && (typeof wanted !== "number" || index === wanted))
    .sort((a, b) => rank(a) - rank(b))
  return Either.fromNullable(
    usable.find((gpu) => nameOf(gpu) === part) ?? usable.find((gpu) => nameOf(gpu).includes(part)),
    () =>
      new GpuNotFound({ wanted, gpus: gpus.map((gpu) => ({ name: gpu.description.name, unusable: whyUnusable(gpu) })) })
  )
}
