/**
 * Replaces services: a wrapper gives a subsystem a quota, and a mock runs part of it with no device.
 * From the repository's root: npx tsx examples/quota/main.ts
 */
import { Console, Effect, Layer } from "effect"
import { type Allocation, Allocator, Mapping } from "heapwright/allocator"
import { DeviceSim, Profiles } from "heapwright/device-sim"
import { frame } from "./frame.js"
import { place } from "./particles.js"

const Gpu = Allocator.layer().pipe(Layer.provide(DeviceSim.layer(Profiles.maliG720)))
const { emitters } = await Effect.runPromise(Effect.provide(frame, Gpu))
console.log(`Of 10 and then 3 emitters, the quota allowed ${emitters.join(" and then ")}.`)

const LoggedWrites = Layer.mock(Mapping.Mapping, {
  _id: "Mapping",
  write: ({ name }, data, offset) => Console.log(`The mock got ${data.byteLength} bytes at ${offset} for ${name}.`)
})
// An allocation is plain data to a mock.
const pretend: Allocation.Allocation = {
  name: "a pretend emitter",
  memory: 1n,
  offset: 0,
  size: 64,
  memoryTypeIndex: 0,
  propertyFlags: 6,
  kind: "buffer",
  dedicated: false,
  movable: false,
  mappable: true,
  canBecomeLost: false,
  lost: false,
  view: undefined
}
await Effect.runPromise(Effect.provide(place(pretend, 3, 4), LoggedWrites))
