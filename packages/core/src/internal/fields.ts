/** Checks an options object against a table of rules, and blames the first field that breaks one. */
import { InvalidRequest } from "../Errors.js"
import { isCount, isMask, isPowerOfTwo, isSize } from "./arithmetic.js"
import { quote, show } from "./show.js"

export interface Rule {
  readonly accepts: (value: unknown) => boolean
  /** Completes "must be …". */
  readonly expected: string
  readonly required?: boolean
  /** A better reason for a common mistake. */
  readonly hint?: (value: unknown) => string | undefined
}

export const invalid = (field: string, value: unknown, reason: string): InvalidRequest =>
  new InvalidRequest({ field, value: show(value), reason })

export const isObject = (value: unknown): value is Readonly<Record<string, unknown>> =>
  typeof value === "object" && value !== null

export const required = (rule: Rule): Rule => ({ ...rule, required: true })
export const size: Rule = { accepts: isSize, expected: "a whole number from 1 to 2^53 - 1" }
export const count: Rule = { accepts: isCount, expected: "a whole number from 0 to 2^53 - 1" }
export const powerOfTwo: Rule = { accepts: isPowerOfTwo, expected: "a power of two" }
export const mask: Rule = { accepts: isMask, expected: "a 32-bit mask" }
export const flag: Rule = { accepts: (value) => typeof value === "boolean", expected: "true or false" }
export const text: Rule = { accepts: (value) => typeof value === "string", expected: "a string" }
export const object: Rule = { accepts: isObject, expected: "an object" }
export const array: Rule = { accepts: Array.isArray, expected: "an array" }
export const callback: Rule = { accepts: (value) => typeof value === "function", expected: "a function" }
export const handle: Rule = {
  accepts: (value) => typeof value === "bigint" && value > 0n && value < 2n ** 64n,
  expected: "a Vulkan handle, as a bigint that is not zero"
}
export const fraction: Rule = {
  accepts: (value) => typeof value === "number" && value >= 0 && value <= 1,
  expected: "a number from 0 to 1"
}
export const below = (limit: number): Rule => ({
  accepts: (value) => isCount(value) && value < limit,
  expected: `a whole number from 0 to ${limit - 1}`
})
export const oneOf = (values: ReadonlyArray<unknown>): Rule => ({
  accepts: (value) => values.includes(value),
  expected: `one of ${values.map((value) => (typeof value === "string" ? quote(value) : String(value))).join(", ")}`
})

const reasonFor = (value: unknown, rule: Rule): string =>
  rule.hint?.(value) ??
  (typeof value === "bigint" && rule.accepts(Number(value))
    ? "it must be a number, not a bigint; convert it with Number()"
    : `it must be ${rule.expected}`)

export const checkValue = (field: string, value: unknown, rule: Rule): InvalidRequest | undefined =>
  (value === undefined ? rule.required !== true : rule.accepts(value))
    ? undefined
    : invalid(field, value, reasonFor(value, rule))

/** `label` names the whole argument. A field that is `undefined` counts as absent. */
export const checkFields = (
  label: string,
  input: unknown,
  rules: Readonly<Record<string, Rule>>
): InvalidRequest | undefined => {
  if (!isObject(input)) return invalid(label, input, "it must be an object")
  for (const field in rules) {
    const error = checkValue(field, input[field], rules[field]!)
    if (error !== undefined) return error
  }
  return undefined
}

/**
 * `checkFields` for a hot path. Most input is a plain object that sets a few of many fields, so it is walked by its own
 * keys. Anything else, and anything at fault, takes the full check.
 */
export const checker = (
  label: string,
  rules: Readonly<Record<string, Rule>>
): ((input: unknown) => InvalidRequest | undefined) => {
  const byField = new Map(Object.entries(rules))
  const requiredCount = Object.values(rules).filter((rule) => rule.required === true).length
  const passes = (input: Readonly<Record<string, unknown>>): boolean => {
    let missing = requiredCount
    for (const field in input) {
      const value = input[field]
      const rule = value === undefined ? undefined : byField.get(field)
      if (rule !== undefined && !rule.accepts(value)) return false
      if (rule?.required === true) missing--
    }
    return missing === 0
  }
  return (input) =>
    isObject(input) && input.constructor === Object && passes(input) ? undefined : checkFields(label, input, rules)
}
