/** Testing typed errors: the simulator brings each one about, and `Effect.flip` makes it the value to check. */
import { assert, it } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { Allocator } from "heapwright/allocator"
import { DeviceSim, Profiles, TestKit } from "heapwright/device-sim"
import { shadowMap } from "../typed-errors/shadowMap.js"

const MiB = 2 ** 20

const phone = (options?: Allocator.Options) =>
  Effect.provide(Allocator.layer(options).pipe(Layer.provideMerge(DeviceSim.layer(Profiles.maliG52))))

it.effect("takes the full size when there is room", () =>
  Effect.gen(function* () {
    assert.strictEqual((yield* shadowMap).info.width, 4096)
  }).pipe(Effect.scoped, phone())
)

it.effect("settles for 16 MiB when the heap cannot hold 64", () =>
  Effect.gen(function* () {
    assert.strictEqual((yield* shadowMap).info.width, 2048)
  }).pipe(Effect.scoped, phone({ heapLimits: { 0: 32 * MiB } }))
)

it.effect("fails with its own error when the driver refuses every allocation", () =>
  Effect.gen(function* () {
    const sim = yield* DeviceSim.DeviceSim
    yield* sim.failCall({ call: "allocateMemory", failure: "OutOfDeviceMemory", times: Infinity })
    assert.strictEqual((yield* Effect.flip(shadowMap))._tag, "NoRoomForShadows")
  }).pipe(Effect.scoped, phone())
)

it.effect("passes on an error that it does not handle, with its facts, and keeps no image", () =>
  Effect.gen(function* () {
    const sim = yield* DeviceSim.DeviceSim
    yield* sim.failCall({ call: "bindImage", failure: "OutOfHostMemory" })
    const error = yield* Effect.flip(shadowMap)
    assert(error._tag === "OutOfHostMemory")
    assert.strictEqual(error.call, "bindImage")
    assert.isEmpty((yield* sim.live).images)
  }).pipe(Effect.scoped, phone())
)

it.effect("cleans up after any fault", () => TestKit.sweep(shadowMap, Profiles.maliG52))
