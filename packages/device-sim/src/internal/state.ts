/** What the parts of one simulated device share. */
import type { Allocator, Device } from "@heapwright/allocator"
import { DeviceProfile, type InvalidProfile, type InvalidRequest, MemoryProperty } from "@heapwright/core"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Options } from "../shapes/options.js"
import { Allowance } from "./Allowance.js"
import { Calls } from "./calls.js"
import { Contents } from "./contents.js"
import { Fences } from "./fences.js"
import { Hazards } from "./hazards.js"
import { Heaps } from "./heaps.js"
import { hasAny } from "./numbers.js"
import { type Buffer, Handles, type Image, type Memory, Table } from "./objects.js"
import { checkOptions } from "./options.js"
import { Queue } from "./queue.js"
import { queueOf } from "./queueFamily.js"

export class State {
  readonly handles = new Handles()
  readonly memories = new Table<Memory>("memory object", this.handles)
  readonly buffers = new Table<Buffer>("buffer", this.handles)
  readonly images = new Table<Image>("image", this.handles)
  readonly fences = new Fences(this.handles)
  /** What this device has exported, until it is closed. */
  readonly descriptors = new Set<Device.ExternalHandle>()
  /** What allocators still held as they closed. */
  readonly leaks: Array<Allocator.Leak> = []
  readonly hazards = new Hazards()
  readonly capabilities: Device.Capabilities
  readonly family: Device.Queue
  readonly portability: Device.Portability | undefined
  readonly calls: Calls
  readonly heaps: Heaps
  readonly addressSpace: Allowance
  readonly queue: Queue

  constructor(
    readonly profile: DeviceProfile.DeviceProfile,
    readonly options: Options
  ) {
    this.capabilities = {
      bufferDeviceAddress: options.capabilities?.bufferDeviceAddress ?? true,
      memoryPriority: options.capabilities?.memoryPriority ?? true,
      memoryBudget: options.capabilities?.memoryBudget ?? true
    }
    this.family = queueOf(profile, options.queueFamily)
    this.portability = options.portability && {
      imageView2DOn3DImage: options.portability.imageView2DOn3DImage ?? false,
      multisampleArrayImage: options.portability.multisampleArrayImage ?? false
    }
    this.queue = new Queue(this.fences, options.fences !== "manual")
    this.calls = new Calls(options.logLimit ?? 10_000, () => this.queue.lose())
    this.heaps = new Heaps(profile.memoryHeaps, options.heapRoom)
    this.addressSpace = new Allowance(options.addressSpace)
  }

  /** Whether a resource or memory may be external in this way. `undefined` is not external. */
  takesExternal(type: Device.ExternalType | undefined): boolean {
    return type === undefined || (type === "opaque-fd" && this.options.externalMemory !== false)
  }

  contentsOf(memory: Memory): Contents {
    if (memory.contents !== undefined) return memory.contents
    const cached =
      hasAny(memory.propertyFlags, MemoryProperty.HostVisible) &&
      !hasAny(memory.propertyFlags, MemoryProperty.HostCoherent)
    const cache = { atomSize: this.profile.limits.nonCoherentAtomSize, earlyFlush: this.options.earlyFlush === true }
    return (memory.contents = new Contents(memory.size, cached ? cache : undefined))
  }
}

/** The end of the scope runs the pending work and closes the device. */
export const openState = (
  input: DeviceProfile.Input,
  options: Options
): Effect.Effect<State, InvalidProfile | InvalidRequest, Scope.Scope> =>
  Effect.gen(function* () {
    const profile = yield* DeviceProfile.make(input)
    const refusal = checkOptions(profile, options)
    if (refusal !== undefined) return yield* refusal
    const state = new State(profile, options)
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        state.queue.drain()
        state.calls.closed = true
      })
    )
    return state
  })
