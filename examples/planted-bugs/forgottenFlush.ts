/** Planted bug: manual access with no flush. It works wherever `"cpu-to-gpu"` memory is coherent. */
import { Effect } from "effect"
import { Allocator, Mapping } from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"

export const forgottenFlush = Effect.gen(function* () {
  const camera = yield* Allocator.allocate({ size: 64, usage: "cpu-to-gpu", name: "camera" })
  const view = yield* Mapping.map(camera, { access: "manual" })
  yield* view.write(new Float32Array(16).fill(1))
  // The fix: yield* Mapping.flush(camera)

  // The simulator stands in for a shader that reads the matrix.
  yield* (yield* DeviceSim.DeviceSim).read(camera)
}).pipe(Effect.scoped)
