/** The places at which a sweep can strike: the device's calls, each known by its kind and its count. */
import type { Device } from "@heapwright/allocator"
import type { OptionalCall } from "../../shapes/calls.js"
import type { Fault, Injection } from "../../TestKit.js"
import { allFailures as failures, type AnyCall as Name } from "../callNames.js"

/** The call that each optional one is most like. */
export const kin: Readonly<Record<OptionalCall, Injection["call"]>> = {
  submitFill: "submit",
  importMemory: "allocateMemory",
  exportMemory: "allocateMemory",
  externalSupport: "imageLimits"
}

const isOptional = (call: Name): call is OptionalCall => call in kin

export interface SeenCall {
  readonly call: Name
  readonly nth: number
  /** False once the program has ended, and the allocator is closing. */
  readonly interruptible: boolean
  /** The device has one heap and nothing in it, so to fill that heap is the same as exhaustion. */
  readonly bare: boolean
}

const names = Object.keys(failures) as Array<Name>

export const faultsOf = (call: Name): ReadonlyArray<Fault> => [
  ...failures[call],
  ...(call === "allocateMemory" ? (["exhaustion"] as const) : []),
  "interruption"
]

/** The failure that a driver goes on giving, for the calls that have one. */
export const lastingFaults: { readonly [N in Name]?: Fault } = {
  allocateMemory: "OutOfDeviceMemory",
  mapMemory: "MemoryMapFailed"
}

export const allFaults: ReadonlyArray<Fault> = [...new Set(names.flatMap(faultsOf))]

export const injectionsFor = (
  device: string,
  calls: ReadonlyArray<SeenCall>,
  wanted: ReadonlyArray<Fault> = allFaults
): Array<Injection> =>
  calls.flatMap(({ bare, call, interruptible, nth }) =>
    faultsOf(call)
      .filter((fault) => wanted.includes(fault) && (interruptible || fault !== "interruption"))
      .flatMap((fault) => {
        const once = { device, ...(isOptional(call) ? { call: kin[call], via: call } : { call }), nth, fault }
        const lasts = fault === lastingFaults[call] && wanted.includes("exhaustion") && !bare
        return lasts ? [once, { ...once, lasting: true }] : [once]
      })
  )

/**
 * The device, with `before` ahead of each call. The simulator's own log and hooks belong to the program, which may
 * clear them, and they leave out the queries that can fail.
 */
export const intercept = (
  device: Device.Device,
  before: (call: Name, nth: number, argument: unknown) => void
): Device.Device => {
  const counted = (call: Name): ((...args: ReadonlyArray<unknown>) => unknown) => {
    let count = 0
    return (...args) => {
      before(call, ++count, args[0])
      return Reflect.apply(device[call]!, device, args)
    }
  }
  return { ...device, ...Object.fromEntries(names.flatMap((call) => (call in device ? [[call, counted(call)]] : []))) }
}
