/** Code that handles one typed error and passes on the others. `test/typed-errors.test.ts` tests each path. */
import { Data, Effect } from "effect"
import { Resource } from "heapwright/allocator"
import { ImageUsage } from "heapwright/core"

export class NoRoomForShadows extends Data.TaggedError("NoRoomForShadows") {}

const usage = ImageUsage.DepthStencilAttachment | ImageUsage.Sampled

/** The largest shadow map that fits. `OutOfDeviceMemory` is not in its error type, and `NoRoomForShadows` is. */
export const shadowMap = Effect.gen(function* () {
  for (const side of [4096, 2048, 1024]) {
    const image = yield* Resource.createImage({ format: "D32_SFLOAT", width: side, height: side, usage }).pipe(
      Effect.catchTag("OutOfDeviceMemory", () => Effect.succeed(undefined))
    )
    if (image !== undefined) return image
  }
  return yield* new NoRoomForShadows()
})
