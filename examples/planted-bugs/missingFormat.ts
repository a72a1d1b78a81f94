/** Planted bug: a depth format that is taken for granted. NVIDIA's and Intel's desktop GPUs have it, and AMD's do not. */
import { Effect } from "effect"
import { Resource } from "heapwright/allocator"
import { ImageUsage } from "heapwright/core"

export const missingFormat = Resource.createImage({
  // The fix: ask which the device has. Every GPU has this one or D32_SFLOAT_S8_UINT.
  format: "D24_UNORM_S8_UINT",
  width: 1280,
  height: 720,
  usage: ImageUsage.DepthStencilAttachment,
  name: "depth"
}).pipe(Effect.scoped)
