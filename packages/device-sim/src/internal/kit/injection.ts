/** The places at which a sweep can strike: the device's calls, each known by its kind and its count. */
import type { Device } from "@heapwright/allocator"
import type { Fault, Injection } from "../../TestKit.js"
import { failures } from "../calls.js"

type Name = Injection["call"]

export interface SeenCall {
  readonly call: Name
  readonly nth: number
  /** False once the program has ended, and the allocator is closing. */
  readonly interruptible: boolean
}

const names = Object.keys(failures) as Array<Name>

export const faultsOf = (call: Name): ReadonlyArray<Fault> => [
  ...failures[call],
  ...(call === "allocateMemory" ? (["exhaustion"] as const) : []),
  "interruption"
]

export const allFaults: ReadonlyArray<Fault> = [...new Set(names.flatMap(faultsOf))]

export const injectionsFor = (
  device: string,
  calls: ReadonlyArray<SeenCall>,
  wanted: ReadonlyArray<Fault> = allFaults
): Array<Injection> =>
  calls.flatMap(({ call, interruptible, nth }) =>
    faultsOf(call)
      .filter((fault) => wanted.includes(fault) && (interruptible || fault !== "interruption"))
      .map((fault) => ({ device, call, nth, fault }))
  )

/**
 * The device, with `before` ahead of each call. The simulator's own log and hooks belong to the program, which may
 * clear them, and they leave out the queries that can fail.
 */
export const intercept = (device: Device.Device, before: (call: Name, nth: number) => void): Device.Device => {
  const counted = (call: Name): ((...args: ReadonlyArray<unknown>) => unknown) => {
    let count = 0
    return (...args) => {
      before(call, ++count)
      return Reflect.apply(device[call], device, args)
    }
  }
  return { ...device, ...Object.fromEntries(names.map((call) => [call, counted(call)])) }
}
