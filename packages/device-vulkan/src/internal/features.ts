/** The features that bear on memory and copies: which a GPU has, and what enabling each one takes. */
import type { Features } from "../DeviceVulkan.js"
import * as Vk from "./constants.js"
import { enumerate } from "./enumerate.js"
import type { Link } from "./ffi.js"
import type { Instance } from "./instance.js"
import type { TaggedName } from "./structs.js"

export type Feature = keyof Features

/** The members of `VkPhysicalDeviceFeatures`. */
export const basicFeatures = [
  "textureCompressionBC",
  "textureCompressionETC2",
  "textureCompressionASTC_LDR",
  "shaderStorageImageMultisample"
] as const satisfies ReadonlyArray<Feature>

/** The features with a struct of their own, in which each is the member of its name. */
const structOf = {
  protectedMemory: "VkPhysicalDeviceProtectedMemoryFeatures",
  bufferDeviceAddress: "VkPhysicalDeviceBufferDeviceAddressFeatures",
  memoryPriority: "VkPhysicalDeviceMemoryPriorityFeaturesEXT",
  deviceCoherentMemory: "VkPhysicalDeviceCoherentMemoryFeaturesAMD"
} as const satisfies { readonly [F in Feature]?: TaggedName }

const chainedFeatures = Object.keys(structOf) as ReadonlyArray<keyof typeof structOf>

export const allFeatures: ReadonlyArray<Feature> = [...basicFeatures, ...chainedFeatures]

/** The extension that a feature needs at a Vulkan version, if any. */
export const extensionFor = (feature: Feature, version: number): string | undefined => {
  if (feature === "memoryPriority") return Vk.EXT_MEMORY_PRIORITY_EXTENSION_NAME
  if (feature === "deviceCoherentMemory") return Vk.AMD_DEVICE_COHERENT_MEMORY_EXTENSION_NAME
  return feature === "bufferDeviceAddress" && version < Vk.API_VERSION_1_2
    ? Vk.KHR_BUFFER_DEVICE_ADDRESS_EXTENSION_NAME
    : undefined
}

export interface Support {
  readonly features: ReadonlyArray<Feature>
  readonly extensions: ReadonlyArray<string>
}

export const readSupport = ({ ffi, vk }: Instance, gpu: bigint, version: number): Support => {
  const extensions = enumerate(ffi, "VkExtensionProperties", (count, items) =>
    vk.vkEnumerateDeviceExtensionProperties(gpu, null, count, items)
  ).items.map(({ extensionName }) => extensionName)
  const known = chainedFeatures.filter((feature) => {
    const extension = extensionFor(feature, version)
    return extension === undefined || extensions.includes(extension)
  })
  const out = ffi.scratch("VkPhysicalDeviceFeatures2", ...known.map((feature) => structOf[feature]))
  vk.vkGetPhysicalDeviceFeatures2(gpu, out.pointer)
  const basic = out.read("VkPhysicalDeviceFeatures2").features
  return {
    extensions,
    features: [
      ...basicFeatures.filter((feature) => basic[feature] !== 0),
      ...known.filter((feature) => Reflect.get(out.read(structOf[feature]), feature) !== 0)
    ]
  }
}

/** The chain for `VkDeviceCreateInfo` that turns features on. */
export const enabling = (features: Features): ReadonlyArray<Link> => [
  [
    "VkPhysicalDeviceFeatures2",
    { features: Object.fromEntries(basicFeatures.map((feature) => [feature, features[feature] === true ? 1 : 0])) }
  ],
  ...chainedFeatures
    .filter((feature) => features[feature] === true)
    .map((feature): Link => [structOf[feature], { [feature]: 1 }])
]
