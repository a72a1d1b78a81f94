/** Uploads a texture with all of its mip levels, and reads each level back. */
import { Effect } from "effect"
import { Resource, Transfer } from "heapwright/allocator"
import { ImageUsage } from "heapwright/core"

const side = 64

/** From 64 by 64 down to one texel, with four bytes to a texel. No two levels are alike. */
const levels = Array.from({ length: Math.log2(side) + 1 }, (_, level) =>
  Uint8Array.from({ length: (side >> level) ** 2 * 4 }, (_, index) => (index + 40 * level) % 251)
)

export const roundTrip = Effect.gen(function* () {
  const texture = yield* Resource.createImage({
    format: "R8G8B8A8_UNORM",
    width: side,
    height: side,
    mipLevels: levels.length,
    usage: ImageUsage.Sampled | ImageUsage.TransferDst | ImageUsage.TransferSrc
  })

  // One submission takes every level. Staging, barriers and layouts are seen to.
  yield* Transfer.uploadAll(levels.map((data, mipLevel) => ({ target: texture, data, mipLevel })))

  let intact = 0
  for (const [mipLevel, sent] of levels.entries()) {
    const received = yield* Transfer.download(texture, { mipLevel })
    if (Buffer.compare(sent, received) === 0) intact++
  }
  return { levels: levels.length, intact, layout: texture.layout }
}).pipe(Effect.scoped)
