/** From a `VkResult` to a `Device.Failure` or an error. */
import type { Device } from "@heapwright/allocator"
import { type DeviceError, DriverError, OutOfDeviceMemory, OutOfHostMemory } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Vk from "./constants.js"

const failures: Readonly<Record<number, Device.Failure>> = {
  [Vk.ERROR_OUT_OF_HOST_MEMORY]: "OutOfHostMemory",
  [Vk.ERROR_OUT_OF_DEVICE_MEMORY]: "OutOfDeviceMemory",
  [Vk.ERROR_MEMORY_MAP_FAILED]: "MemoryMapFailed",
  [Vk.ERROR_TOO_MANY_OBJECTS]: "TooManyObjects",
  [Vk.ERROR_DEVICE_LOST]: "DeviceLost",
  [Vk.ERROR_VALIDATION_FAILED_EXT]: "ValidationFailed"
}

export const failureOf = (result: number): Device.Failure | undefined =>
  result === Vk.SUCCESS ? undefined : (failures[result] ?? "Unknown")

/** Runs a call that writes one handle or address. */
export const created = (call: (out: BigUint64Array) => number): Device.Handle | Device.Failure => {
  const out = new BigUint64Array(1)
  return failureOf(call(out)) ?? out[0]!
}

const errorOf = (call: string, result: number): DeviceError => {
  if (result === Vk.ERROR_OUT_OF_HOST_MEMORY) return new OutOfHostMemory({ call })
  if (result === Vk.ERROR_OUT_OF_DEVICE_MEMORY) return new OutOfDeviceMemory({ call, attempts: [] })
  const name = Object.entries(Vk).find(([key, value]) => key.startsWith("ERROR_") && value === result)?.[0]
  return new DriverError({ call, result: name === undefined ? String(result) : `VK_${name}` })
}

/** Fails with the error of a call's result, if it has one. */
export const check = (call: string, result: number): Effect.Effect<void, DeviceError> =>
  result < 0 ? Effect.fail(errorOf(call, result)) : Effect.void
