/** The calls of a simulated device, as they are logged. */
import type { Device } from "@heapwright/allocator"

/** The calls that change the device. They are counted and logged; queries are neither. */
export type CallName =
  | "allocateMemory"
  | "freeMemory"
  | "mapMemory"
  | "unmapMemory"
  | "flushRanges"
  | "invalidateRanges"
  | "createBuffer"
  | "destroyBuffer"
  | "bindBuffer"
  | "createImage"
  | "destroyImage"
  | "bindImage"
  | "submit"
  | "destroyFence"

/** The queries that can fail. Only a fault that names one applies to it. */
export type FallibleQuery = "imageLimits" | "fenceStatus"

/**
 * The optional calls of a `Device` that can fail. Later releases may add more. As in Vulkan, a `submitFill` is also a
 * `submit` and an `importMemory` an `allocateMemory`, and is counted, logged and failed as one. The others are queries.
 */
export type OptionalCall = "submitFill" | "importMemory" | "exportMemory" | "externalSupport"

/** An entry of the call log. Checking `name` narrows `args`. */
export type Call = {
  readonly [N in CallName]: {
    /** Its place among all of the device's calls, from 1. */
    readonly number: number
    readonly name: N
    readonly args: Readonly<Parameters<Device.Device[N]>>
    /** What it created. */
    readonly handle: Device.Handle | undefined
    readonly failure: Device.Failure | undefined
    /** The rule that it broke. */
    readonly vuid: string | undefined
    /** Only for a `submitFill`, which is logged as a `submit` without commands. */
    readonly fill?: Device.BufferFill
    /** Only for an `importMemory`. Its `"InvalidExternalHandle"` is logged as `"Unknown"`. */
    readonly imported?: Device.ExternalHandle
  }
}[CallName]
