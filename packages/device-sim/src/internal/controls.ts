/** The `DeviceSim` service over one simulated state. */
import type { Device } from "@heapwright/allocator"
import { printsAs } from "@heapwright/allocator/internal/base/printing"
import type { InvalidRequest } from "@heapwright/core"
import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import type { DeviceSim } from "../DeviceSim.js"
import type { Fault } from "../shapes/faults.js"
import type { Live } from "../shapes/memory.js"
import { allFailures as failures, vulkanNames } from "./callNames.js"
import { check, invalid, isAtLeast, oneOf, optional } from "./input.js"
import type { Resource } from "./objects.js"
import { checkHeapIndex, checkLimit } from "./options.js"
import * as Pretend from "./pretend.js"
import type { State } from "./state.js"

const nth = optional("it must be a whole number, 1 or more", isAtLeast(1))
const figure = optional("it must be a number", Predicate.isNumber)
const WhenSchema = Schema.Struct({ call: oneOf(Object.keys(vulkanNames)), nth })
const BudgetSchema = Schema.Struct({ budget: figure, usage: figure })
const FaultSchema = Schema.Struct({
  call: oneOf(Object.keys(failures)),
  nth,
  failure: oneOf([...new Set(Object.values(failures).flat())]),
  times: optional("it must be a whole number, 1 or more, or Infinity", (n) => n === Infinity || isAtLeast(1)(n))
})
const ranges = optional(
  "it must be an array of objects",
  (list) => Array.isArray(list) && list.every(Predicate.isObject)
)
const WorkSchema = Schema.Struct({ uses: ranges, reads: ranges, writes: ranges })

const checkPossible = ({ call, failure }: Fault): InvalidRequest | undefined => {
  if (call === undefined) return undefined
  if (failures[call].length === 0) return invalid("call", call, "it has no result, so it cannot fail")
  return failure === undefined || failures[call].includes(failure)
    ? undefined
    : invalid("failure", failure, `${call} can fail only with ${failures[call].join(", ")}`)
}

const unless = (refuse: () => InvalidRequest | undefined, run: () => unknown): Effect.Effect<void, InvalidRequest> =>
  Effect.suspend(() => {
    const refusal = refuse()
    return refusal === undefined ? Effect.sync(() => void run()) : Effect.fail(refusal)
  })

const bindingOf = ({ binding }: Resource): Device.Binding | undefined =>
  binding && { memory: binding.memory.handle, offset: binding.offset }

const live = (state: State): Live => ({
  memory: Array.from(state.memories.values(), (memory) => ({
    handle: memory.handle,
    size: memory.size,
    memoryTypeIndex: memory.memoryTypeIndex,
    mapped: memory.mapping !== undefined,
    dedicatedTo: memory.dedicatedTo?.handle,
    deviceAddress: memory.deviceAddress,
    priority: memory.priority,
    allocations: state.hazards.occupants(memory)
  })),
  buffers: Array.from(state.buffers.values(), (buffer) => ({
    handle: buffer.handle,
    info: buffer.info,
    binding: bindingOf(buffer)
  })),
  images: Array.from(state.images.values(), (image) => ({
    handle: image.handle,
    info: image.info,
    binding: bindingOf(image),
    layout: image.layout
  })),
  fences: state.fences.submitted(),
  ...(state.descriptors.size > 0 && { descriptors: [...state.descriptors] })
})

export const makeControls = (state: State): DeviceSim => {
  const { calls, fences, hazards, heaps, queue } = state
  return {
    ...printsAs(() => ({ _id: "DeviceSim", device: state.profile.name })),
    counters: Effect.sync(() => ({
      allocateCalls: calls.allocateCalls,
      freeCalls: calls.freeCalls,
      liveBytes: heaps.liveBytes,
      peakBytes: heaps.peakBytes
    })),
    live: Effect.sync(() => live(state)),
    violations: Effect.sync(() => [...calls.violations]),
    hazards: Effect.sync(() => {
      for (const work of queue.pending()) work.look()
      return [...hazards.found]
    }),
    callCount: Effect.sync(() => calls.count),
    calls: Effect.sync(() => calls.log()),
    clearCalls: Effect.sync(() => calls.clearLog()),

    failCall: (fault) =>
      unless(
        () => check("fault", FaultSchema, fault) ?? checkPossible(fault),
        () => calls.addFault(fault)
      ),
    beforeCall: (when, run) =>
      unless(
        () =>
          check("when", WhenSchema, when) ??
          (Predicate.isFunction(run) ? undefined : invalid("hook", run, "it must be a function")),
        () => calls.addHook(when, run)
      ),
    clearFaults: Effect.sync(() => calls.clearFaults()),
    loseDevice: Effect.sync(() => {
      queue.lose()
      queue.complete()
    }),
    setBudget: (heapIndex, figures) =>
      unless(
        () => checkHeapIndex(state.profile, heapIndex) ?? check("figures", BudgetSchema, figures),
        () => heaps.override(heapIndex, { ...figures })
      ),
    setRoom: (heapIndex, bytes) =>
      unless(
        () => checkHeapIndex(state.profile, heapIndex) ?? checkLimit("bytes", bytes),
        () => (heaps.rooms[heapIndex]!.limit = bytes ?? Infinity)
      ),
    setAddressSpace: (bytes) =>
      unless(
        () => checkLimit("bytes", bytes),
        () => (state.addressSpace.limit = bytes ?? Infinity)
      ),

    read: (range) => Effect.suspend(() => Pretend.read(state, range)),
    write: (range, bytes) => Effect.suspend(() => Pretend.write(state, range, bytes)),
    submit: (work = {}) =>
      Effect.suspend(() => {
        const refusal = check("work", WorkSchema, work)
        return refusal === undefined ? Pretend.submit(state, work) : Effect.fail(refusal)
      }),
    pendingFences: Effect.sync(() => Array.from(queue.pending(), ({ fence }) => fence.handle)),
    awaitPendingFence: Effect.async<Device.Handle>((resume) => {
      const listener = (): void => resume(Effect.succeed(queue.oldest!.fence.handle))
      if (queue.oldest !== undefined) return listener()
      queue.submissionListeners.add(listener)
      return Effect.sync(() => void queue.submissionListeners.delete(listener))
    }),
    complete: (fence) =>
      unless(
        () => (fences.get(fence) ? undefined : invalid("fence", fence, "it is not a live fence of this device")),
        () => queue.complete(fences.get(fence))
      ),
    completeAll: Effect.sync(() => queue.complete())
  }
}
