/** Puts the calls together as the `Device` service, for as long as a scope lives. */
import type { Device } from "@heapwright/allocator"
import { printsAs } from "@heapwright/allocator/internal/base/printing"
import type { InvalidProfile } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { DeviceVulkan } from "../DeviceVulkan.js"
import * as Vk from "./constants.js"
import { externalCalls } from "./external.js"
import { deviceFunctions, type Functions, instanceFunctions, type Signatures } from "./functions.js"
import { imageLimits } from "./imageLimits.js"
import { bindInstance } from "./instance.js"
import { bindDevice, type LogicalDevice } from "./logicalDevice.js"
import { memoryCalls } from "./memory.js"
import { profileOf } from "./physicalDevice.js"
import { queueCalls } from "./queue.js"
import { bufferCalls, imageCalls } from "./resources.js"
import { formatVersion } from "./version.js"

/** A service can outlive its scope. Its calls then do nothing and report a lost device, where they would crash. */
const disconnect = <T extends Signatures>(functions: Functions<T>, signatures: T): void => {
  for (const [name, [result]] of Object.entries(signatures)) {
    const answer = result === "int32_t" ? Vk.ERROR_DEVICE_LOST : result === "void" ? undefined : 0
    Object.assign(functions, { [name]: () => answer })
  }
}

/** Before a device of our own is destroyed, all work on it must end. On an adopted one, only our work must. */
export const makeDevice = (
  connected: LogicalDevice,
  ownership: "own" | "adopted"
): Effect.Effect<Device.Device, InvalidProfile, Scope.Scope> =>
  Effect.gen(function* () {
    const profile = yield* profileOf(connected.gpu, connected.features)
    // The service has tables of its own, since the device and the instance are destroyed after it is disconnected.
    const logical: LogicalDevice = {
      ...connected,
      vk: bindDevice(connected.instance, connected.handle),
      instance: bindInstance(connected.instance)
    }
    const capabilities: Device.Capabilities = {
      bufferDeviceAddress: logical.features.bufferDeviceAddress === true,
      memoryPriority: logical.features.memoryPriority === true,
      memoryBudget: logical.extensions.includes(Vk.EXT_MEMORY_BUDGET_EXTENSION_NAME)
    }
    const { allocate, closeMappings, ...memory } = memoryCalls(logical, capabilities)
    const { destroySubmissions, hasSubmissions, ...queue } = queueCalls(logical)
    const sharesMemory =
      logical.extensions.includes(Vk.KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME) &&
      logical.instance.vk.vkGetDeviceProcAddr(logical.handle, "vkGetMemoryFdKHR") !== null

    yield* Effect.addFinalizer(() =>
      Effect.async<void>((resume) => {
        const close = (): void => {
          destroySubmissions()
          closeMappings()
          disconnect(logical.vk, deviceFunctions)
          disconnect(logical.instance.vk, instanceFunctions)
          resume(Effect.void)
        }
        if (ownership === "own" || hasSubmissions()) queue.whenIdle(close)
        else close()
      })
    )
    return {
      ...printsAs(() => ({ _id: "Device", device: profile.name })),
      profile,
      apiVersion: formatVersion(logical.version),
      capabilities,
      ...memory,
      ...bufferCalls(logical),
      ...imageCalls(logical),
      imageLimits: imageLimits(logical),
      ...queue,
      ...(logical.portability && { portability: logical.portability }),
      ...(sharesMemory && externalCalls(logical, { allocate, freeMemory: memory.freeMemory }))
    }
  })

export const handlesOf = (logical: LogicalDevice): DeviceVulkan["handles"] => ({
  instance: logical.instance.handle,
  physicalDevice: logical.gpu.handle,
  device: logical.handle,
  queue: logical.queue,
  queueFamilyIndex: logical.queueFamilyIndex,
  apiVersion: formatVersion(logical.version),
  features: { ...logical.features },
  extensions: [...logical.extensions],
  getInstanceProcAddr: logical.instance.getInstanceProcAddr
})
