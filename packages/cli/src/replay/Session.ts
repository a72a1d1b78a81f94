/** An allocator on a simulated device, ready for the lines of a trace. */
import { Device, Heap, Replay } from "@heapwright/allocator"
import type { DeviceProfile, InvalidProfile, InvalidRequest, Trace } from "@heapwright/core"
import { DeviceSim } from "@heapwright/device-sim"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"

/** The replay, and what can be asked of its allocator and device. */
export interface Session extends Replay.Replay {
  readonly counters: Effect.Effect<DeviceSim.Counters>
  readonly unsafeHeaps: () => ReadonlyArray<Heap.Status>
}

/** Is told of each memory object, which costs less than asking the allocator after each line. */
export interface Watcher {
  readonly allocated: (memory: Device.Handle, memoryTypeIndex: number, size: number) => void
  readonly freed: (memory: Device.Handle) => void
}

const watched = (device: Device.Device, watcher: Watcher): Device.Device => ({
  ...device,
  allocateMemory: (info) => {
    const memory = device.allocateMemory(info)
    if (typeof memory === "bigint") watcher.allocated(memory, info.memoryTypeIndex, info.size)
    return memory
  },
  freeMemory: (memory) => {
    watcher.freed(memory)
    device.freeMemory(memory)
  }
})

/** A new device and allocator, until the scope closes. */
export const openSession = (
  profile: DeviceProfile.DeviceProfile,
  header: Trace.Header,
  watcher: Watcher
): Effect.Effect<Session, InvalidProfile | InvalidRequest, Scope.Scope> =>
  Replay.layer(header).pipe(
    Layer.provide(
      Layer.effect(
        Device.Device,
        Effect.map(Device.Device, (device) => watched(device, watcher))
      )
    ),
    Layer.provideMerge(DeviceSim.layer(profile, { logLimit: 0 })),
    Layer.build,
    Effect.map((context) => ({
      ...Context.get(context, Replay.Replay),
      counters: Context.get(context, DeviceSim.DeviceSim).counters,
      unsafeHeaps: () => Effect.runSync(Effect.provide(Heap.status, context))
    }))
  )
