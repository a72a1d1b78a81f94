/** An allocator on a simulated device, ready for the lines of a trace. */
import { Replay, Statistics } from "@heapwright/allocator"
import type { DeviceProfile, Dump, InvalidProfile, InvalidRequest, Trace } from "@heapwright/core"
import { DeviceSim } from "@heapwright/device-sim"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"

/** The replay, and what can be asked of its allocator and device. */
export interface Session extends Replay.Replay {
  readonly counters: Effect.Effect<DeviceSim.Counters>
  readonly unsafeDump: () => Dump.Dump
}

/** A new device and allocator, until the scope closes. */
export const openSession = (
  profile: DeviceProfile.DeviceProfile,
  header: Trace.Header
): Effect.Effect<Session, InvalidProfile | InvalidRequest, Scope.Scope> =>
  Effect.map(
    Layer.build(Layer.provideMerge(Replay.layer(header), DeviceSim.layer(profile, { logLimit: 0 }))),
    (context) => ({
      ...Context.get(context, Replay.Replay),
      counters: Context.get(context, DeviceSim.DeviceSim).counters,
      unsafeDump: () => Effect.runSync(Effect.provide(Statistics.dump, context))
    })
  )
