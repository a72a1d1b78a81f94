/** The features that bear on memory and copies: which a GPU has, and what enabling each one takes. */
import type { Device } from "@heapwright/allocator"
import type { Features } from "../shapes/connection.js"
import * as Vk from "./constants.js"
import { enumerate } from "./enumerate.js"
import type { Link } from "./ffi.js"
import type { Instance } from "./instance.js"
import type { Output, TaggedName } from "./structs.js"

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

const subset = "VkPhysicalDevicePortabilitySubsetFeaturesKHR"

/** What every GPU can do, except one that has only the portability subset. */
const portabilityFeatures: ReadonlyArray<keyof Device.Portability> = ["imageView2DOn3DImage", "multisampleArrayImage"]

export const allFeatures: ReadonlyArray<Feature> = [...basicFeatures, ...chainedFeatures, ...portabilityFeatures]

/** The extension that a feature needs at a Vulkan version, if any. */
export const extensionFor = (feature: Feature, version: number): string | undefined => {
  if (feature === "memoryPriority") return Vk.EXT_MEMORY_PRIORITY_EXTENSION_NAME
  if (feature === "deviceCoherentMemory") return Vk.AMD_DEVICE_COHERENT_MEMORY_EXTENSION_NAME
  if (portabilityFeatures.some((name) => name === feature)) return Vk.KHR_PORTABILITY_SUBSET_EXTENSION_NAME
  return feature === "bufferDeviceAddress" && version < Vk.API_VERSION_1_2
    ? Vk.KHR_BUFFER_DEVICE_ADDRESS_EXTENSION_NAME
    : undefined
}

export interface Support {
  readonly features: ReadonlyArray<Feature>
  readonly extensions: ReadonlyArray<string>
  /** All of the portability subset's features, on a GPU that has it. */
  readonly subset: Output<typeof subset> | undefined
}

/** The device extensions of the driver, or those of a layer. */
export const extensionsOf = ({ ffi, vk }: Instance, gpu: bigint, layer: string | null = null): Array<string> =>
  enumerate(ffi, "VkExtensionProperties", (count, items) =>
    vk.vkEnumerateDeviceExtensionProperties(gpu, layer, count, items)
  ).items.map(({ extensionName }) => extensionName)

/** The device extensions that the instance's layers add. */
export const layerExtensionsOf = (instance: Instance, gpu: bigint): Array<string> =>
  enumerate(instance.ffi, "VkLayerProperties", (count, items) =>
    instance.vk.vkEnumerateDeviceLayerProperties(gpu, count, items)
  ).items.flatMap(({ layerName }) => extensionsOf(instance, gpu, layerName))

export const readSupport = (instance: Instance, gpu: bigint, version: number, extensions: Array<string>): Support => {
  const { ffi, vk } = instance
  const isSubset = extensions.includes(Vk.KHR_PORTABILITY_SUBSET_EXTENSION_NAME)
  const known = chainedFeatures.filter((feature) => {
    const extension = extensionFor(feature, version)
    return extension === undefined || extensions.includes(extension)
  })
  const out = ffi.scratch(
    "VkPhysicalDeviceFeatures2",
    ...known.map((feature) => structOf[feature]),
    ...(isSubset ? ([subset] as const) : [])
  )
  vk.vkGetPhysicalDeviceFeatures2(gpu, out.pointer)
  const basic = out.read("VkPhysicalDeviceFeatures2").features
  const offered = isSubset ? out.read(subset) : undefined
  return {
    extensions,
    subset: offered,
    features: [
      ...basicFeatures.filter((feature) => basic[feature] !== 0),
      ...known.filter((feature) => Reflect.get(out.read(structOf[feature]), feature) !== 0),
      ...portabilityFeatures.filter((feature) => offered !== undefined && offered[feature] !== 0)
    ]
  }
}

/** A feature that the GPU has counts as enabled unless `features` denies it, as it would on any other GPU. */
export const portabilityOf = (support: Support, features: Features): Device.Portability | undefined => {
  const has = (feature: Feature): boolean => support.features.includes(feature) && features[feature] !== false
  return (
    support.subset && {
      imageView2DOn3DImage: has("imageView2DOn3DImage"),
      multisampleArrayImage: has("multisampleArrayImage")
    }
  )
}

/** The chain for `VkDeviceCreateInfo` that turns features on, with all that the GPU has of the portability subset. */
export const enabling = (features: Features, support: Support): ReadonlyArray<Link> => [
  [
    "VkPhysicalDeviceFeatures2",
    { features: Object.fromEntries(basicFeatures.map((feature) => [feature, features[feature] === true ? 1 : 0])) }
  ],
  ...chainedFeatures
    .filter((feature) => features[feature] === true)
    .map((feature): Link => [structOf[feature], { [feature]: 1 }]),
  ...(support.subset === undefined ? [] : [[subset, support.subset] as const])
]
