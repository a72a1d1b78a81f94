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

export { RuleViolation } from "./RuleViolation.js"

/** A buffer or an image that is being created. */
export type ResourceInfo =
  | { readonly kind: "buffer"; readonly info: Device.BufferInfo }
  | { readonly kind: "image"; readonly info: Device.ImageInfo }

/** The requirements to change. Without a `size`, it is the resource's bytes rounded up to the alignment. */
export type RequirementsOverride = { readonly [K in keyof Device.Requirements]?: Device.Requirements[K] | undefined }

/** How the device behaves, beyond its profile. */
export interface Options {
  /** Each is on unless it is turned off. */
  readonly capabilities?: { readonly [K in keyof Device.Capabilities]?: boolean | undefined } | undefined
  /**
   * `"auto"`, the default: work runs soon after its submit, on a timer of the host and not on Effect's `Clock`.
   * `"manual"`: it runs when the test completes its fence. Waiting for an idle device runs all of it in both modes.
   */
  readonly fences?: "auto" | "manual" | undefined
  /** Host writes to non-coherent memory reach the device at once, as a cache may let them. Hazards stay the same. */
  readonly earlyFlush?: boolean | undefined
  /** By heap index: the most bytes that this process may hold there. See `setRoom`. */
  readonly heapRoom?: { readonly [heapIndex: number]: number | undefined } | undefined
  /** The most bytes that may be mapped at once. See `setAddressSpace`. */
  readonly addressSpace?: number | undefined
  /** `false` gives a device without `externalSupport`, `exportMemory`, `importMemory` and `closeExternal`. */
  readonly externalMemory?: boolean | undefined
  /** The index of the profile's queue family that submits use. Default: the first with graphics. */
  readonly queueFamily?: number | undefined
  /** Gives the device `VK_KHR_portability_subset`, as MoltenVK has. Each feature is off unless it is turned on. */
  readonly portability?: { readonly [K in keyof Device.Portability]?: boolean | undefined } | undefined
  /** How many of the latest calls the log keeps. Default 10,000. */
  readonly logLimit?: number | undefined
  /**
   * Changes what a resource needs of its memory. A size below the resource's bytes, an alignment that is no power of
   * two or an empty type mask is thrown as `InvalidRequest` from the call that creates the resource.
   */
  readonly requirements?:
    ((resource: ResourceInfo, plausible: Device.Requirements) => RequirementsOverride | undefined) | undefined
  /** Decides which legal images are supported. `undefined` means unsupported, so return `plausible` to change nothing. */
  readonly imageLimits?:
    ((info: Device.ImageInfo, plausible: Device.ImageLimits | undefined) => Device.ImageLimits | undefined) | undefined
}

/** The device's own count of its memory. */
export interface Counters {
  /** Calls of `allocateMemory`, including those that failed. */
  readonly allocateCalls: number
  readonly freeCalls: number
  /** The bytes in live memory objects. */
  readonly liveBytes: number
  readonly peakBytes: number
}

/** The calls that change the device. They are counted and logged; queries are neither. */
export type CallName =
  | "allocateMemory"
  | "freeMemory"
  | "mapMemory"
  | "unmapMemory"
  | "flushRanges"
  | "invalidateRanges"
  | "createBuffer"
  | "destroyBuffer"
  | "bindBuffer"
  | "createImage"
  | "destroyImage"
  | "bindImage"
  | "submit"
  | "destroyFence"

/** The queries that can fail. Only a fault that names one applies to it. */
export type FallibleQuery = "imageLimits" | "fenceStatus"

/**
 * The optional calls of a `Device` that can fail. Later releases may add more. As in Vulkan, a `submitFill` is also a
 * `submit` and an `importMemory` an `allocateMemory`, and is counted, logged and failed as one. The others are queries.
 */
export type OptionalCall = "submitFill" | "importMemory" | "exportMemory" | "externalSupport"

/** An entry of the call log. Checking `name` narrows `args`. */
export type Call = {
  readonly [N in CallName]: {
    /** Its place among all of the device's calls, from 1. */
    readonly number: number
    readonly name: N
    readonly args: Readonly<Parameters<Device.Device[N]>>
    /** What it created. */
    readonly handle: Device.Handle | undefined
    readonly failure: Device.Failure | undefined
    /** The rule that it broke. */
    readonly vuid: string | undefined
    /** Only for a `submitFill`, which is logged as a `submit` without commands. */
    readonly fill?: Device.BufferFill
    /** Only for an `importMemory`. Its `"InvalidExternalHandle"` is logged as `"Unknown"`. */
    readonly imported?: Device.ExternalHandle
  }
}[CallName]

/** The failures that each call can have, the usual one first. A call without a result has none. */
export const failures: Readonly<Record<CallName | FallibleQuery, ReadonlyArray<Device.Failure>>> = Calls.failures

/** The failures that each optional call can have, the usual one first. */
export const optionalFailures: Readonly<Record<OptionalCall, ReadonlyArray<Device.Failure>>> = Calls.optionalFailures

