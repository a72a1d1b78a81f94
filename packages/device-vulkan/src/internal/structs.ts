/** The layouts of the Vulkan structs in use. A test holds each offset, size and `sType` against the headers. */

const header = { sType: "uint32_t", pNext: "void*" } as const

/**
 * Members in order, with their C types. Enums, flags and booleans are `uint32_t`, and handles that are not pointers
 * are `uint64_t`. A member whose name starts with `_` stands for a run of members that nothing here reads.
 */
export const structs = {
  VkExtent3D: { width: "uint32_t", height: "uint32_t", depth: "uint32_t" },
  VkOffset3D: { x: "int32_t", y: "int32_t", z: "int32_t" },
  VkExtensionProperties: { extensionName: "char[256]", specVersion: "uint32_t" },
  VkLayerProperties: { layerName: "char[256]", _versions: "uint32_t[2]", _description: "char[256]" },
  VkApplicationInfo: {
    ...header,
    pApplicationName: "char*",
    applicationVersion: "uint32_t",
    pEngineName: "char*",
    engineVersion: "uint32_t",
    apiVersion: "uint32_t"
  },
  VkInstanceCreateInfo: {
    ...header,
    flags: "uint32_t",
    pApplicationInfo: "VkApplicationInfo*",
    enabledLayerCount: "uint32_t",
    ppEnabledLayerNames: "char**",
    enabledExtensionCount: "uint32_t",
    ppEnabledExtensionNames: "char**"
  },
  VkValidationFeaturesEXT: {
    ...header,
    enabledValidationFeatureCount: "uint32_t",
    pEnabledValidationFeatures: "uint32_t*",
    disabledValidationFeatureCount: "uint32_t",
    pDisabledValidationFeatures: "uint32_t*"
  },
  VkDebugUtilsMessengerCreateInfoEXT: {
    ...header,
    flags: "uint32_t",
    messageSeverity: "uint32_t",
    messageType: "uint32_t",
    pfnUserCallback: "void*",
    pUserData: "void*"
  },
  VkDebugUtilsMessengerCallbackDataEXT: {
    ...header,
    flags: "uint32_t",
    pMessageIdName: "char*",
    messageIdNumber: "int32_t",
    pMessage: "char*",
    _labelsAndObjects: "void*[6]"
  },
  VkPhysicalDeviceLimits: {
    maxImageDimension1D: "uint32_t",
    maxImageDimension2D: "uint32_t",
    maxImageDimension3D: "uint32_t",
    maxImageDimensionCube: "uint32_t",
    maxImageArrayLayers: "uint32_t",
    _0: "uint32_t",
    maxUniformBufferRange: "uint32_t",
    maxStorageBufferRange: "uint32_t",
    _1: "uint32_t",
    maxMemoryAllocationCount: "uint32_t",
    _2: "uint32_t",
    bufferImageGranularity: "uint64_t",
    _3: "uint64_t",
    _4: "uint32_t[59]",
    minMemoryMapAlignment: "size_t",
    minTexelBufferOffsetAlignment: "uint64_t",
    minUniformBufferOffsetAlignment: "uint64_t",
    minStorageBufferOffsetAlignment: "uint64_t",
    _5: "uint32_t[7]",
    maxFramebufferWidth: "uint32_t",
    maxFramebufferHeight: "uint32_t",
    maxFramebufferLayers: "uint32_t",
    framebufferColorSampleCounts: "uint32_t",
    framebufferDepthSampleCounts: "uint32_t",
    framebufferStencilSampleCounts: "uint32_t",
    _6: "uint32_t[2]",
    sampledImageColorSampleCounts: "uint32_t",
    sampledImageIntegerSampleCounts: "uint32_t",
    sampledImageDepthSampleCounts: "uint32_t",
    sampledImageStencilSampleCounts: "uint32_t",
    storageImageSampleCounts: "uint32_t",
    _7: "uint32_t[15]",
    optimalBufferCopyOffsetAlignment: "uint64_t",
    optimalBufferCopyRowPitchAlignment: "uint64_t",
    nonCoherentAtomSize: "uint64_t"
  },
  VkPhysicalDeviceProperties: {
    apiVersion: "uint32_t",
    driverVersion: "uint32_t",
    vendorID: "uint32_t",
    deviceID: "uint32_t",
    deviceType: "uint32_t",
    deviceName: "char[256]",
    pipelineCacheUUID: "uint8_t[16]",
    limits: "VkPhysicalDeviceLimits",
    _sparseProperties: "uint32_t[5]"
  },
  VkPhysicalDeviceProperties2: { ...header, properties: "VkPhysicalDeviceProperties" },
  VkPhysicalDeviceMaintenance3Properties: {
    ...header,
    maxPerSetDescriptors: "uint32_t",
    maxMemoryAllocationSize: "uint64_t"
  },
  VkPhysicalDeviceMaintenance4Properties: { ...header, maxBufferSize: "uint64_t" },
  VkMemoryType: { propertyFlags: "uint32_t", heapIndex: "uint32_t" },
  VkMemoryHeap: { size: "uint64_t", flags: "uint32_t" },
  VkPhysicalDeviceMemoryProperties: {
    memoryTypeCount: "uint32_t",
    memoryTypes: "VkMemoryType[32]",
    memoryHeapCount: "uint32_t",
    memoryHeaps: "VkMemoryHeap[16]"
  },
  VkPhysicalDeviceMemoryProperties2: { ...header, memoryProperties: "VkPhysicalDeviceMemoryProperties" },
  VkPhysicalDeviceMemoryBudgetPropertiesEXT: { ...header, heapBudget: "uint64_t[16]", heapUsage: "uint64_t[16]" },
  VkPhysicalDeviceFeatures: {
    _0: "uint32_t[20]",
    textureCompressionETC2: "uint32_t",
    textureCompressionASTC_LDR: "uint32_t",
    textureCompressionBC: "uint32_t",
    _1: "uint32_t[7]",
    shaderStorageImageMultisample: "uint32_t",
    _2: "uint32_t[24]"
  },
  VkPhysicalDeviceFeatures2: { ...header, features: "VkPhysicalDeviceFeatures" },
  VkPhysicalDeviceProtectedMemoryFeatures: { ...header, protectedMemory: "uint32_t" },
  VkPhysicalDeviceBufferDeviceAddressFeatures: {
    ...header,
    bufferDeviceAddress: "uint32_t",
    bufferDeviceAddressCaptureReplay: "uint32_t",
    bufferDeviceAddressMultiDevice: "uint32_t"
  },
  VkPhysicalDeviceMemoryPriorityFeaturesEXT: { ...header, memoryPriority: "uint32_t" },
  VkPhysicalDeviceCoherentMemoryFeaturesAMD: { ...header, deviceCoherentMemory: "uint32_t" },
  VkPhysicalDevicePortabilitySubsetFeaturesKHR: {
    ...header,
    _0: "uint32_t[4]",
    imageView2DOn3DImage: "uint32_t",
    multisampleArrayImage: "uint32_t",
    _1: "uint32_t[9]"
  },
  VkQueueFamilyProperties: {
    queueFlags: "uint32_t",
    queueCount: "uint32_t",
    timestampValidBits: "uint32_t",
    minImageTransferGranularity: "VkExtent3D"
  },
  VkDeviceQueueCreateInfo: {
    ...header,
    flags: "uint32_t",
    queueFamilyIndex: "uint32_t",
    queueCount: "uint32_t",
    pQueuePriorities: "float*"
  },
  VkDeviceCreateInfo: {
    ...header,
    flags: "uint32_t",
    queueCreateInfoCount: "uint32_t",
    pQueueCreateInfos: "VkDeviceQueueCreateInfo*",
    enabledLayerCount: "uint32_t",
    ppEnabledLayerNames: "char**",
    enabledExtensionCount: "uint32_t",
    ppEnabledExtensionNames: "char**",
    pEnabledFeatures: "VkPhysicalDeviceFeatures*"
  },
  VkMemoryAllocateInfo: { ...header, allocationSize: "uint64_t", memoryTypeIndex: "uint32_t" },
  VkMemoryDedicatedAllocateInfo: { ...header, image: "uint64_t", buffer: "uint64_t" },
  VkMemoryAllocateFlagsInfo: { ...header, flags: "uint32_t", deviceMask: "uint32_t" },
  VkMemoryPriorityAllocateInfoEXT: { ...header, priority: "float" },
  VkExportMemoryAllocateInfo: { ...header, handleTypes: "uint32_t" },
  VkImportMemoryFdInfoKHR: { ...header, handleType: "uint32_t", fd: "int32_t" },
  VkMemoryGetFdInfoKHR: { ...header, memory: "uint64_t", handleType: "uint32_t" },
  VkMappedMemoryRange: { ...header, memory: "uint64_t", offset: "uint64_t", size: "uint64_t" },
  VkBufferCreateInfo: {
    ...header,
    flags: "uint32_t",
    size: "uint64_t",
    usage: "uint32_t",
    sharingMode: "uint32_t",
    queueFamilyIndexCount: "uint32_t",
    pQueueFamilyIndices: "uint32_t*"
  },
  VkBufferDeviceAddressInfo: { ...header, buffer: "uint64_t" },
  VkImageCreateInfo: {
    ...header,
    flags: "uint32_t",
    imageType: "uint32_t",
    format: "uint32_t",
    extent: "VkExtent3D",
    mipLevels: "uint32_t",
    arrayLayers: "uint32_t",
    samples: "uint32_t",
    tiling: "uint32_t",
    usage: "uint32_t",
    sharingMode: "uint32_t",
    queueFamilyIndexCount: "uint32_t",
    pQueueFamilyIndices: "uint32_t*",
    initialLayout: "uint32_t"
  },
  VkExternalMemoryBufferCreateInfo: { ...header, handleTypes: "uint32_t" },
  VkExternalMemoryImageCreateInfo: { ...header, handleTypes: "uint32_t" },
  VkBufferMemoryRequirementsInfo2: { ...header, buffer: "uint64_t" },
  VkImageMemoryRequirementsInfo2: { ...header, image: "uint64_t" },
  VkMemoryRequirements: { size: "uint64_t", alignment: "uint64_t", memoryTypeBits: "uint32_t" },
  VkMemoryRequirements2: { ...header, memoryRequirements: "VkMemoryRequirements" },
  VkMemoryDedicatedRequirements: {
    ...header,
    prefersDedicatedAllocation: "uint32_t",
    requiresDedicatedAllocation: "uint32_t"
  },
  VkFormatProperties: {
    linearTilingFeatures: "uint32_t",
    optimalTilingFeatures: "uint32_t",
    bufferFeatures: "uint32_t"
  },
  VkImageFormatProperties: {
    maxExtent: "VkExtent3D",
    maxMipLevels: "uint32_t",
    maxArrayLayers: "uint32_t",
    sampleCounts: "uint32_t",
    maxResourceSize: "uint64_t"
  },
  VkPhysicalDeviceImageFormatInfo2: {
    ...header,
    format: "uint32_t",
    type: "uint32_t",
    tiling: "uint32_t",
    usage: "uint32_t",
    flags: "uint32_t"
  },
  VkImageFormatProperties2: { ...header, imageFormatProperties: "VkImageFormatProperties" },
  VkExternalMemoryProperties: { externalMemoryFeatures: "uint32_t", _handleTypes: "uint32_t[2]" },
  VkPhysicalDeviceExternalImageFormatInfo: { ...header, handleType: "uint32_t" },
  VkExternalImageFormatProperties: { ...header, externalMemoryProperties: "VkExternalMemoryProperties" },
  VkPhysicalDeviceExternalBufferInfo: { ...header, flags: "uint32_t", usage: "uint32_t", handleType: "uint32_t" },
  VkExternalBufferProperties: { ...header, externalMemoryProperties: "VkExternalMemoryProperties" },
  VkImageSubresource: { aspectMask: "uint32_t", mipLevel: "uint32_t", arrayLayer: "uint32_t" },
  VkSubresourceLayout: {
    offset: "uint64_t",
    size: "uint64_t",
    rowPitch: "uint64_t",
    arrayPitch: "uint64_t",
    depthPitch: "uint64_t"
  },
  VkImageSubresourceLayers: {
    aspectMask: "uint32_t",
    mipLevel: "uint32_t",
    baseArrayLayer: "uint32_t",
    layerCount: "uint32_t"
  },
  VkImageSubresourceRange: {
    aspectMask: "uint32_t",
    baseMipLevel: "uint32_t",
    levelCount: "uint32_t",
    baseArrayLayer: "uint32_t",
    layerCount: "uint32_t"
  },
  VkBufferCopy: { srcOffset: "uint64_t", dstOffset: "uint64_t", size: "uint64_t" },
  VkBufferImageCopy: {
    bufferOffset: "uint64_t",
    bufferRowLength: "uint32_t",
    bufferImageHeight: "uint32_t",
    imageSubresource: "VkImageSubresourceLayers",
    imageOffset: "VkOffset3D",
    imageExtent: "VkExtent3D"
  },
  VkImageCopy: {
    srcSubresource: "VkImageSubresourceLayers",
    srcOffset: "VkOffset3D",
    dstSubresource: "VkImageSubresourceLayers",
    dstOffset: "VkOffset3D",
    extent: "VkExtent3D"
  },
  VkMemoryBarrier: { ...header, srcAccessMask: "uint32_t", dstAccessMask: "uint32_t" },
  VkImageMemoryBarrier: {
    ...header,
    srcAccessMask: "uint32_t",
    dstAccessMask: "uint32_t",
    oldLayout: "uint32_t",
    newLayout: "uint32_t",
    srcQueueFamilyIndex: "uint32_t",
    dstQueueFamilyIndex: "uint32_t",
    image: "uint64_t",
    subresourceRange: "VkImageSubresourceRange"
  },
  VkCommandPoolCreateInfo: { ...header, flags: "uint32_t", queueFamilyIndex: "uint32_t" },
  VkCommandBufferAllocateInfo: {
    ...header,
    commandPool: "uint64_t",
    level: "uint32_t",
    commandBufferCount: "uint32_t"
  },
  VkCommandBufferBeginInfo: { ...header, flags: "uint32_t", pInheritanceInfo: "void*" },
  VkFenceCreateInfo: { ...header, flags: "uint32_t" },
  VkSubmitInfo: {
    ...header,
    waitSemaphoreCount: "uint32_t",
    pWaitSemaphores: "uint64_t*",
    pWaitDstStageMask: "uint32_t*",
    commandBufferCount: "uint32_t",
    pCommandBuffers: "void**",
    signalSemaphoreCount: "uint32_t",
    pSignalSemaphores: "uint64_t*"
  }
} as const

