import { Effect, Layer } from "effect"
import { Allocator, Mapping } from "heapwright/allocator"
import { DeviceSim, Profiles } from "heapwright/device-sim"

const upload = Effect.gen(function* () {
  const staging = yield* Allocator.allocate({ size: 4096, alignment: 256, usage: "cpu-to-gpu" })
  const view = yield* Mapping.map(staging, { access: "write" })
  yield* view.write(new Uint8Array([1, 2, 3]))
}).pipe(Effect.scoped) // flushes, unmaps, frees

const Gpu = Allocator.layer().pipe(Layer.provideMerge(DeviceSim.layer(Profiles.maliG720)))
await Effect.runPromise(upload.pipe(Effect.provide(Gpu)))
