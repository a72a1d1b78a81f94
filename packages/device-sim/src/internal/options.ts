/** The checks of `DeviceSim.Options`, and of what its overrides return. */
import type { Device } from "@heapwright/allocator"
import type { DeviceProfile, InvalidRequest } from "@heapwright/core"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import type { Options, RequirementsOverride } from "../shapes/options.js"
import { check, invalid, isAtLeast, oneOf, optional } from "./input.js"
import { ceilTo, fits, isCount } from "./numbers.js"
import { checkQueueFamily } from "./queueFamily.js"

const flag = oneOf([true, false])
const callback = optional("it must be a function", Predicate.isFunction)

const OptionsSchema = Schema.Struct({
  capabilities: Schema.optional(Schema.Struct({ bufferDeviceAddress: flag, memoryPriority: flag, memoryBudget: flag })),
  fences: oneOf(["auto", "manual"]),
  earlyFlush: flag,
  heapRoom: optional("it must be an object that gives bytes by heap index", Predicate.isObject),
  addressSpace: Schema.optional(Schema.Unknown),
  externalMemory: flag,
  queueFamily: Schema.optional(Schema.Unknown),
  portability: Schema.optional(Schema.Struct({ imageView2DOn3DImage: flag, multisampleArrayImage: flag })),
  logLimit: optional("it must be a whole number, 0 or more", isAtLeast(0)),
  requirements: callback,
  imageLimits: callback
})

export const checkLimit = (field: string, bytes: unknown): InvalidRequest | undefined =>
  bytes === undefined || bytes === Infinity || isAtLeast(0)(bytes)
    ? undefined
    : invalid(field, bytes, "it must be a whole number of bytes, 0 or more, or undefined")

export const checkHeapIndex = (
  { memoryHeaps }: DeviceProfile.DeviceProfile,
  heapIndex: number
): InvalidRequest | undefined =>
  fits(heapIndex, 1, memoryHeaps.length)
    ? undefined
    : invalid("heapIndex", heapIndex, `the device has ${memoryHeaps.length} heaps`)

const checkHeapRoom = ({ memoryHeaps }: DeviceProfile.DeviceProfile, room: object): InvalidRequest | undefined => {
  if (Symbol.iterator in room && !Array.isArray(room)) return invalid("heapRoom", room, "it must be a plain object")
  for (const [key, bytes] of Object.entries(room)) {
    const refusal = memoryHeaps.some((_, index) => String(index) === key)
      ? checkLimit(`heapRoom.${key}`, bytes)
      : invalid("heapRoom", key, `its keys must be heap indices, and the device has ${memoryHeaps.length} heaps`)
    if (refusal !== undefined) return refusal
  }
  return undefined
}

export const checkOptions = (profile: DeviceProfile.DeviceProfile, options: Options): InvalidRequest | undefined =>
  check("options", OptionsSchema, options) ??
  checkHeapRoom(profile, options.heapRoom ?? {}) ??
  checkQueueFamily(profile, options.queueFamily) ??
  checkLimit("addressSpace", options.addressSpace)

/** An impossible override is a fault in the test, and is thrown from the call that creates the resource. */
export const overrideRequirements = (
  plausible: Device.Requirements,
  override: RequirementsOverride | undefined,
  bytes: number
): Device.Requirements => {
  if (override === undefined) return plausible
  const { alignment = plausible.alignment, memoryTypeBits = plausible.memoryTypeBits } = override
  const { size = ceilTo(bytes, alignment), requiresDedicated = false } = override
  if (!isCount(alignment) || !/^10*$/.test(alignment.toString(2))) {
    throw invalid("requirements.alignment", alignment, "it must be a power of two")
  }
  if (!isCount(size) || size < bytes) {
    throw invalid("requirements.size", size, `it must be a whole number that holds the resource's ${bytes} bytes`)
  }
  if (memoryTypeBits >>> 0 === 0) throw invalid("requirements.memoryTypeBits", memoryTypeBits, "it must allow a type")
  return {
    size,
    alignment,
    memoryTypeBits: memoryTypeBits >>> 0,
    prefersDedicated: requiresDedicated || (override.prefersDedicated ?? plausible.prefersDedicated),
    requiresDedicated
  }
}