/** One call to come. */
export interface When {
  /** Count only calls of this kind. Default: all that are logged. */
  readonly call?: CallName | undefined
  /** Counted from now. Default 1, the next. */
  readonly nth?: number | undefined
}

/** Calls that will fail. If the call that is meant cannot have the failure, the next one that can gets it. */
export interface Fault extends Omit<When, "call"> {
  /** Count only calls of this kind. Default: all that are logged. */
  readonly call?: CallName | FallibleQuery | OptionalCall | undefined
  /** Default: the call's usual one. `"DeviceLost"` loses the device for good. */
  readonly failure?: Device.Failure | undefined
  /** How many calls in a row fail, up to `Infinity`. Default 1. */
  readonly times?: number | undefined
}

/**
 * - `overlap`: two resources are bound to the same bytes, and neither as an alias.
 * - `granularity`: a linear resource and an optimal image share a page of `bufferImageGranularity`.
 * - `unflushed-read`: the device reads what the host had not flushed by the submit.
 * - `unwritten-read`: the device reads what nobody wrote.
 * - `stale-read`: the host reads what the device wrote, without an invalidate. A read through `unsafeBytes` gets the
 *   wrong bytes too, but cannot be seen.
 * - `invalidate-unflushed`: an invalidate destroys the host's writes.
 * - `missing-barrier`: two commands use the same bytes with no barrier between them, and one writes.
 */
export type HazardKind =
  | "overlap"
  | "granularity"
  | "unflushed-read"
  | "unwritten-read"
  | "stale-read"
  | "invalidate-unflushed"
  | "missing-barrier"

/**
 * Tells apart hazards of one kind. Later releases may add more.
 *
 * - `host-write`, a `missing-barrier`: the host writes bytes that pending work reads or writes.
 * - `overwritten-image`, an `overlap`: an image is used after an alias wrote its bytes, with no transition from
 *   `"undefined"`.
 * - `late-transition`, an `overlap`: an alias is written before an image's closing transition, which destroys that.
 */
export type HazardVariant = "host-write" | "overwritten-image" | "late-transition"

/** The part of a hazard that lies in one allocation. */
export interface HazardSite {
  readonly name: string | undefined
  /** Where the allocation was made, when the allocator records origins. */
  readonly origin: string | undefined
  /** Counted from the allocation's start. */
  readonly offset: number
  readonly size: number
}

/** Bytes of a memory object, counted from its start. An allocation is one. */
export interface Range {
  readonly memory: Device.Handle
  readonly offset: number
  readonly size: number
}

/**
 * A legal call that gives wrong bytes on some GPU. Its range runs from the first to the last byte at fault; for
 * `granularity`, from the last byte of the lower resource to the first of the upper.
 */
export interface Hazard extends Range {
  readonly kind: HazardKind
  readonly variant?: HazardVariant
  readonly allocations: ReadonlyArray<HazardSite>
  readonly message: string
}

/** What has been created and not destroyed. */
export interface Live {
  readonly memory: ReadonlyArray<{
    readonly handle: Device.Handle
    readonly size: number
    readonly memoryTypeIndex: number
    readonly mapped: boolean
    readonly dedicatedTo: Device.Handle | undefined
    readonly deviceAddress: boolean
    readonly priority: number | undefined
    /** What an open allocator has placed in it. */
    readonly allocations: ReadonlyArray<Device.Occupant>
  }>
  readonly buffers: ReadonlyArray<{
    readonly handle: Device.Handle
    readonly info: Device.BufferInfo
    readonly binding: Device.Binding | undefined
  }>
  readonly images: ReadonlyArray<{
    readonly handle: Device.Handle
    readonly info: Device.ImageInfo
    readonly binding: Device.Binding | undefined
    /** The layout once all submitted work has run. */
    readonly layout: Device.ImageLayout
  }>
  /** Those from `Device.submit`. The fences of pretend work stand for your own, and need no destroying. */
  readonly fences: ReadonlyArray<Device.Handle>
  /** What `exportMemory` gave and nobody has closed. Absent when there is none. */
  readonly descriptors?: ReadonlyArray<Device.ExternalHandle>
}

/** What the driver reports for a heap. Any number will do, nonsense too. */
export interface BudgetOverride {
  /** Default: the heap's size. */
  readonly budget?: number | undefined
  /** Default: the bytes that are allocated from the heap at each moment. */
  readonly usage?: number | undefined
}

/** Pretend work, such as a draw. Its memory objects cannot be freed until its fence is signalled. */
export interface Work {
  /** Ranges that it holds without looking at them. */
  readonly uses?: ReadonlyArray<Range> | undefined
  /** Ranges that it reads, with the hazards that a read has. */
  readonly reads?: ReadonlyArray<Range> | undefined
  /** Bytes that it writes when it runs, after its reads, each from the start of its range. */
  readonly writes?: ReadonlyArray<{ readonly range: Range; readonly bytes: Uint8Array }> | undefined
}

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
