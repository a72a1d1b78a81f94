/** The checks of the layers' options. */
import type { InvalidRequest } from "@heapwright/core"
import * as Field from "@heapwright/core/internal/fields"
import * as Config from "effect/Config"
import type { Options as HeapOptions } from "../../shapes/heaps.js"
import type { Options } from "../../shapes/options.js"
import { leastStagingBytes } from "../transfer/Staging.js"

const heapRules = {
  heapLimits: {
    accepts: (value: unknown) => Field.isObject(value) && !(value instanceof Map),
    expected: "a plain object, such as { 0: 2 ** 28 }"
  }
}

const optionRules = {
  framesInUse: Field.count,
  stagingBytes: {
    accepts: (value: unknown) => Field.size.accepts(value) && Number(value) >= leastStagingBytes,
    expected: `a whole number, at least ${leastStagingBytes}`
  },
  minBlockSize: Field.size,
  maxBlockSize: Field.size,
  keepEmptyFrames: {
    accepts: (value: unknown) => Field.count.accepts(value) || value === Infinity,
    expected: "a whole number, or Infinity"
  },
  debug: {
    accepts: (value: unknown) => Field.flag.accepts(value) || Field.isObject(value),
    expected: "true, false or an object"
  },
  trace: Field.callback,
  onLeak: Field.callback
}
const debugRules = { margin: Field.below(2 ** 20 + 1), fill: Field.flag, origins: Field.flag }

export const checkHeapOptions = (heapCount: number, options: HeapOptions): InvalidRequest | undefined => {
  const malformed = Field.checkFields("options", options, heapRules)
  if (malformed !== undefined) return malformed
  for (const [key, limit] of Object.entries(options.heapLimits ?? {})) {
    if (limit !== undefined && !(/^(0|[1-9]\d*)$/.test(key) && Number(key) < heapCount)) {
      return Field.invalid(`heapLimits.${key}`, limit, `the device has no heap ${key}; its last is ${heapCount - 1}`)
    }
    const problem = Field.checkValue(`heapLimits.${key}`, limit, Field.count)
    if (problem !== undefined) return problem
  }
  return undefined
}

export const checkOptions = (options: Options): InvalidRequest | undefined => {
  const malformed = Field.checkFields("options", options, optionRules)
  if (malformed !== undefined) return malformed
  const { debug, maxBlockSize = Infinity, minBlockSize = 0 } = options
  if (minBlockSize > maxBlockSize) {
    return Field.invalid("minBlockSize", minBlockSize, `it must not be above maxBlockSize (${maxBlockSize})`)
  }
  return typeof debug === "object" ? Field.checkFields("debug", debug, debugRules) : undefined
}

/** `Config.unwrap` throws on a leaf that is not a `Config`. */
export const checkConfigs = (field: string, value: unknown, depth = 0): InvalidRequest | undefined => {
  if (Config.isConfig(value)) return undefined
  if (!Field.isObject(value) || depth > 1)
    return Field.invalid(field, value, "it must be a Config; wrap a fixed value in Config.succeed")
  for (const [key, inner] of Object.entries(value)) {
    const problem = checkConfigs(depth === 0 ? key : `${field}.${key}`, inner, depth + 1)
    if (problem !== undefined) return problem
  }
  return undefined
}
