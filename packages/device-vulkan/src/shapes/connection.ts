/** How a device is made or adopted. */
import type { Device } from "@heapwright/allocator"
import type { DeviceProfile } from "@heapwright/core"

/** One message of the validation layer. */
export interface ValidationMessage {
  readonly severity: "error" | "warning"
  /** The rule's name, such as `VUID-vkMapMemory-memory-00678` or `SYNC-HAZARD-WRITE-AFTER-WRITE`. */
  readonly id: string
  readonly text: string
}

/** The options of `layer`. */
export interface Options {
  /** An index into `gpus()`, or a part of a name in any case. By default the first of the best kind: discrete first. */
  readonly gpu?: string | number | undefined
  /**
   * Turns on the Khronos validation layer, with synchronization validation. Its messages go to `onMessage`, or with
   * `true` to Effect's logger. A call in which it finds an error does not reach the driver, and fails with
   * `"ValidationFailed"`.
   */
  readonly validation?: boolean | { readonly onMessage: (message: ValidationMessage) => void } | undefined
  /** Enables AMD's device-coherent memory types. A GPU without them gives `FeatureNotPresent`. */
  readonly deviceCoherentMemory?: boolean | undefined
  /** Enables protected memory types. A GPU without them gives `FeatureNotPresent`. */
  readonly protectedMemory?: boolean | undefined
  /** The name or path of the loader's library, in place of the platform's usual ones. */
  readonly loader?: string | undefined
}

/** The device features that bear on memory and images, by their Vulkan names. Each is off when absent, but for two. */
export interface Features extends DeviceProfile.Features {
  readonly bufferDeviceAddress?: boolean | undefined
  readonly memoryPriority?: boolean | undefined
  readonly textureCompressionBC?: boolean | undefined
  readonly textureCompressionETC2?: boolean | undefined
  readonly textureCompressionASTC_LDR?: boolean | undefined
  readonly shaderStorageImageMultisample?: boolean | undefined
  /** Of `VK_KHR_portability_subset`. When absent, it is on if the GPU has it. */
  readonly imageView2DOn3DImage?: boolean | undefined
  /** Of `VK_KHR_portability_subset`. When absent, it is on if the GPU has it. */
  readonly multisampleArrayImage?: boolean | undefined
}

/** A logical device as raw handles, with what was enabled on it. */
export interface Handles {
  readonly instance: Device.Handle
  readonly physicalDevice: Device.Handle
  readonly device: Device.Handle
  /** The queue for Heapwright's copies. No other thread may use it while the layer lives. */
  readonly queue: Device.Handle
  readonly queueFamilyIndex: number
  /** The version that the instance was made for, such as `"1.2"`. A GPU with a lower one lowers it. */
  readonly apiVersion: string
  readonly features?: Features | undefined
  /** The device extensions that were enabled. */
  readonly extensions?: ReadonlyArray<string> | undefined
  /** The address of `vkGetInstanceProcAddr`, for an instance that does not come from the system's loader. */
  readonly getInstanceProcAddr?: bigint | undefined
}
