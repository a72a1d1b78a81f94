/** Creates a `VkInstance` in a scope, with the validation layer if asked. */
import type { DeviceError } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Vk from "./constants.js"
import { enumerate } from "./enumerate.js"
import { DriverNotFound, ValidationLayerNotFound } from "../Errors.js"
import type { Ffi, Link } from "./ffi.js"
import { instanceFunctions, type InstanceFunctions } from "./functions.js"
import type { Loader } from "./loader.js"
import type { Messenger } from "./messenger.js"
import { check } from "./result.js"
import { type Input, tagged } from "./structs.js"

export interface Instance {
  readonly ffi: Ffi
  readonly handle: bigint
  readonly getInstanceProcAddr: bigint
  readonly vk: InstanceFunctions
  /** The version that the application asked for. */
  readonly version: number
  readonly messenger: Messenger | undefined
}

const validationLayer = "VK_LAYER_KHRONOS_validation"
const driverVariables = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE"]

export const driverNotFound = (): DriverNotFound =>
  new DriverNotFound({ variables: driverVariables.filter((name) => process.env[name] !== undefined) })

export const bindInstance = (parts: Omit<Instance, "vk">): Instance => {
  const { ffi, getInstanceProcAddr, handle, messenger } = parts
  return { ...parts, vk: ffi.bind(instanceFunctions, ffi.lookup(getInstanceProcAddr, handle), messenger?.deliver) }
}

/** The loader's own remarks, about drivers that it skipped and the like, are of the type "general" and left out. */
const messengerInfo = (messenger: Messenger): Input<"VkDebugUtilsMessengerCreateInfoEXT"> => ({
  messageSeverity: Vk.DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | Vk.DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
  messageType: Vk.DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT | Vk.DEBUG_UTILS_MESSAGE_TYPE_PERFORMANCE_BIT_EXT,
  pfnUserCallback: messenger.callback
})

/** The messenger in this chain hears the creation and the destruction of the instance, and nothing in between. */
const validationChain = (messenger: Messenger): ReadonlyArray<Link> => [
  ["VkDebugUtilsMessengerCreateInfoEXT", messengerInfo(messenger)],
  [
    "VkValidationFeaturesEXT",
    {
      enabledValidationFeatureCount: 1,
      pEnabledValidationFeatures: [Vk.VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT]
    }
  ]
]

const create = (
  { ffi, getInstanceProcAddr, version: loaderVersion, vk }: Loader,
  messenger: Messenger | undefined
): Effect.Effect<Instance, DriverNotFound | ValidationLayerNotFound | DeviceError> =>
  Effect.gen(function* () {
    const portability = enumerate(ffi, "VkExtensionProperties", (count, items) =>
      vk.vkEnumerateInstanceExtensionProperties(null, count, items)
    ).items.some(({ extensionName }) => extensionName === Vk.KHR_PORTABILITY_ENUMERATION_EXTENSION_NAME)
    const layers = messenger === undefined ? [] : [validationLayer]
    const extensions = [
      ...(portability ? [Vk.KHR_PORTABILITY_ENUMERATION_EXTENSION_NAME] : []),
      ...(messenger === undefined ? [] : [Vk.EXT_DEBUG_UTILS_EXTENSION_NAME, Vk.EXT_VALIDATION_FEATURES_EXTENSION_NAME])
    ]
    const version = Math.min(loaderVersion & ~0xfff, Vk.API_VERSION_1_3)
    const out = new BigUint64Array(1)
    const info = tagged("VkInstanceCreateInfo", {
      pNext: ffi.chain(messenger === undefined ? [] : validationChain(messenger)),
      flags: portability ? Vk.INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR : 0,
      pApplicationInfo: tagged("VkApplicationInfo", { pEngineName: "Heapwright", apiVersion: version }),
      enabledLayerCount: layers.length,
      ppEnabledLayerNames: layers,
      enabledExtensionCount: extensions.length,
      ppEnabledExtensionNames: extensions
    })
    const result = vk.vkCreateInstance(info, null, out)
    if (result === Vk.ERROR_INCOMPATIBLE_DRIVER) return yield* driverNotFound()
    if (
      messenger !== undefined &&
      (result === Vk.ERROR_LAYER_NOT_PRESENT || result === Vk.ERROR_EXTENSION_NOT_PRESENT)
    ) {
      return yield* new ValidationLayerNotFound()
    }
    yield* check("vkCreateInstance", result)
    return bindInstance({ ffi, getInstanceProcAddr, handle: out[0]!, messenger, version })
  })

const listen = ({ handle, vk }: Instance, messenger: Messenger): Effect.Effect<void, DeviceError, Scope.Scope> => {
  const out = new BigUint64Array(1)
  const info = tagged("VkDebugUtilsMessengerCreateInfoEXT", messengerInfo(messenger))
  return Effect.acquireRelease(
    Effect.suspend(() =>
      check("vkCreateDebugUtilsMessengerEXT", vk.vkCreateDebugUtilsMessengerEXT(handle, info, null, out))
    ),
    () => Effect.sync(() => vk.vkDestroyDebugUtilsMessengerEXT(handle, out[0]!, null))
  )
}

export const createInstance = (
  loader: Loader,
  messenger: Messenger | undefined
): Effect.Effect<Instance, DriverNotFound | ValidationLayerNotFound | DeviceError, Scope.Scope> =>
  Effect.acquireRelease(create(loader, messenger), ({ handle, vk }) =>
    Effect.sync(() => {
      messenger?.letCallsThrough()
      vk.vkDestroyInstance(handle, null)
    })
  ).pipe(Effect.tap((instance) => (messenger === undefined ? Effect.void : listen(instance, messenger))))
