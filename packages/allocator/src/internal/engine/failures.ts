/** Turns a device's results into errors. */
import { type DeviceError, DeviceLost, DriverError, OutOfDeviceMemory, OutOfHostMemory } from "@heapwright/core"
import type { Failure } from "../../Device.js"

export const deviceError = (call: string, result: Failure): DeviceError =>
  result === "OutOfDeviceMemory"
    ? new OutOfDeviceMemory({ call, attempts: [] })
    : result === "OutOfHostMemory"
      ? new OutOfHostMemory({ call })
      : new DriverError({ call, result })

/** For the calls that may also find the device lost. */
export const queueError = (call: string, result: Failure): DeviceError | DeviceLost =>
  result === "DeviceLost" ? new DeviceLost({ call }) : deviceError(call, result)
