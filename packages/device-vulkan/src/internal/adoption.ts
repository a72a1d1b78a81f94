/** Checks the handles of a device that the user made, as far as can be done without trusting them. */
import type { DeviceError, InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Effect from "effect/Effect"
import type { Handles } from "../DeviceVulkan.js"
import * as Vk from "./constants.js"
import type { DriverNotFound, KoffiNotFound, LoaderNotFound } from "../Errors.js"
import { allFeatures, extensionFor, readSupport } from "./features.js"
import { type Ffi, loadFfi } from "./ffi.js"
import { bindInstance } from "./instance.js"
import { openLoader } from "./loader.js"
import { bindDevice, type LogicalDevice } from "./logicalDevice.js"
import { canCopy, type PhysicalDevice, physicalDevices } from "./physicalDevice.js"
import { formatVersion, parseVersion, versionInUse } from "./version.js"

const lowestAddress = 0x10000n

/** These handles are addresses of structs that start with a pointer. */
const dispatchable: Field.Rule = Field.required({
  accepts: (value) =>
    Field.handle.accepts(value) && (value as bigint) >= lowestAddress && (value as bigint) % 4n === 0n,
  expected: "the handle that Vulkan gave, as a bigint"
})

const rules: Readonly<Record<keyof Handles, Field.Rule>> = {
  instance: dispatchable,
  physicalDevice: dispatchable,
  device: dispatchable,
  queue: dispatchable,
  queueFamilyIndex: Field.required(Field.count),
  apiVersion: Field.required({
    accepts: (value) => (parseVersion(value) ?? 0) >= Vk.API_VERSION_1_1,
    expected: `Vulkan 1.1 or later, written as "1.1" or "1.3.230"`
  }),
  features: { accepts: (value) => Field.isObject(value) && !Array.isArray(value), expected: "an object of booleans" },
  extensions: {
    accepts: (value) => Array.isArray(value) && value.every((name) => typeof name === "string"),
    expected: "an array of extension names"
  },
  getInstanceProcAddr: {
    accepts: (value) => Field.handle.accepts(value) && (value as bigint) >= lowestAddress,
    expected: "the function's address, as a bigint"
  }
}

const checkShape = (handles: Handles): InvalidRequest | undefined => {
  const error = Field.checkFields("handles", handles, rules)
  if (error !== undefined) return error
  const names = ["instance", "physicalDevice", "device", "queue"] as const
  for (const name of names) {
    const first = names.find((other) => handles[other] === handles[name])
    if (first !== name) return Field.invalid(name, handles[name], `it is the same handle as ${first}`)
  }
  return allFeatures
    .map((feature) => Field.checkValue(`features.${feature}`, handles.features?.[feature], Field.flag))
    .find((found) => found !== undefined)
}

/**
 * A call with a mixed-up handle would crash. The loader starts each handle with a pointer to the dispatch table of its
 * instance or its device, so relatives can be told from strangers before any call.
 */
const checkKinship = (ffi: Ffi, { device, instance, physicalDevice, queue }: Handles): InvalidRequest | undefined => {
  const table = (handle: bigint): unknown => ffi.readArray(handle, "void*", 1)[0]
  if (table(physicalDevice) !== table(instance)) {
    return Field.invalid("physicalDevice", physicalDevice, "it does not belong to that instance")
  }
  return table(queue) === table(device) ? undefined : Field.invalid("queue", queue, "it does not belong to that device")
}

const checkGpu = (gpu: PhysicalDevice, { queueFamilyIndex }: Handles): InvalidRequest | undefined => {
  if (gpu.version < Vk.API_VERSION_1_1) {
    return Field.invalid("physicalDevice", gpu.handle, `it has Vulkan ${formatVersion(gpu.version)}, and 1.1 is needed`)
  }
  const flags = gpu.queueFamilies[queueFamilyIndex]
  if (flags === undefined) {
    return Field.checkValue("queueFamilyIndex", queueFamilyIndex, Field.below(gpu.queueFamilies.length))
  }
  return canCopy(flags) ? undefined : Field.invalid("queueFamilyIndex", queueFamilyIndex, "its queues cannot copy")
}

const checkClaims = ({
  extensions,
  features,
  gpu,
  handle,
  instance,
  version
}: LogicalDevice): InvalidRequest | undefined => {
  const support = readSupport(instance, gpu.handle, version)
  const impossible = "the GPU does not have it, so it cannot have been enabled"
  const stray = extensions.findIndex((extension) => !support.extensions.includes(extension))
  if (stray >= 0) return Field.invalid(`extensions.${stray}`, extensions[stray], impossible)
  for (const feature of allFeatures.filter((name) => features[name] === true)) {
    if (!support.features.includes(feature)) return Field.invalid(`features.${feature}`, true, impossible)
    const extension = extensionFor(feature, version)
    if (extension !== undefined && !extensions.includes(extension)) {
      return Field.invalid(`features.${feature}`, true, `it needs ${extension} among the extensions`)
    }
  }
  const address = `vkGetBufferDeviceAddress${version < Vk.API_VERSION_1_2 ? "KHR" : ""}`
  const lacks = (name: string): boolean => instance.vk.vkGetDeviceProcAddr(handle, name) === null
  if (lacks("vkGetBufferMemoryRequirements2")) {
    return Field.invalid("apiVersion", formatVersion(version), "the instance was made for Vulkan 1.0")
  }
  return features.bufferDeviceAddress === true && lacks(address)
    ? Field.invalid("features.bufferDeviceAddress", true, `the device was made without ${address}`)
    : undefined
}

const refuse = (error: InvalidRequest | undefined): Effect.Effect<void, InvalidRequest> =>
  error === undefined ? Effect.void : Effect.fail(error)

export const adoptDevice = (
  handles: Handles
): Effect.Effect<LogicalDevice, InvalidRequest | KoffiNotFound | LoaderNotFound | DriverNotFound | DeviceError> =>
  Effect.gen(function* () {
    yield* refuse(checkShape(handles))
    const ffi = yield* loadFfi
    const getInstanceProcAddr = handles.getInstanceProcAddr ?? (yield* openLoader(undefined)).getInstanceProcAddr
    yield* refuse(checkKinship(ffi, handles))
    const asked = parseVersion(handles.apiVersion)!
    const instance = bindInstance({
      ffi,
      getInstanceProcAddr,
      handle: handles.instance,
      messenger: undefined,
      version: asked
    })
    const gpu = (yield* physicalDevices(instance)).find(({ handle }) => handle === handles.physicalDevice)
    if (gpu === undefined) {
      return yield* Field.invalid("physicalDevice", handles.physicalDevice, "it does not belong to that instance")
    }
    yield* refuse(checkGpu(gpu, handles))
    const device: LogicalDevice = {
      instance,
      gpu,
      handle: handles.device,
      vk: bindDevice(instance, handles.device),
      queue: handles.queue,
      queueFamilyIndex: handles.queueFamilyIndex,
      version: versionInUse(asked, gpu.version),
      features: { ...handles.features },
      extensions: [...(handles.extensions ?? [])]
    }
    yield* refuse(checkClaims(device))
    return device
  })
