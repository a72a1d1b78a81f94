/** The checks of `DeviceSim.Options`, and of what its overrides return. */
import type { Device } from "@heapwright/allocator"
import type { InvalidRequest } from "@heapwright/core"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import type { Options, RequirementsOverride } from "../DeviceSim.js"
import { check, invalid, isAtLeast, oneOf, optional } from "./input.js"
import { ceilTo, isCount } from "./numbers.js"

const flag = oneOf([true, false])
const callback = optional("it must be a function", Predicate.isFunction)

const OptionsSchema = Schema.Struct({
  capabilities: Schema.optional(Schema.Struct({ bufferDeviceAddress: flag, memoryPriority: flag, memoryBudget: flag })),
  fences: oneOf(["auto", "manual"]),
  earlyFlush: flag,
  logLimit: optional("it must be a whole number, 0 or more", isAtLeast(0)),
  requirements: callback,
  imageLimits: callback
})

export const checkOptions = (options: Options): InvalidRequest | undefined => check("options", OptionsSchema, options)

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