export type StructName = keyof typeof structs

/** The `sType` of each struct that has one. */
export const sType = {
  VkApplicationInfo: 0,
  VkInstanceCreateInfo: 1,
  VkValidationFeaturesEXT: 1000247000,
  VkDebugUtilsMessengerCreateInfoEXT: 1000128004,
  VkDebugUtilsMessengerCallbackDataEXT: 1000128003,
  VkPhysicalDeviceProperties2: 1000059001,
  VkPhysicalDeviceMaintenance3Properties: 1000168000,
  VkPhysicalDeviceMaintenance4Properties: 1000413001,
  VkPhysicalDeviceMemoryProperties2: 1000059006,
  VkPhysicalDeviceMemoryBudgetPropertiesEXT: 1000237000,
  VkPhysicalDeviceFeatures2: 1000059000,
  VkPhysicalDeviceProtectedMemoryFeatures: 1000145001,
  VkPhysicalDeviceBufferDeviceAddressFeatures: 1000257000,
  VkPhysicalDeviceMemoryPriorityFeaturesEXT: 1000238000,
  VkPhysicalDeviceCoherentMemoryFeaturesAMD: 1000229000,
  VkPhysicalDevicePortabilitySubsetFeaturesKHR: 1000163000,
  VkDeviceQueueCreateInfo: 2,
  VkDeviceCreateInfo: 3,
  VkMemoryAllocateInfo: 5,
  VkMemoryDedicatedAllocateInfo: 1000127001,
  VkMemoryAllocateFlagsInfo: 1000060000,
  VkMemoryPriorityAllocateInfoEXT: 1000238001,
  VkExportMemoryAllocateInfo: 1000072002,
  VkImportMemoryFdInfoKHR: 1000074000,
  VkMemoryGetFdInfoKHR: 1000074002,
  VkMappedMemoryRange: 6,
  VkBufferCreateInfo: 12,
  VkBufferDeviceAddressInfo: 1000244001,
  VkImageCreateInfo: 14,
  VkExternalMemoryBufferCreateInfo: 1000072000,
  VkExternalMemoryImageCreateInfo: 1000072001,
  VkBufferMemoryRequirementsInfo2: 1000146000,
  VkImageMemoryRequirementsInfo2: 1000146001,
  VkMemoryRequirements2: 1000146003,
  VkMemoryDedicatedRequirements: 1000127000,
  VkPhysicalDeviceImageFormatInfo2: 1000059004,
  VkImageFormatProperties2: 1000059003,
  VkPhysicalDeviceExternalImageFormatInfo: 1000071000,
  VkExternalImageFormatProperties: 1000071001,
  VkPhysicalDeviceExternalBufferInfo: 1000071002,
  VkExternalBufferProperties: 1000071003,
  VkMemoryBarrier: 46,
  VkImageMemoryBarrier: 45,
  VkCommandPoolCreateInfo: 39,
  VkCommandBufferAllocateInfo: 40,
  VkCommandBufferBeginInfo: 42,
  VkFenceCreateInfo: 8,
  VkSubmitInfo: 4
} as const satisfies { readonly [S in StructName]?: number }

