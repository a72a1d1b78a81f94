/** What a device says only later: that it is lost, and that a call failed. */
import type { GpuBuffer, GpuDevice } from "../shapes/gpu.js"

type Device = GpuDevice<GpuBuffer>

/** One for each device, since a callback on `lost` lives as long as the device does. */
const healths = new WeakMap<Device, { isLost: boolean }>()

export const healthOf = (device: Device): { isLost: boolean } => {
  const known = healths.get(device)
  if (known !== undefined) return known
  const health = { isLost: false }
  healths.set(device, health)
  void device.lost.then(() => (health.isLost = true))
  return health
}

/** Makes calls, and gives the message of their first error of that kind. A lost device has none. */
export const watched = <A>(
  device: Device,
  kind: "out-of-memory" | "validation",
  call: () => A
): readonly [A, Promise<string | undefined>] => {
  const pop = (): Promise<string | undefined> =>
    device.popErrorScope().then(
      (error) => error?.message,
      () => undefined
    )
  device.pushErrorScope(kind)
  try {
    return [call(), pop()]
  } catch (cause) {
    void pop()
    throw cause
  }
}
