/** The checks of the test kit's arguments. The two layers check their own options. */
import type { InvalidRequest } from "@heapwright/core"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import type { Injection, Options, SweepOptions } from "../../TestKit.js"
import { failures } from "../callNames.js"
import { check, invalid, isAtLeast, oneOf, optional, rule } from "../input.js"
import { allFaults, faultsOf, kin, lastingFaults } from "./injection.js"

const isFault = (value: unknown): boolean => allFaults.some((fault) => fault === value)
const object = optional("it must be an object", Predicate.isRecord)

const RunSchema = Schema.Struct({
  simulator: object,
  allocator: object,
  timeout: optional('it must be a duration above 0, such as "5 seconds"', (value) =>
    Option.exists(Duration.decodeUnknown(value), Duration.greaterThan(0))
  )
})

const SweepSchema = Schema.Struct({
  ...RunSchema.fields,
  faults: optional(
    `it must be an array of one or more of ${allFaults.join(", ")}`,
    (list) => Array.isArray(list) && list.length > 0 && list.every(isFault)
  ),
  only: Schema.optional(
    Schema.Struct({
      device: rule("it must be a string", Predicate.isString),
      call: rule("it must name a device call", (name) => Object.keys(failures).some((call) => call === name)),
      via: oneOf(Object.keys(kin)),
      nth: rule("it must be a whole number, 1 or more", isAtLeast(1)),
      fault: rule(`it must be one of ${allFaults.join(", ")}`, isFault),
      lasting: oneOf([true, false])
    })
  )
})

const checkProgram = (program: unknown): InvalidRequest | undefined =>
  Effect.isEffect(program) ? undefined : invalid("program", program, "it must be an Effect")

const checkPossible = (only: Injection | undefined): InvalidRequest | undefined => {
  if (only === undefined) return undefined
  const { fault, lasting, via } = only
  if (via !== undefined && only.call !== kin[via])
    return invalid("only.call", only.call, `for ${via} it is ${kin[via]}`)
  const call = via ?? only.call
  if (!faultsOf(call).includes(fault)) {
    return invalid("only.fault", fault, `${call} can have only ${faultsOf(call).join(", ")}`)
  }
  return lasting === true && lastingFaults[call] !== fault
    ? invalid("only.lasting", lasting, "only OutOfDeviceMemory at allocateMemory and MemoryMapFailed can last")
    : undefined
}

export const checkRunOptions = (program: unknown, options: Options): Effect.Effect<void, InvalidRequest> =>
  checkProgram(program) ?? check("options", RunSchema, options) ?? Effect.void

export const checkSweepOptions = (program: unknown, options: SweepOptions): Effect.Effect<void, InvalidRequest> =>
  checkProgram(program) ?? check("options", SweepSchema, options) ?? checkPossible(options.only) ?? Effect.void
