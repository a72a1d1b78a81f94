/** The code behind a bug report: "screenshots are noise on my tablet". `test/bug-report.test.ts` reproduces it. */
import { Effect } from "effect"
import { Allocator, Mapping } from "heapwright/allocator"
import { DeviceSim } from "heapwright/device-sim"

/** The released version reads with `"manual"` access, and never invalidates. The fix is `"read"`. */
export const screenshot = (access: "manual" | "read") =>
  Effect.gen(function* () {
    const pixels = yield* Allocator.allocate({ size: 256, usage: "gpu-to-cpu", name: "screenshot" })
    // The simulator stands in for the copy of a white frame.
    yield* (yield* DeviceSim.DeviceSim).write(pixels, new Uint8Array(256).fill(255))
    const view = yield* Mapping.map(pixels, { access })
    return yield* view.read()
  }).pipe(Effect.scoped)
