/**
 * A strict simulation of any GPU. It keeps the bytes, throws a `RuleViolation` when a Vulkan rule is broken, lists
 * the legal calls that give wrong bytes as hazards, and lets a test fail calls and stand in for the device.
 *
 * @example
 * const test = Effect.gen(function* () {
 *   const sim = yield* DeviceSim.DeviceSim
 *   yield* sim.failCall({ call: "allocateMemory", nth: 2, failure: "OutOfHostMemory" })
 *   yield* program
 *   assert.deepStrictEqual(yield* sim.hazards, [])
 * }).pipe(Effect.provide(Allocator.layer().pipe(Layer.provideMerge(DeviceSim.layer(Profiles.maliG720)))))
 */
import { Device } from "@heapwright/allocator"
import type { DeviceLost, DeviceProfile, InvalidProfile, InvalidRequest } from "@heapwright/core"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Calls from "./internal/callNames.js"
import { makeControls } from "./internal/controls.js"
import { makeDevice } from "./internal/device.js"
import { invalid } from "./internal/input.js"
import { profileOf } from "./internal/profileIds.js"
import { openState } from "./internal/state.js"
import type * as Profiles from "./Profiles.js"
import type { RuleViolation } from "./RuleViolation.js"
import type { Call, CallName, FallibleQuery, OptionalCall } from "./shapes/calls.js"
import type { Fault, When } from "./shapes/faults.js"
import type { BudgetOverride, Hazard, Live, Range, Work } from "./shapes/memory.js"
import type { Options } from "./shapes/options.js"

export { RuleViolation } from "./RuleViolation.js"

export type * from "./shapes/options.js"

/** The device's own count of its memory. */
export interface Counters {
  /** Calls of `allocateMemory`, including those that failed. */
  readonly allocateCalls: number
  readonly freeCalls: number
  /** The bytes in live memory objects. */
  readonly liveBytes: number
  readonly peakBytes: number
}

export type * from "./shapes/calls.js"

/** The failures that each call can have, the usual one first. A call without a result has none. */
export const failures: Readonly<Record<CallName | FallibleQuery, ReadonlyArray<Device.Failure>>> = Calls.failures

/** The failures that each optional call can have, the usual one first. */
export const optionalFailures: Readonly<Record<OptionalCall, ReadonlyArray<Device.Failure>>> = Calls.optionalFailures

export type * from "./shapes/faults.js"

export type * from "./shapes/memory.js"

/** A test's side of the device. What it reports can still be read after the layer has closed. */
export interface DeviceSim {
  readonly counters: Effect.Effect<Counters>
  /** After the layer has closed, these are the leaks. */
  readonly live: Effect.Effect<Live>
  /** Every broken rule so far, even if its throw was swallowed. */
  readonly violations: Effect.Effect<ReadonlyArray<RuleViolation>>
  /** Every hazard so far. */
  readonly hazards: Effect.Effect<ReadonlyArray<Hazard>>
  /** How many calls there have been, whatever the log still holds. */
  readonly callCount: Effect.Effect<number>
  /** The latest calls, oldest first. */
  readonly calls: Effect.Effect<ReadonlyArray<Call>>
  /** Empties the log. Counts and call numbers go on. */
  readonly clearCalls: Effect.Effect<void>

  /** Makes calls fail, changing nothing. A call that breaks a rule still throws. */
  failCall(fault: Fault): Effect.Effect<void, InvalidRequest>
  /** Runs `hook` once, synchronously, just before a call: the place to interrupt a fiber. */
  beforeCall(when: When, hook: (name: CallName) => void): Effect.Effect<void, InvalidRequest>
  /** Drops the faults and hooks that are still to come. */
  readonly clearFaults: Effect.Effect<void>
  /** Pending work never runs, its waiters and later submits get `DeviceLost`, and everything can be destroyed. */
  readonly loseDevice: Effect.Effect<void>
  /** Replaces a heap's reported figures, as another process or a bad driver would; `{}` restores them. */
  setBudget(heapIndex: number, figures: BudgetOverride): Effect.Effect<void, InvalidRequest>
  /** As `DeviceSim.setRoom`. It is optional only for objects of your own: the layer's has it. */
  setRoom?(heapIndex: number, bytes: number | undefined): Effect.Effect<void, InvalidRequest>
  /** As `DeviceSim.setAddressSpace`. It is optional only for objects of your own: the layer's has it. */
  setAddressSpace?(bytes: number | undefined): Effect.Effect<void, InvalidRequest>

  /** Reads as the device, now, with the hazards that a read has. Undefined bytes hold noise. */
  read(range: Range): Effect.Effect<Uint8Array, InvalidRequest>
  /** Writes as the device, now, from the start of the range. */
  write(range: Range, bytes: Uint8Array): Effect.Effect<void, InvalidRequest>
  /** Queues pretend work and gives its fence. It is not a logged call. */
  submit(work?: Work): Effect.Effect<Device.Handle, InvalidRequest | DeviceLost>
  /** The fences whose work has not run, oldest first. */
  readonly pendingFences: Effect.Effect<ReadonlyArray<Device.Handle>>
  /** The oldest pending fence, once there is one: with manual fences, the way to let another fiber reach its submit. */
  readonly awaitPendingFence: Effect.Effect<Device.Handle>
  /** Runs the work of a fence, after all that was submitted before it, and signals them. */
  complete(fence: Device.Handle): Effect.Effect<void, InvalidRequest>
  /** Runs all pending work and signals its fences. */
  readonly completeAll: Effect.Effect<void>
}

/** The tag of the service. */
export const DeviceSim: Context.Tag<DeviceSim, DeviceSim> = Context.GenericTag<DeviceSim>("heapwright/DeviceSim")

const lacks = (control: string): InvalidRequest => invalid(control, undefined, "this DeviceSim service lacks it")

/**
 * Sets the most bytes that this process may hold in a heap, as when other programs share it. Past that,
 * `allocateMemory` gives `OutOfDeviceMemory`. What is held stays, and the reported budget does not change.
 * `undefined` gives the whole heap back.
 */
export const setRoom = (heapIndex: number, bytes: number | undefined): Effect.Effect<void, InvalidRequest, DeviceSim> =>
  Effect.flatMap(DeviceSim, (sim) => sim.setRoom?.(heapIndex, bytes) ?? lacks("setRoom"))

/**
 * Sets the most bytes that may be mapped at once. Past that, `mapMemory` gives `MemoryMapFailed`. What is mapped
 * stays. `undefined` lifts the limit.
 */
export const setAddressSpace = (bytes: number | undefined): Effect.Effect<void, InvalidRequest, DeviceSim> =>
  Effect.flatMap(DeviceSim, (sim) => sim.setAddressSpace?.(bytes) ?? lacks("setAddressSpace"))

/**
 * A new simulated device, from a profile or the id of a built-in one.
 *
 * Memory costs nothing until it is touched. Closing the layer runs pending work and leaves
 * any leaks in `live`; a call that changes the device after that is a violation.
 *
 * A window from `unsafeBytes` touches its whole range, and writes through it are found by comparing bytes, so one that
 * changes no byte may go unseen. `write` is exact, and faster.
 */
export const layer = (
  profile: DeviceProfile.Input | Profiles.Id,
  options: Options = {}
): Layer.Layer<Device.Device | DeviceSim, InvalidProfile | InvalidRequest> =>
  Layer.scopedContext(
    Effect.gen(function* () {
      const state = yield* openState(yield* profileOf("profile", profile), options)
      return Context.make(Device.Device, makeDevice(state)).pipe(Context.add(DeviceSim, makeControls(state)))
    })
  )
