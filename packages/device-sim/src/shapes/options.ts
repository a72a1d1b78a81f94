/** How a simulated device is set up. */
import type { Device } from "@heapwright/allocator"

/** A buffer or an image that is being created. */
export type ResourceInfo =
  | { readonly kind: "buffer"; readonly info: Device.BufferInfo }
  | { readonly kind: "image"; readonly info: Device.ImageInfo }

/** The requirements to change. Without a `size`, it is the resource's bytes rounded up to the alignment. */
export type RequirementsOverride = { readonly [K in keyof Device.Requirements]?: Device.Requirements[K] | undefined }

/** How the device behaves, beyond its profile. */
export interface Options {
  /** Each is on unless it is turned off. */
  readonly capabilities?: { readonly [K in keyof Device.Capabilities]?: boolean | undefined } | undefined
  /**
   * `"auto"`, the default: work runs soon after its submit, on a timer of the host and not on Effect's `Clock`.
   * `"manual"`: it runs when the test completes its fence. Waiting for an idle device runs all of it in both modes.
   */
  readonly fences?: "auto" | "manual" | undefined
  /** Host writes to non-coherent memory reach the device at once, as a cache may let them. Hazards stay the same. */
  readonly earlyFlush?: boolean | undefined
  /** By heap index: the most bytes that this process may hold there. See `setRoom`. */
  readonly heapRoom?: { readonly [heapIndex: number]: number | undefined } | undefined
  /** The most bytes that may be mapped at once. See `setAddressSpace`. */
  readonly addressSpace?: number | undefined
  /** `false` gives a device without `externalSupport`, `exportMemory`, `importMemory` and `closeExternal`. */
  readonly externalMemory?: boolean | undefined
  /** The index of the profile's queue family that submits use. Default: the first with graphics. */
  readonly queueFamily?: number | undefined
  /** Gives the device `VK_KHR_portability_subset`, as MoltenVK has. Each feature is off unless it is turned on. */
  readonly portability?: { readonly [K in keyof Device.Portability]?: boolean | undefined } | undefined
  /** How many of the latest calls the log keeps. Default 10,000. */
  readonly logLimit?: number | undefined
  /**
   * Changes what a resource needs of its memory. A size below the resource's bytes, an alignment that is no power of
   * two or an empty type mask is thrown as `InvalidRequest` from the call that creates the resource.
   */
  readonly requirements?:
    ((resource: ResourceInfo, plausible: Device.Requirements) => RequirementsOverride | undefined) | undefined
  /** Decides which legal images are supported. `undefined` means unsupported, so return `plausible` to change nothing. */
  readonly imageLimits?:
    ((info: Device.ImageInfo, plausible: Device.ImageLimits | undefined) => Device.ImageLimits | undefined) | undefined
}
