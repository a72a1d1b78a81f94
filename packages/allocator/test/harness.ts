/** Runs a test on a simulated device, then checks that no rule was broken and that nothing is left. */
import { expect } from "@effect/vitest"
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { type Allocation, Allocator, Block, Device, Statistics } from "heapwright/allocator"
import type { DeviceProfile, HeapwrightError } from "heapwright/core"
import { DeviceSim } from "heapwright/device-sim"

export const KiB = 2 ** 10
export const MiB = 2 ** 20
export const GiB = 2 ** 30

const limits = {
  nonCoherentAtomSize: 64,
  bufferImageGranularity: 1,
  maxMemoryAllocationCount: 4096,
  minMemoryMapAlignment: 64
}

/** One heap with one type, by default device-local, host-visible and coherent. */
export const oneType = (size = GiB, changes: DeviceProfile.Input["limits"] = {}, propertyFlags = 0b111) => ({
  name: "One type",
  memoryHeaps: [{ size, flags: 1 }],
  memoryTypes: [{ propertyFlags, heapIndex: 0 }],
  limits: { ...limits, ...changes }
})

/** One type that is device-local, host-visible and cached, and not coherent. */
export const nonCoherent = (changes: DeviceProfile.Input["limits"] = {}) => oneType(GiB, changes, 0b1011)

/** Type 0 is device-only, on heap 0. Types 1 (coherent) and 2 (cached, not coherent) are the host's, on heap 1. */
export const discrete = (deviceBytes = GiB, hostBytes = GiB, changes: DeviceProfile.Input["limits"] = {}) => ({
  name: "Discrete",
  deviceType: "discrete" as const,
  memoryHeaps: [
    { size: deviceBytes, flags: 1 },
    { size: hostBytes, flags: 0 }
  ],
  memoryTypes: [
    { propertyFlags: 0b0001, heapIndex: 0 },
    { propertyFlags: 0b0110, heapIndex: 1 },
    { propertyFlags: 0b1010, heapIndex: 1 }
  ],
  limits: { ...limits, ...changes }
})

export type Sim = DeviceSim.DeviceSim
type Body<R> = (sim: Sim) => Generator<Effect.Effect<unknown, unknown, R> | object, void, never>

export interface Setup {
  readonly profile?: DeviceProfile.Input
  readonly device?: DeviceSim.Options
  readonly allocator?: Allocator.Options
  /** The device that the allocator sees, made from the simulator's. */
  readonly driver?: (device: Device.Device) => Device.Device
}

const run = <R>(body: Body<R>, sim: Sim) =>
  Effect.gen(() => body(sim) as Generator<never, void, never>) as Effect.Effect<void, unknown, R>

/** For a test that opens and closes allocators itself. */
export const onDevice = (setup: Setup, body: Body<Device.Device | Scope.Scope>) =>
  Effect.gen(function* () {
    const sim = yield* Effect.scoped(
      Effect.gen(function* () {
        const context = yield* Layer.build(DeviceSim.layer(setup.profile ?? oneType(), setup.device))
        const sim = Context.get(context, DeviceSim.DeviceSim)
        const device = Context.get(context, Device.Device)
        yield* Effect.provide(
          Effect.scoped(run(body, sim)),
          Context.add(context, Device.Device, setup.driver?.(device) ?? device)
        )
        return sim
      })
    )
    expect(yield* sim.violations).toEqual([])
    expect(yield* sim.hazards).toEqual([])
    expect(yield* sim.live).toEqual({ memory: [], buffers: [], images: [], fences: [] })
  })

/** The test's scope closes before the allocator does, which must then find no leak. */
export const onAllocator = (setup: Setup, body: Body<Allocator.Services | Device.Device | Scope.Scope>) =>
  onDevice(setup, function* (sim) {
    const leaks: Array<Allocator.Leak> = []
    const onLeak = (found: ReadonlyArray<Allocator.Leak>) => Effect.sync(() => leaks.push(...found))
    yield* Effect.provide(Effect.scoped(run(body, sim)), Allocator.layer({ ...setup.allocator, onLeak }))
    expect(leaks).toEqual([])
  })

/** The typed error that an effect fails with. A success or a defect fails the test. */
export const failure = <Tag extends HeapwrightError["_tag"], R>(tag: Tag, effect: Effect.Effect<unknown, unknown, R>) =>
  Effect.map(Effect.exit(effect), (exit) => {
    if (Exit.isSuccess(exit)) return expect.fail(`expected ${tag}, and it succeeded`)
    if (exit.cause._tag !== "Fail") return expect.fail(`expected ${tag}, and got ${Cause.pretty(exit.cause)}`)
    expect(exit.cause.error).toHaveProperty("_tag", tag)
    return exit.cause.error as Extract<HeapwrightError, { _tag: Tag }>
  })

/** The text of the defect that an effect dies with. */
export const defect = <R>(effect: Effect.Effect<unknown, unknown, R>) =>
  Effect.map(Effect.exit(effect), (exit) =>
    Exit.isFailure(exit) && Cause.isDie(exit.cause)
      ? String(Cause.squash(exit.cause))
      : expect.fail(`expected a defect, and got ${exit}`)
  )

/** A value as an untyped caller would pass it. */
export const untyped = (value: unknown) => value as never

/** The device's calls of one kind since the log was last cleared. */
export const callsOf = <Name extends DeviceSim.CallName>(sim: Sim, name: Name) =>
  Effect.map(sim.calls, (calls) =>
    calls.filter((call): call is Extract<DeviceSim.Call, { name: Name }> => call.name === name)
  )

/** How many calls of one kind the device gets while an effect runs. It clears the log. */
export const callsDuring = <E, R>(sim: Sim, name: DeviceSim.CallName, effect: Effect.Effect<unknown, E, R>) =>
  Effect.map(Effect.all([sim.clearCalls, effect, callsOf(sim, name)]), ([, , calls]) => calls.length)

/** All that a refused call must leave as it was. */
export const books = (sim: Sim) => Effect.all({ totals: Statistics.totals, blocks: Block.list, calls: sim.callCount })

export const frames = (count: number) => Effect.replicateEffect(Allocator.nextFrame, count, { discard: true })

/** Lets every other fiber run until it waits. */
export const settle = Effect.promise(() => new Promise((resolve) => setTimeout(resolve)))

/** With manual fences: joins a fiber, and runs the device's work for as long as that takes. */
export const finish = <A, E>(sim: Sim, fiber: Fiber.RuntimeFiber<A, E>) =>
  Effect.zipRight(
    Effect.repeat(Effect.zipRight(sim.completeAll, settle), { until: () => fiber.unsafePoll() !== null }),
    fiber
  )

/** With manual fences: runs an effect to its end. */
export const driven = <A, E, R>(sim: Sim, effect: Effect.Effect<A, E, R>) =>
  Effect.flatMap(Effect.fork(effect), (fiber) => finish(sim, fiber))

export const bytes = (length: number, seed = 1) => Uint8Array.from({ length }, (_, index) => (index * 7 + seed) % 251)

/** Seeded whole numbers below a bound. */
export const randomFrom = (seed: number) => (bound: number) => {
  seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0
  return Math.floor((seed / 2 ** 32) * bound)
}

/** The pairs of neighbours in each memory object, the lower first. */
export const neighbours = (allocations: ReadonlyArray<Allocation.Allocation>) =>
  allocations
    .toSorted((a, b) => Number(a.memory - b.memory) || a.offset - b.offset)
    .flatMap((upper, index, all) =>
      all[index - 1]?.memory === upper.memory ? [[all[index - 1]!, upper] as const] : []
    )
