/**
 * One logical device: its profile and its raw memory and resource calls. This narrow, synchronous interface is all
 * that a back end implements; `DeviceSim.layer` and `DeviceVulkan.layer` provide it.
 *
 * The calls are Vulkan's, and so are their rules: nothing here is counted, rounded or checked. Programs use
 * `Allocator`, `Mapping`, `Resource` and `Transfer`, and come here for the profile or to test a wrong call.
 */
import * as Context from "effect/Context"
import type { Device as Driver } from "./shapes/driver.js"

export type * from "./shapes/driver.js"

/** The service: a profile, and raw synchronous calls. */
export type Device = Driver

/** The tag of the service. */
export const Device: Context.Tag<Device, Device> = Context.GenericTag<Device>("heapwright/Device")
