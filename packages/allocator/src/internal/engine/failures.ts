/** Turns a device's results into errors. */
import { type DeviceError, DriverError, OutOfDeviceMemory, OutOfHostMemory } from "@heapwright/core"
import type { Failure } from "../../Device.js"

export const deviceError = (call: string, result: Failure): DeviceError =>
  result === "OutOfDeviceMemory"
    ? new OutOfDeviceMemory({ call, attempts: [] })
    : result === "OutOfHostMemory"
      ? new OutOfHostMemory({ call })
      : new DriverError({ call, result })
