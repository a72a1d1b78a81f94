/** A `VkDevice` with its queue, and the creation of one in a scope. */
import type { Device } from "@heapwright/allocator"
import { type DeviceError, FeatureNotPresent } from "@heapwright/core"
import { quote } from "@heapwright/core/internal/show"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Features, Options } from "../shapes/connection.js"
import * as Vk from "./constants.js"
import type { PhysicalDevice } from "./description.js"
import { enabling, extensionFor, extensionsOf, type Feature, portabilityOf, readSupport } from "./features.js"
import { deviceFunctions, type DeviceFunctions } from "./functions.js"
import type { Instance } from "./instance.js"
import { bestQueueFamily } from "./physicalDevice.js"
import { check } from "./result.js"
import { tagged } from "./structs.js"
import { versionInUse } from "./version.js"

export interface LogicalDevice {
  readonly instance: Instance
  readonly gpu: PhysicalDevice
  readonly handle: bigint
  readonly vk: DeviceFunctions
  readonly queue: bigint
  readonly queueFamilyIndex: number
  /** The version in use. */
  readonly version: number
  /** What was enabled. */
  readonly features: Features
  readonly extensions: ReadonlyArray<string>
  readonly portability: Device.Portability | undefined
}

export const bindDevice = ({ ffi, messenger, vk }: Instance, device: bigint): DeviceFunctions =>
  ffi.bind(deviceFunctions, (name) => vk.vkGetDeviceProcAddr(device, name), messenger?.deliver)

/** These unlock memory types that are slow or cannot be read, so they stay off unless asked for. */
const optIn: ReadonlyArray<Feature> = ["deviceCoherentMemory", "protectedMemory"]

/** Vulkan demands that the portability subset be enabled wherever it is offered. */
const wherePresent = [
  Vk.EXT_MEMORY_BUDGET_EXTENSION_NAME,
  Vk.KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME,
  Vk.KHR_PORTABILITY_SUBSET_EXTENSION_NAME
]

const create = (
  instance: Instance,
  gpu: PhysicalDevice,
  asked: Features
): Effect.Effect<LogicalDevice, FeatureNotPresent | DeviceError> =>
  Effect.gen(function* () {
    const version = versionInUse(instance.version, gpu.version)
    const support = readSupport(instance, gpu.handle, version, extensionsOf(instance, gpu.handle))
    const missing = optIn.find((feature) => asked[feature] === true && !support.features.includes(feature))
    if (missing !== undefined) {
      const reason = `${quote(gpu.description.name)} has no ${missing}. Leave that option out, or choose another GPU.`
      return yield* new FeatureNotPresent({ reason, rejections: [] })
    }
    const enabled = support.features.filter((feature) => !optIn.includes(feature) || asked[feature] === true)
    const features: Features = Object.fromEntries(enabled.map((feature) => [feature, true]))
    const extensions = [
      ...new Set([
        ...enabled.flatMap((feature) => extensionFor(feature, version) ?? []),
        ...wherePresent.filter((extension) => support.extensions.includes(extension))
      ])
    ]
    const queueFamilyIndex = bestQueueFamily(gpu)
    const info = tagged("VkDeviceCreateInfo", {
      pNext: instance.ffi.chain(enabling(features, support)),
      queueCreateInfoCount: 1,
      pQueueCreateInfos: tagged("VkDeviceQueueCreateInfo", { queueFamilyIndex, queueCount: 1, pQueuePriorities: [1] }),
      enabledExtensionCount: extensions.length,
      ppEnabledExtensionNames: extensions
    })
    const out = new BigUint64Array(1)
    yield* check("vkCreateDevice", instance.vk.vkCreateDevice(gpu.handle, info, null, out))
    const handle = out[0]!
    const vk = bindDevice(instance, handle)
    vk.vkGetDeviceQueue(handle, queueFamilyIndex, 0, out)
    const portability = portabilityOf(support, features)
    return { instance, gpu, handle, vk, queue: out[0]!, queueFamilyIndex, version, features, extensions, portability }
  })

export const createDevice = (
  instance: Instance,
  gpu: PhysicalDevice,
  { deviceCoherentMemory, protectedMemory }: Options
): Effect.Effect<LogicalDevice, FeatureNotPresent | DeviceError, Scope.Scope> =>
  Effect.acquireRelease(create(instance, gpu, { deviceCoherentMemory, protectedMemory }), ({ handle, vk }) =>
    Effect.sync(() => {
      instance.messenger?.letCallsThrough()
      vk.vkDestroyDevice(handle, null)
    })
  )
