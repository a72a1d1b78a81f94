/** Checks the handles of a device that the user made, as far as can be done without trusting them. */
import type { DeviceError, InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Effect from "effect/Effect"
import type { Handles } from "../shapes/connection.js"
import * as Vk from "./constants.js"
import type { DriverNotFound, KoffiNotFound, LoaderNotFound } from "../Errors.js"
import type { PhysicalDevice } from "./description.js"
import {
  allFeatures,
  extensionFor,
  extensionsOf,
  layerExtensionsOf,
  portabilityOf,
  readSupport,
  type Support
} from "./features.js"
import { loadFfi } from "./ffi.js"
import { bindInstance } from "./instance.js"
import { checkKinship, handleNames, lowestAddress } from "./kinship.js"
import { openLoader } from "./loader.js"
import { bindDevice, type LogicalDevice } from "./logicalDevice.js"
import { canCopy, physicalDevices } from "./physicalDevice.js"
import { formatVersion, parseVersion, versionInUse } from "./version.js"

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
  for (const name of handleNames) {
    const first = handleNames.find((other) => handles[other] === handles[name])
    if (first !== name) return Field.invalid(name, handles[name], `it is the same handle as ${first}`)
  }
  return allFeatures
    .map((feature) => Field.checkValue(`features.${feature}`, handles.features?.[feature], Field.flag))
    .find((found) => found !== undefined)
}

const checkGpu = (gpu: PhysicalDevice, { queueFamilyIndex }: Handles): InvalidRequest | undefined => {
  if (gpu.version < Vk.API_VERSION_1_1) {
    return Field.invalid("physicalDevice", gpu.handle, `it has Vulkan ${formatVersion(gpu.version)}, and 1.1 is needed`)
  }
  const { queueFamilies } = gpu.description
  const family = queueFamilies[queueFamilyIndex]
  if (family === undefined)
    return Field.checkValue("queueFamilyIndex", queueFamilyIndex, Field.below(queueFamilies.length))
  return canCopy(family) ? undefined : Field.invalid("queueFamilyIndex", queueFamilyIndex, "its queues cannot copy")
}

const checkClaims = (
  { extensions, features, handle, instance, version }: LogicalDevice,
  support: Support
): InvalidRequest | undefined => {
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
    const version = versionInUse(asked, gpu.version)
    const offered = extensionsOf(instance, gpu.handle)
    if (handles.extensions?.some((name) => !offered.includes(name)))
      offered.push(...layerExtensionsOf(instance, gpu.handle))
    const support = readSupport(instance, gpu.handle, version, offered)
    const features = { ...handles.features }
    const device: LogicalDevice = {
      instance,
      gpu,
      handle: handles.device,
      vk: bindDevice(instance, handles.device),
      queue: handles.queue,
      queueFamilyIndex: handles.queueFamilyIndex,
      version,
      features,
      extensions: [...(handles.extensions ?? [])],
      portability: portabilityOf(support, features)
    }
    yield* refuse(checkClaims(device, support))
    return device
  })
