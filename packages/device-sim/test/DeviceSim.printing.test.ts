import { Allocator, Device } from "@heapwright/allocator"
import { assert, it } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { format } from "node:util"
import { DeviceSim, Profiles } from "../src/index.js"

const layer = DeviceSim.layer({ ...Profiles.maliG720, name: "Phone" })

it.effect("the services and their copies print as a line", () =>
  Effect.gen(function* () {
    for (const [id, service] of Object.entries({
      Device: yield* Device.Device,
      DeviceSim: yield* DeviceSim.DeviceSim
    })) {
      for (const each of [service, { ...service }]) {
        assert.strictEqual(String(each), `{"_id":"${id}","device":"Phone"}`)
        assert.strictEqual(JSON.stringify(each), `{"_id":"${id}","device":"Phone"}`)
        assert.strictEqual(format(each), `{ _id: '${id}', device: 'Phone' }`)
      }
    }
  }).pipe(Effect.provide(layer))
)

it.effect("a copy of the device serves an allocator", () =>
  Effect.gen(function* () {
    const copy = Layer.succeed(Device.Device, { ...(yield* Device.Device) })
    yield* Allocator.allocate({ size: 64 }).pipe(Effect.scoped, Effect.provide(Layer.provide(Allocator.layer(), copy)))
    assert.include(yield* (yield* DeviceSim.DeviceSim).counters, { allocateCalls: 1, freeCalls: 1 })
  }).pipe(Effect.provide(layer))
)