export type TaggedName = keyof typeof sType

type Members<S extends StructName> = (typeof structs)[S]

export type Member<S extends StructName> = keyof Members<S> & string

/** What may be passed for a C type. Members that are left out are zero. */
export type Input<C> = C extends "void*"
  ? bigint | object | null
  : C extends "char*"
    ? string | null
    : C extends `${infer Element}*`
      ? Input<Element> | ArrayLike<Input<Element>> | bigint | null
      : C extends `${infer Element}[${number}]`
        ? ReadonlyArray<Input<Element>>
        : C extends StructName
          ? { readonly [M in keyof Members<C>]?: Input<Members<C>[M]> }
          : C extends "uint64_t" | "size_t"
            ? number | bigint
            : number

/** What comes back for a C type. */
export type Output<C> = C extends "void*"
  ? bigint | null
  : C extends `char[${number}]`
    ? string
    : C extends `${infer Element}[${number}]`
      ? ReadonlyArray<Output<Element>>
      : C extends StructName
        ? { readonly [M in keyof Members<C>]: Output<Members<C>[M]> }
        : C extends "uint64_t" | "size_t"
          ? number | bigint
          : C extends "void"
            ? undefined
            : number

/** A struct with its `sType` filled in. */
export const tagged = <S extends TaggedName>(name: S, members: Input<S> & object): Input<S> =>
  Object.assign({ sType: sType[name] }, members)
