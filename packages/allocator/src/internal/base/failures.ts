/** Turns a device's results, and what it lacks, into errors. */
import { type DeviceError, DriverError, FeatureNotPresent, OutOfDeviceMemory, OutOfHostMemory } from "@heapwright/core"
import type { Failure } from "../../shapes/driver.js"

export const deviceError = (call: string, result: Failure): DeviceError =>
  result === "OutOfDeviceMemory"
    ? new OutOfDeviceMemory({ call, attempts: [] })
    : result === "OutOfHostMemory"
      ? new OutOfHostMemory({ call })
      : new DriverError({ call, result })

export const missingFeature = (feature: string, what: string): FeatureNotPresent =>
  new FeatureNotPresent({ reason: `${what} needs ${feature}, which is not enabled on this device.`, rejections: [] })
